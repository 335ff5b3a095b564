"""`numa compare`: norms of the difference of two runs, against integrals that are known."""

import h5py
import numpy as np
import pytest

import numa
from finished_runs import chart_of, last_snapshot_path
from numa.cli import main
from numa.cython_kernels.core.basis import gauss, lobatto
from numa.fem.sampling import SnapshotMesh
from numa.tools.export.comparison import RunComparison
from numa.tools.export.quadrature import SnapshotQuadrature
from support import needs_p4est, run

SHORT = 1e-4  # s


@pytest.fixture
def short_run(tmp_path_factory):
    """Return a function that makes a short run, and replaces its last `fields` by functions of the coordinates."""

    def make(name, fields=None, **keys):
        output = run(name, tmp_path_factory.mktemp(name), **({"run_end_time": SHORT} | keys))
        points = np.moveaxis(output.coordinates(), -1, 0)
        with h5py.File(last_snapshot_path(output), "r+") as file:
            for field, function in (fields or {}).items():
                file[field][...] = function(*points)
        return numa.open(output.path)

    return make


def norms(one, other, name):
    return RunComparison(one, other, [name]).norms[name]


def test_norms_are_the_integrals_on_meshes_that_do_not_nest(short_run):
    one = short_run(
        "density_wave", {"u": lambda x, z: 2 + x * z**2}, mesh_elements=(5, 3), mesh_degree=9, case_warp=True
    )
    other = short_run("density_wave", {"u": lambda x, z: 2}, mesh_elements=(2, 4), mesh_degree=2, method_space="cg")
    expected = np.array([1 / 6, np.sqrt(1 / 15), 1])
    found = norms(one, other, "u")
    assert found.absolute == pytest.approx(expected, rel=1e-5)
    assert found.relative == pytest.approx(expected / 2, rel=1e-5)
    assert norms(other, one, "u").absolute == pytest.approx(found.absolute, rel=1e-12)


def test_each_place_is_integrated_on_the_mesh_that_is_finer_there(short_run):
    def piecewise_constant(x, z):
        """Return an irregular constant in each element, which only a quadrature on these elements integrates."""
        return np.sin(1e3 * (x + 2 * z).mean(axis=1, keepdims=True)) ** 2 + 0 * x

    def integral(output):
        sides = np.ptp(output.coordinates(), axis=1)
        return output.field("u")[:, 0] @ sides.prod(axis=1)

    fine = short_run("density_wave", {"u": piecewise_constant}, mesh_elements=(8, 1))
    coarse = short_run("density_wave", {"u": lambda x, z: -piecewise_constant(x, z)}, mesh_elements=(2, 1))
    assert norms(coarse, fine, "u").absolute[0] == pytest.approx(integral(fine) - integral(coarse), rel=1e-12)
    needs_p4est()
    keys = {"mesh_elements": (6, 6), "amr_max_level": 2, "amr_dynamic": False, "amr_indicator": "none"}
    left = short_run("density_wave", {"u": piecewise_constant}, amr_regions=(0.2, 0.3, 0.2, 0.3), **keys)
    right = short_run(
        "density_wave", {"u": lambda x, z: -piecewise_constant(x, z)}, amr_regions=(0.6, 0.8, 0.7, 0.8), **keys
    )
    assert 36 < len(left.field("u")) < len(right.field("u")) < 36 * 8
    assert norms(left, right, "u").absolute[0] == pytest.approx(integral(left) - integral(right), rel=1e-12)


def test_the_difference_from_a_fine_run_is_the_error_of_a_coarse_one(short_run):
    coarse = short_run("density_wave", mesh_elements=(4, 4), mesh_degree=3, run_end_time=0.05)
    fine = short_run("density_wave", mesh_elements=(8, 8), mesh_degree=7, run_end_time=0.05)
    assert norms(coarse, fine, "density").absolute[1] == pytest.approx(coarse.summary["errors"]["density"], rel=1e-2)


def test_a_run_does_not_differ_from_itself_at_its_jumps_or_its_shore(short_run):
    bowl = short_run("thacker", mesh_elements=6, run_end_time=0.1)
    found = RunComparison(bowl, bowl)
    assert list(found.norms) == list(bowl.fields) and not found.notes
    assert max(one.relative.max() for one in found.norms.values()) < 1e-10


def test_a_sphere_is_weighted_by_its_area(short_run):
    one = short_run(
        "williamson2", {"vorticity": lambda _, north: np.sin(np.radians(north)) ** 2}, mesh_elements=3, mesh_degree=6
    )
    other = short_run("williamson2", {"vorticity": lambda *_: 0}, mesh_elements=2, mesh_degree=2)
    found = norms(one, other, "vorticity")
    assert found.absolute[:2] == pytest.approx([1 / 3, np.sqrt(1 / 5)], rel=1e-6)
    assert np.isnan(found.relative).all()
    chart = chart_of(other)
    mesh = SnapshotMesh(chart, lobatto(2), chart.to_cartesian(other.coordinates()), False, None)
    area = SnapshotQuadrature(mesh, gauss(8)).volumes.sum()
    assert area == pytest.approx(4 * np.pi * chart.radius**2, rel=1e-9)


