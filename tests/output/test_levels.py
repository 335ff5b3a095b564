"""Fields can be sampled over topography, in spherical shells and on pressure levels."""

from dataclasses import asdict

import h5py
import numpy as np
import pytest

import numa
from numa.amr.coarse.box import Box
from numa.amr.coarse.cubed_sphere import CubedSphere
from numa.amr.coarse.extruded import Extruded, TopographyComponent
from numa.amr.geometry.chart import LINE, PLANE
from numa.core.hdf5 import create_hdf5
from numa.cython_kernels.core.basis import lobatto
from support import run

TOP = 12e3
SCALE_HEIGHT = 8e3
RADIUS = 6.371e6
CORNER = np.degrees(np.arctan(0.5**0.5))
POLES_AND_SEAMS = [
    (0, 90),
    (77, -90),
    (180, 10),
    (-180, 10),
    (350, 0),
    (45, CORNER),
    (-135, -CORNER),
    (45, 0),
    (20, 89.99),
]


def pressure(z):
    return 1e5 * np.exp(-z / SCALE_HEIGHT)


def ridge(places):
    return 2000 * np.cos(np.pi * places[..., 0] / 5e3) ** 2 * np.cos(places[..., -1] / 2e4)


def continent(places):
    return 1000 * (1 + np.cos(np.radians(places[..., 0])) * np.cos(np.radians(places[..., 1])))


def flat(places):
    return 0 * places[..., 0]


def wind(points):
    """Return the wind of a solid-body rotation about an equatorial axis, whose speed grows with height."""
    longitude, latitude = np.radians(points[..., :2]).T
    speed = 1 + points[..., 2].T / TOP
    return {"u": (speed * np.cos(longitude) * np.sin(latitude)).T, "v": (-speed * np.sin(longitude)).T}


def write_snapshot(folder, base, ground, layers=4, degree=5, jump=0):
    """Write and open a snapshot of an isothermal atmosphere, whose pressure jumps by the fraction ±`jump` in turn."""
    mesh = Extruded(base, layers, (0, TOP), 3, terrain=[TopographyComponent(ground)])
    nodes = (lobatto(degree).nodes + 1) / 2
    trees = np.arange(mesh.elements)
    positions = mesh.positions(trees, np.zeros((len(trees), base.dimension)), np.ones(len(trees)), nodes)
    points = mesh.chart.from_cartesian(positions)
    fields = {
        "pressure": pressure(points[..., -1]) * (1 + jump * (-1) ** trees[:, None]),
        "theta": 300 + points[..., -1] / 100,
        "surface_pressure": pressure(ground(points[..., :-1])),
        **(wind(points) if mesh.chart.is_shell else {}),
    }
    with create_hdf5(folder / "snapshot_00000.h5", "snapshot") as file:
        file.update(fields, coordinates=positions)
        file.attrs.update(asdict(mesh.chart), time=0, degree=degree, fields=list(fields))
    return numa.open(folder)


def random_points(base, count=300):
    places = np.random.default_rng(0).uniform(base.lower, base.upper, (count, base.dimension))
    return np.vstack([places, POLES_AND_SEAMS if base.chart.radius else [base.lower, base.upper]])


def at(places, last):
    return np.column_stack([places, np.broadcast_to(last, len(places))])


DOMAINS = {
    "slice": (Box(LINE, (12,), (0,), (1e4,), (False,)), ridge),
    "box": (Box(PLANE, (12, 2), (0, 0), (1e4, 1e4), (False, False)), ridge),
    "shell": (CubedSphere(3, RADIUS), continent),
}


@pytest.fixture(scope="module", params=DOMAINS)
def domain(request, tmp_path_factory):
    base, ground = DOMAINS[request.param]
    places = random_points(base)
    return write_snapshot(tmp_path_factory.mktemp("domain"), base, ground), places, ground(places)


@pytest.mark.parametrize("elements, degree", [(1, 1), (1, 2), (2, 3), (3, 4)])
def test_heights_are_exact_in_the_coarsest_shells(elements, degree, tmp_path):
    base = CubedSphere(elements, RADIUS)
    out = write_snapshot(tmp_path, base, flat, degree=degree)
    places = random_points(base)
    for z in (0, 1, 4321, TOP):
        assert out.sample("theta", at(places, z)) == pytest.approx(300 + z / 100, abs=1e-8)
    for z in (-0.01, TOP + 0.01):
        with pytest.warns(UserWarning, match="309 of 309 points"):
            assert np.isnan(out.sample("theta", at(places, z))).all()


def test_the_wind_turns_with_east_and_north_over_the_poles(tmp_path):
    base, ground = DOMAINS["shell"]
    out = write_snapshot(tmp_path, base, ground, degree=6)
    points = at(random_points(base), 5000)
    for name, exact in wind(points).items():
        assert out.sample(name, points) == pytest.approx(exact, abs=1e-4)


def test_the_atmosphere_reaches_from_the_analytic_ground_to_the_top(domain):
    out, places, ground = domain
    for z, tolerance in ((ground, 0.1), (ground + 1, 1e-6), (7000, 1e-6), (TOP, 1e-6)):
        assert out.sample("z", at(places, z)) == pytest.approx(z, abs=tolerance)
        assert out.sample("pressure", at(places, z)) == pytest.approx(pressure(z), rel=2e-5)
    with pytest.warns(UserWarning, match="outside the mesh"):
        assert np.isnan(out.sample("theta", at(places, ground - 5))).all()


