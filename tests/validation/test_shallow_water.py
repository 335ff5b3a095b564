"""Shallow water against exact solutions, other models and measurements."""

import numpy as np
import pytest

from gallery import Entry
from numa.amr.geometry.chart import sphere
from numa.tools.plot import draw_gauges
from support import data_file, mass_drift, run

pytestmark = pytest.mark.validation
SPACES = ["dg", "cg", "compatible"]
DAY = 86400


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("degree", [2, 3, 4, 5])
@pytest.mark.parametrize(("case", "keys"), [("williamson2", {"case_tilt": 45}), ("lauter", {})], ids=["w2", "lauter"])
def test_order_of_convergence_over_five_days(case, keys, degree, space, tmp_path):
    if (space, case) == ("compatible", "lauter"):
        pytest.skip("the flow is unsteady, so the step's second order hides that of the elements")
    coarse, fine = (
        run(case, tmp_path / str(size), mesh_elements=size, mesh_degree=degree, method_space=space, **keys)
        for size in (5, 10)
    )
    order = np.log2(coarse.summary["errors"]["depth"] / fine.summary["errors"]["depth"])
    entry = Entry(case, space)
    entry.note(f"N = {degree}", f"{order:.2f}")
    if degree == 3:
        entry.draw(coarse, "surface", mesh=True)
    assert round(order, 1) >= degree if space == "cg" else order > degree + 0.5


@pytest.mark.parametrize("space", SPACES)
def test_williamson5_at_day_15(space, tmp_path):
    positions = np.fromfile(data_file("references/williamson5/xref4.dat"), "<f8").reshape(-1, 3)
    reference = np.fromfile(data_file("references/williamson5/Dref4.dat"), "<f8")
    out = run("williamson5", tmp_path, method_space=space)
    surface = out.sample("surface", sphere(1).from_cartesian(positions))
    error = np.linalg.norm(surface - reference) / np.linalg.norm(reference)
    entry = Entry("williamson5", space)
    entry.note("relative l2 difference of the surface", f"{error:.1e}")
    entry.draw(out, "surface")
    assert error < 3e-4
    assert mass_drift(out) < 1e-13


@pytest.mark.parametrize("space", SPACES)
def test_williamson6_keeps_its_four_waves_for_14_days(space, tmp_path):
    out = run("williamson6", tmp_path, method_space=space)
    circle = np.c_[np.arange(360), np.full(360, 40)]
    waves = np.array([np.fft.rfft(out.sample("surface", circle, day))[4] for day in range(15)])
    drift = -np.unwrap(np.angle(waves))[-1] / 4 / (14 * DAY)
    kept = abs(waves[-1] / waves[0])
    entry = Entry("williamson6", space)
    entry.note("drift (rad/s)", f"{drift:.2e}")
    entry.draw(out, "surface")
    assert 0.85 < drift / 2.463e-6 < 1  # a little slower than without divergence
    assert 0.8 < kept < 1.2
    assert mass_drift(out) < 1e-13


@pytest.mark.parametrize("space", SPACES)
def test_galewsky_jet_breaks_up_with_its_perturbation_and_stays_zonal_without(space, tmp_path):
    out = run("galewsky", tmp_path / "perturbed", case_amplitude=120, method_space=space)
    steady = run("galewsky", tmp_path / "steady", case_amplitude=0, method_space=space)
    perturbed_v = np.abs(out.field("v")).max()
    steady_v = np.abs(steady.field("v")).max()
    entry = Entry("galewsky", space)
    entry.note("with the bump", f"{perturbed_v:.0f}")
    entry.note("without", f"{steady_v:.1g}")
    entry.draw(out, "vorticity")
    assert out.times[-1] == 6 * DAY
    assert perturbed_v > 40
    assert steady_v < 0.8  # a hundredth of the jet