def test_a_shell_is_weighted_by_its_volume_and_its_ground_by_its_area(short_run):
    keys = {"physics_radius": 1e4, "mesh_z": (0, 1e4), "mesh_degree": 3}
    fields = {
        "w": lambda east, north, z: z / 1e4,
        "surface_pressure": lambda _, north, z: np.sin(np.radians(north)) ** 2,
    }
    one = short_run("acoustic_wave", fields, mesh_elements=(2, 2), **keys)
    other = short_run("acoustic_wave", dict.fromkeys(fields, lambda *_: 0), mesh_elements=(1, 1), **keys)
    found = RunComparison(one, other, list(fields))
    assert not found.notes
    assert found.norms["w"].absolute[0] == pytest.approx(17 / 28, rel=1e-9)  # of z (1 + z)^2 over (1 + z)^2
    assert found.norms["surface_pressure"].absolute[0] == pytest.approx(1 / 3, rel=1e-3)


def test_over_terrain_the_ground_is_weighted_by_its_length_and_a_boundary_that_differs_is_reported(short_run):
    one = short_run("schar_mountain", {"surface_pressure": lambda x, z: (x / 25e3) ** 2}, mesh_elements=(20, 3))
    other = short_run("schar_mountain", {"surface_pressure": lambda *_: 0}, mesh_elements=(6, 2), case_height=0)
    found = RunComparison(one, other)
    assert found.norms["surface_pressure"].absolute[:2] == pytest.approx([1 / 3, np.sqrt(1 / 5)], rel=1e-12)
    # The ridge has the area 250 m times 5000 m times sqrt(pi) / 2, in a box of 50 km by 21 km.
    assert "0% of the first mesh and 0.11% of the second" in found.notes[0]


def test_where_one_run_has_no_value_is_left_out_and_reported(short_run):
    one = short_run(
        "thacker", {"arrival_time": lambda x, y: np.where(x.mean(axis=1)[:, None] < 1, 3, np.nan)}, mesh_elements=4
    )
    other = short_run("thacker", {"arrival_time": lambda x, y: 1}, mesh_elements=2)
    found = RunComparison(one, other, ["arrival_time"])
    assert found.norms["arrival_time"].absolute == pytest.approx(2)
    assert found.notes == ["25% of where arrival_time has a value is left out, as one run has none"]


def test_the_command_prints_a_table_and_says_which_time_it_took(short_run, capsys):
    keys = {"mesh_elements": (2, 2), "output_interval": SHORT}
    one = short_run("density_wave", {"u": lambda *_: 3}, run_end_time=2 * SHORT, **keys)
    other = short_run("density_wave", run_end_time=3 * SHORT, **keys)
    capsys.readouterr()
    assert main(["compare", str(one.path), str(other.path), "u"]) == 0
    title, _, row, note = capsys.readouterr().out.splitlines()
    assert title.endswith("at 0.0002 s") and "end at 0.0002 s and 0.0003 s" in note
    assert [float(word) for word in row.split()[-6:]] == pytest.approx([2] * 6, rel=1e-3)
    assert RunComparison(one, other, ["u"], SHORT).norms["u"].absolute.max() < 1e-12


@pytest.mark.parametrize(
    ("name", "keys", "words", "advice"),
    [
        ("density_wave", {"mesh_x": (0, 2)}, "", "of the second lies outside"),
        ("density_wave", {"mesh_x": (0, 0.5)}, "", "of the first lies outside"),
        ("density_wave", {"mesh_x": (5, 6)}, "", "different domains"),
        ("density_wave", {"mesh_x": (0.2, 1.2)}, "", "different domains"),
        ("thacker", {}, "", "x, z against x, y"),
        ("density_wave", {"run_end_time": 2 * SHORT}, "", "share no snapshot after the start"),
        ("density_wave", {}, "--time 0.5", "the nearest that they share are at 0, 0.0001 s"),
        ("density_wave", {}, "--time nan", "finite"),
        ("density_wave", {}, "densty", "did you mean density"),
    ],
)
def test_runs_that_cannot_be_compared_get_one_line_of_advice(name, keys, words, advice, short_run, capsys):
    one = short_run("density_wave", mesh_elements=(2, 2))
    other = short_run(name, mesh_elements=(2, 2), **keys)
    capsys.readouterr()
    assert main(["compare", str(one.path), str(other.path), *words.split()]) == 2
    printed = capsys.readouterr()
    (line,) = printed.err.splitlines()
    assert advice in line and not printed.out