def test_surface_pressure_needs_no_height_and_takes_any(domain):
    out, places, ground = domain
    values = out.sample("surface_pressure", places)
    assert values == pytest.approx(pressure(ground), rel=2e-5)
    for last, vertical in ((-500, "height"), (1e6, "height"), (2e5, "pressure")):
        assert np.array_equal(out.sample("surface_pressure", at(places, last), vertical=vertical), values)


def test_pressure_levels_lie_at_their_hydrostatic_heights(domain):
    out, places, _ = domain
    for level in (70000, 50000, 25000):
        points = at(places, level)
        z = SCALE_HEIGHT * np.log(1e5 / level)
        assert out.sample("z", points, vertical="pressure") == pytest.approx(z, abs=0.1)
        assert out.sample("theta", points, vertical="pressure") == pytest.approx(300 + z / 100, abs=1e-3)
        assert (out.sample("pressure", points, vertical="pressure") == level).all()


def test_pressure_levels_end_at_the_ground_and_the_top(domain):
    out, places, ground = domain
    lowest = out.sample("surface_pressure", places)
    assert out.sample("z", at(places, lowest), vertical="pressure") == pytest.approx(ground, abs=0.1)
    for level in (lowest + 1, pressure(TOP) - 1):
        with pytest.warns(UserWarning, match="outside the mesh"):
            assert np.isnan(out.sample("pressure", at(places, level), vertical="pressure")).all()


def test_jumps_between_layers_leave_no_level_out(tmp_path):
    out = write_snapshot(tmp_path, *DOMAINS["slice"], jump=1e-3)
    z = np.linspace(2100, TOP - 100, 5000)
    assert out.sample("z", at(0 * z + 1234, pressure(z)), vertical="pressure") == pytest.approx(z, abs=8.1)


@pytest.mark.parametrize("name, elements", [("density_current", (4, 4)), ("rising_bubble_3d", (2, 2, 4))])
def test_a_plain_box_has_pressure_levels_despite_jumps(name, elements, tmp_path):
    out = run(name, tmp_path, mesh_elements=elements, run_end_time=0)
    nodes = out.coordinates()
    top = nodes[..., -1].max()
    with h5py.File(tmp_path / "snapshot_00000.h5", "r+") as file:
        layer = nodes[..., -1].mean(axis=1, keepdims=True) // (top / 4)
        file["pressure"][...] = pressure(nodes[..., -1] + 1e-3 * top * (-1) ** layer)
    z = top * np.linspace(0.002, 0.998, 2000)
    places = np.random.default_rng(0).uniform(0, 1000, (len(z), len(elements) - 1))
    assert out.sample("z", at(places, pressure(z)), vertical="pressure") == pytest.approx(z, abs=1.01e-3 * top)
    with pytest.warns(UserWarning, match="2 of 2 points"):
        out.sample("z", at(places[:2], pressure(top * np.array([-0.002, 1.002]))), vertical="pressure")


def test_no_points_give_no_values(domain):
    out, places, _ = domain
    assert out.sample("theta", at(places[:0], 0)).shape == (0,)


@pytest.mark.parametrize(
    "case, name, points, vertical, advice",
    [
        ("density_current", "u", [[0, 0]], "sigma", "choose 'height' or 'pressure'"),
        ("density_current", "u", [[0]], "height", r"the shape \(n, 2\)"),
        ("density_current", "u", [[0, 0], [0]], "height", "must be numbers"),
        ("density_current", "u", [[0, np.nan]], "pressure", "must be finite"),
        ("density_current", "surface_pressure", [[0]], "height", "has no field"),
        ("density_wave", "u", [[0, 1]], "pressure", "does not fall upward"),
        ("lake", "u", [[0, 1e5]], "pressure", "not a run of air"),
        ("lake", "z", [[0, 0]], "height", "has no field"),
    ],
)
def test_bad_arguments_get_advice(case, name, points, vertical, advice, tmp_path):
    with pytest.raises(numa.InputError, match=advice):
        run(case, tmp_path, mesh_elements=(4, 4), run_end_time=0).sample(name, points, vertical=vertical)


def test_gauges_in_a_shell_read_what_sample_reads(tmp_path):
    points = np.vstack([at(POLES_AND_SEAMS, z) for z in (0, 9000, 30e3)])
    keys = {"mesh_elements": (2, 3), "time_implicit": "none", "output_gauges": tuple(points.ravel())}
    out = run("baroclinic_wave", tmp_path, run_max_steps=1, **keys)
    for name in ("u", "v", "w", "theta", "surface_pressure"):
        assert out.gauges[name].values[-1] == pytest.approx(out.sample(name, points), abs=1e-9)


def test_a_gauge_may_stand_on_the_analytic_ground_but_not_under_it(tmp_path):
    x = np.linspace(-6e3, 6e3, 37)
    z = 250 * np.exp(-((x / 5000) ** 2)) * np.cos(np.pi * x / 4000) ** 2
    keys = {"mesh_elements": (20, 4), "time_implicit": "none", "run_end_time": 0}
    out = run("schar_mountain", tmp_path / "on", output_gauges=tuple(at(x, z).ravel()), **keys)
    assert out.gauges["pressure"].values == pytest.approx(out.gauges["surface_pressure"].values, abs=50)
    with pytest.raises(numa.InputError, match="under the ground"):
        run("schar_mountain", tmp_path / "under", output_gauges=(0, 150), **keys)