@pytest.mark.parametrize(("motion", "size"), [("circling", 32), ("breathing", 32), ("rocking", 128)])
def test_thacker_bowls(motion, size, tmp_path):
    coarse, fine = (run("thacker", tmp_path / str(n), case_motion=motion, mesh_elements=n) for n in (size, 2 * size))
    errors = [out.summary["errors"]["depth"] / 0.1 for out in (coarse, fine)]
    entry = Entry("thacker", "dg")
    entry.note(motion, f"{100 * errors[1]:.2f} %")
    if motion == "circling":
        entry.draw(fine, "surface")
    assert errors[1] < min(errors[0] / 1.7, 0.01)
    assert mass_drift(fine) < 1e-13
    assert fine.diagnostics["min_depth"].min() == 0


@pytest.mark.parametrize("downstream", [0.001, 0])
def test_dam_breaks(downstream, tmp_path):
    out = run("dam_break", tmp_path, case_downstream=downstream, mesh_elements=400)
    entry = Entry("dam_break", "dg")
    error = out.summary["errors"]["depth"] / 0.005
    entry.note("wet bed" if downstream else "dry bed", f"{100 * error:.2f} %")
    if downstream:
        entry.draw(out, "surface")
    assert error < 0.01


@pytest.mark.parametrize("space", SPACES)
def test_stommel_gyre(space, tmp_path):
    out = run("stommel", tmp_path, method_space=space)
    error = out.summary["errors"]["v"] / out.field("v").max()
    entry = Entry("stommel", space)
    entry.note("RMS error of v over its maximum", f"{100 * error:.3f} %")
    entry.draw(out, "surface_perturbation")
    assert error < 1e-3


def test_solitary_wave_on_a_beach(tmp_path):
    table = np.genfromtxt(data_file("solitary_beach/canonical_profiles.txt"), skip_header=5)
    unit = 9.81**-0.5
    out = run("solitary_beach", tmp_path, run_end_time=70 * unit, output_interval=5 * unit)
    points = np.c_[table[:, 0], 0 * table[:, 0]]
    profiles = np.transpose([out.sample("surface", points, index) for index in range(7, 15)])
    error = np.sqrt(np.nanmean((profiles - table[:, 1:]) ** 2))
    runup = np.nanmax(out.field("max_surface"))
    entry = Entry("solitary_beach", "dg")
    entry.note("run-up", f"{runup:.4f}")
    entry.note("RMS error of eight profiles", f"{error:.1e}")
    entry.show(draw_gauges(out, "surface"))
    assert runup == pytest.approx(0.0909, rel=0.05)
    assert error < 0.05 * 0.019


@pytest.mark.parametrize("elements", [40, 140])
def test_monai_valley(elements, tmp_path):
    measured = np.loadtxt(data_file("monai/output_ch5-7-9.csv"), delimiter=",", skiprows=1)[200:501, 1:]
    out = run("monai", tmp_path, mesh_elements=elements)
    errors = np.sqrt(((100 * out.gauges["surface"].values[200:] - measured) ** 2).mean(axis=0))
    gully = np.linalg.norm(out.coordinates() - (5.1575, 1.88), axis=-1) < 0.15
    runup = out.field("bed")[gully & (out.field("max_depth") > 1e-3)].max()
    entry = Entry("monai", "dg")
    entry.note(f"RMS error at the gauges (cm), {elements} elements", ", ".join(f"{error:.2f}" for error in errors))
    if elements > 100:
        entry.note("run-up (m), 140 elements", f"{runup:.3f}")
        assert 0.08 <= runup <= 0.10
    else:
        entry.draw(out, "max_surface")
        assert errors.max() <= 0.42


@pytest.mark.parametrize("source", ["fault", "deformation"])
def test_chile_2010_at_the_buoy(source, tmp_path):
    grid = {"case_fault": None, "case_deformation": data_file("chile2010/dtopo_usgs100227.tt3")}
    out = run("chile2010", tmp_path, **(grid if source == "deformation" else {}))
    surface = out.gauges["surface"][:, 0]
    entry = Entry("chile2010", "dg")
    entry.note(f"crest, from the {source}", f"{float(surface.max()):.3f} m at {float(surface.idxmax()):,.0f} s")
    if source == "fault":
        entry.draw(out, "max_surface")
    assert float(surface.max()) == pytest.approx(0.235, rel=0.3)
    assert float(surface.idxmax()) == pytest.approx(11760, abs=360)
