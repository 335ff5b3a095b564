"""Equations that a user writes, in Cython."""

import shutil

import numpy as np
import pytest

import numa
from support import ROOT, command, needs_p4est

MODE = """
import numpy as np
model = "acoustics.pyx"
settings = {"run.end_time": 0.3, "mesh.degree": 3}
parameters = {"rate": 0.0, "c": 2.0}
coefficients = lambda c: {"c": c}
initial = lambda x, y: {"p": np.cos(np.pi * x) * np.cos(2 * np.pi * y)}

def exact(x, y, time, rate, c):
    frequency = np.sqrt(5 * (np.pi * c) ** 2 - rate**2 / 4)
    oscillation = np.cos(frequency * time) - rate / (2 * frequency) * np.sin(frequency * time)
    return {"p": initial(x, y)["p"] * np.exp(-rate * time / 2) * oscillation}
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my équations")
    for name in ("acoustics.pyx", "lens.py"):
        shutil.copy(ROOT / "examples" / name, folder)
    (folder / "mode.py").write_text(MODE)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"method.space": "cg", "case.rate": 3}, {"method.quadrature": "exact"}], ids=str)
def test_a_damped_mode_between_walls_converges(keys, folder, tmp_path):
    coarse, fine = (
        numa.run(folder / "mode.py", keys | {"mesh.elements": (n, n), "run.output_dir": tmp_path / str(n)}).summary
        for n in (6, 12)
    )
    assert np.log2(coarse["errors"]["p"] / fine["errors"]["p"]) > 3.5
    assert fine["errors"]["p"] < 1e-4


def test_viscosity_damps_a_mode_at_its_analytic_rate(folder, tmp_path):
    keys = {"case.c": 0.01, "run.end_time": 0.1, "physics.viscosity": 0.02, "mesh.elements": (6, 6)}
    out = numa.run(folder / "mode.py", keys | {"run.output_dir": tmp_path})
    assert out.field("p").max() == pytest.approx(np.exp(-5 * np.pi**2 * 0.002), rel=2e-3)


def test_waves_leave_through_open_sides(folder, tmp_path):
    keys = {"case.slowing": 0, "run.end_time": 1.2, "mesh.elements": 24, "physics.open": "east"}
    assert np.abs(numa.run(folder / "lens.py", keys | {"run.output_dir": tmp_path}).field("p")).max() < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("indicator", ["gradient", "learned"])
def test_a_law_adapts_and_conserves_on_any_number_of_ranks(indicator, folder, tmp_path):
    needs_p4est()
    keys = {"mesh.elements": "6,6", "amr.max_level": 1, "amr.steps": 3, "run.max_steps": 10, "amr.budget": 100}
    words = [folder / "lens.py", f"amr.indicator={indicator}", *(f"{key}={value}" for key, value in keys.items())]
    for ranks in (None, 2):
        result = command(*words, f"run.output_dir={ranks}", ranks=ranks, cwd=tmp_path)
        assert result.returncode == 0, result.stderr
    alone = numa.open(tmp_path / "None")
    shared = numa.open(tmp_path / "2")
    assert alone.summary["adaptations"]
    assert np.array_equal(alone.field("p"), shared.field("p"))
    assert np.ptp(alone.diagnostics["total_p"].values) < 1e-15


def test_a_restart_refuses_an_edited_law(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    keys = {"run.output_dir": tmp_path / "out", "mesh.elements": 2, "run.max_steps": 1}
    numa.run(copy / "lens.py", keys)
    (copy / "acoustics.pyx").write_text((folder / "acoustics.pyx").read_text().replace("-self.rate", "self.rate"))
    with pytest.raises(numa.InputError, match="the law is a file with SHA"):
        numa.run(copy / "lens.py", keys, resume=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("return c[0]", "return d[0]", r"acoustics.pyx:20: .*"),
        ("return c[0]", "return 1.0", "made lanes by splat"),
        ("-self.rate", "-1/2 * self.rate", "acoustics.pyx:23: 1/2 would be rounded down"),
        ("void source", "void sources", "sources would never be called; did you mean source"),
        ("public double", "double", "parameter rate would have no effect"),
        ("return c[0]", "return -c[0]", "wave_speed is -"),
        ('"p", "u"', '"p", "p"', "cannot name anything 'p'"),
    ],
)
def test_a_faulty_file_is_named(old, new, message, folder, tmp_path):
    (tmp_path / "acoustics.pyx").write_text((folder / "acoustics.pyx").read_text().replace(old, new))
    with pytest.raises(numa.InputError, match=message):
        numa.run(shutil.copy(folder / "lens.py", tmp_path), {"run.output_dir": tmp_path / "out"})
