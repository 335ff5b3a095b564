"""The topography of the atmosphere, from files and formulas, and the terrain-following coordinates."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pytest

from numa.amr.coarse.box import Box
from numa.amr.coarse.cubed_sphere import CubedSphere
from numa.amr.coarse.extruded import Extruded
from numa.amr.geometry.chart import LINE, sphere
from numa.amr.parallel.ranks import Ranks
from numa.cases import CASES
from numa.core.errors import InputError
from numa.data.topography import raster
from numa.data.topography.raster import ElevationRaster, RasterRegion
from numa.data.topography.terrain import read_land_topography
from numa.driver.assembly import build_model
from numa.driver.resolver import resolve
from numa.models.atmosphere.case import ShellCase
from numa.models.atmosphere.setup import AtmosphereSetup, AtmosphereState
from numa.models.atmosphere.topography import topography_components
from numa.physics.thermodynamics import hydrostatic
from numa.physics.thermodynamics.constants import EARTH_RADIUS
from numa.settings.groups import MeshSettings
from numa.settings.overrides import overrides_from_python
from support import RUNS, data_file, fields_of, model_of, overrides, positions_of, simulation_of, take_steps

CALIFORNIA = "topography/gebco_2022_n33.7802_s32.3273_w-119.5189_e-116.992.asc"
BOX = {"mesh_x": (-8e3, 8e3), "mesh_y": (-8e3, 8e3), "mesh_z": (0, 8e3), "mesh_elements": (8, 3), "mesh_degree": 3}
GLOBE = RasterRegion(np.array([-180.0, -90]), np.array([180.0, 90]), (True, False), EARTH_RADIUS)


@dataclass(frozen=True)
class RestingShell(ShellCase):
    name = "resting_shell"
    defaults: ClassVar = {}

    def atmosphere_setup(self, domain, physics):
        def air(points):
            base_state = hydrostatic.constant_stratification(domain.height(points), physics.gravity, 300, 0.01)
            return AtmosphereState(base_state.density, base_state.pressure)

        return AtmosphereSetup(air, air)


@pytest.fixture
def shell(monkeypatch, tmp_path):
    """Return the name of a namelist for air at rest on the sphere."""
    monkeypatch.setitem(CASES, RestingShell.name, RestingShell)
    (tmp_path / "shell.nml").write_text(
        "&run case='resting_shell', end_time=1e6 / &mesh elements=3,2, degree=3, z=0,20000 /"
    )
    return tmp_path / "shell"


def write(path, height, x, y):
    """Write an ESRI grid whose nodes are at `x` and `y`."""
    header = f"ncols {len(x)}\nnrows {len(y)}\nxllcenter {x[0]}\nyllcenter {y[0]}\ncellsize {x[1] - x[0]}"
    np.savetxt(path, height(*np.meshgrid(x, y[::-1])), "%.6f", header=header, comments="")
    return {"case_relief": path, "case_positive": "up"}


def hill(x, y):
    return 1500 * np.exp(-((x - 500) ** 2 + y**2) / 1500**2)


@pytest.fixture
def hilly(tmp_path):
    return BOX | write(tmp_path / "hill.asc", hill, *[np.linspace(-8e3, 8e3, 81)] * 2)


def coarse_of(**keys):
    settings = resolve(RUNS / "rising_bubble.nml", overrides_from_python(overrides(keys)))
    return settings.case.mesh(settings.mesh, settings.physics, False)


def notes_of(**keys):
    return "\n".join(
        build_model(resolve(RUNS / "rising_bubble.nml", overrides_from_python(overrides(keys))), Ranks())[1]
    )


def topography_of(keys, region, smoothing, origin=None):
    return read_land_topography([keys["case_relief"]], ["up"], region, origin, smoothing)


def square(dimension=2, periodic=False):
    return RasterRegion(np.full(dimension, -8e3), np.full(dimension, 8e3), (periodic,) * dimension)


def integral(model, values=1):
    geometry = model.mesh.coarse.geometry(positions_of(model), model.basis)
    weights = np.prod(np.meshgrid(*[model.basis.weights] * model.mesh.dimension), axis=0).ravel()
    return (geometry.jacobian(model.basis) * weights * values).sum()


@pytest.mark.parametrize("coordinate", ["gal_chen", "sleve"])
@pytest.mark.parametrize("elements", [(20, 2), (20, 20, 2)])
def test_the_mesh_fills_the_space_between_the_ground_and_a_flat_top(hilly, elements, coordinate):
    keys = {"mesh_elements": elements, "mesh_coordinate": coordinate, "mesh_z": (-100, 12e3), "case_smoothing": 0}
    model = model_of("rising_bubble", **hilly | keys)
    across = len(elements) - 1
    columns = positions_of(model).reshape(-1, 2 * 4, 4**across, across + 1)
    x = columns[:, 0, :, 0]
    y = columns[:, 0, :, 1] * (across - 1)
    assert columns[:, 0, :, -1] == pytest.approx(hill(x, y), abs=15)  # the error of bilinear interpolation
    assert columns[:, -1, :, -1] == pytest.approx(12e3, abs=1e-9)
    assert 12100 * 16e3**across - integral(model) == pytest.approx(
        100 * 16e3**across + 1500 * (1500 * np.sqrt(np.pi)) ** across, rel=2e-3
    )


def test_the_sea_is_at_zero_before_smoothing(tmp_path):
    keys = write(tmp_path / "cliff.asc", lambda x, y: np.where(x > 0, 100, -4000), *[np.linspace(-8e3, 8e3, 162)] * 2)
    heights = topography_of(keys, square(1), 2000).elevation(np.array([[-7e3], [0], [7e3]]))
    assert heights[0] == 0
    assert heights[1:] == pytest.approx([45, 100], abs=1)


@pytest.mark.parametrize("dimension", [1, 2])
def test_smoothing_halves_its_own_wavelength_and_does_not_alias_short_ones(tmp_path, dimension):
    def waves(x, y):
        return 500 + 100 * np.cos(2 * np.pi * x / 4000) + 300 * np.cos(2 * np.pi * x / 480)

    keys = write(tmp_path / "waves.asc", waves, *[np.linspace(-8e3, 8e3, 201)] * 2)
    points = np.random.default_rng(0).uniform(-6e3, 6e3, (500, dimension))
    expected = 500 + 50 * np.cos(2 * np.pi * points[:, 0] / 4000)
    assert topography_of(keys, square(dimension), 4000).elevation(points) == pytest.approx(expected, abs=0.5)


def test_a_file_too_fine_to_sample_whole_is_not_aliased(tmp_path, monkeypatch):
    monkeypatch.setattr(raster, "MAX_CELLS", 100**2)
    keys = write(tmp_path / "fine.asc", lambda x, y: 500 + 100 * np.cos(x / 25), *[np.linspace(-8e3, 8e3, 401)] * 2)
    assert (
        topography_of(keys, square(), 4000).elevation(np.random.default_rng(0).uniform(-8e3, 8e3, (500, 2))).std() < 6
    )


@pytest.mark.parametrize("smoothing", [0, 3000])
def test_the_topography_is_a_pure_and_periodic_function(tmp_path, smoothing):
    keys = write(tmp_path / "slope.asc", lambda x, y: 900 + x / 20 + y / 30, *[np.linspace(-8e3, 8e3, 21)] * 2)
    height, _, notes = topography_of(keys, square(periodic=True), smoothing)
    points = np.random.default_rng(0).uniform(-8e3, 8e3, (7, 9, 2))
    assert height(points).ravel().tolist() == [height(point) for point in points.reshape(-1, 2)]
    assert height(points[:0]).shape == (0, 9)
    for axis in np.eye(2, dtype=bool):
        low, high, near = (height(np.where(axis, side, points)) for side in (-8e3, 8e3, 8e3 - 1e-3))
        assert (low == high).all()
        assert near == pytest.approx(high, abs=1e-3)
    assert sum("blended" in note for note in notes) == 2


@pytest.mark.parametrize("axis", [(0, 0, 1), (1, 0, 0), (0.36, 0.48, 0.8)])
def test_smoothing_on_the_sphere_is_the_same_everywhere(axis):
    harmonic = np.polynomial.Legendre.basis(20)
    globe = sphere(1)
    grid = ElevationRaster(GLOBE, 100e3)
    values = grid.sample(lambda points: harmonic(globe.to_cartesian(points) @ axis))
    height = grid.smooth(values, 2 * np.pi * EARTH_RADIUS / np.sqrt(20 * 21))
    points = np.stack(np.meshgrid(np.linspace(-180, 180, 37), np.linspace(-90, 90, 181)), axis=-1)
    assert height(points) == pytest.approx(harmonic(globe.to_cartesian(points) @ axis) / 2, abs=0.015)
    assert np.ptp(height(points)[[0, -1]], axis=1).max() < 1e-12
    assert (height(points)[:, 0] == height(points)[:, -1]).all()


def test_an_origin_places_a_box_on_the_globe(tmp_path):
    keys = write(tmp_path / "a.asc", lambda x, y: 900 * (x - 179) + 90 * (y - 59), *np.linspace((179, 59), (181, 61)).T)
    metres = np.radians(0.05) * EARTH_RADIUS
    heights = topography_of(keys, square(), 0, (-180, 60)).elevation(np.array([[0, 0], [metres, 0], [0, metres]]))
    assert heights == pytest.approx([990, 990 + 90, 990 + 4.5], abs=0.01)


def test_sleve_keeps_the_envelope_of_schaers_mountain_and_loses_its_small_scales_aloft():
    def mountain(points):
        return 250 * np.exp(-((points[..., 0] / 5000) ** 2)) * np.cos(np.pi * points[..., 0] / 4000) ** 2

    base = Box(LINE, [50], [-25e3], [25e3], [True])
    mesh = MeshSettings((50, 1), z=(0, 20e3))
    x = np.linspace(-25e3, 25e3, 1001)[:, None]
    large, small = topography_components(mountain, base, replace(mesh, coordinate="sleve"))
    assert (large.decay, small.decay) == (12e3, 3e3)
    assert large.height(x) == pytest.approx(125 * np.exp(-((x[:, 0] / 5000) ** 2)), abs=15)
    assert large.height(x) + small.height(x) == pytest.approx(mountain(x), abs=1e-12)

    def steepest(terrain):
        cells = np.arange(50), np.zeros((50, 1)), np.ones(50), np.linspace(0, 1, 5)
        level = Extruded(base, 1, mesh.z, terrain=terrain).positions(*cells).reshape(50, 5, 5, 2)[:, 2]
        return np.abs(np.diff(level[..., 1]) / np.diff(level[..., 0])).max()

    assert steepest([large, small]) < steepest(topography_components(mountain, base, mesh)) / 5


def test_sleve_splits_a_formula_on_the_sphere():
    def height(points):
        return 1000 * np.cos(np.radians(points[..., 1])) ** 20 * np.cos(np.radians(20 * points[..., 0])) ** 2

    large, _ = topography_components(height, CubedSphere(8, 1e5), MeshSettings((8, 2), z=(0, 20e3), coordinate="sleve"))
    assert large.height(np.array([[0.0, 0], [4.5, 0]])) == pytest.approx(500, rel=0.12)


def assert_stays_at_rest(simulation, least_peak):
    model = simulation.model
    heights = model.mesh.coarse.chart.from_cartesian(positions_of(model))[..., -1]
    assert heights[:: model.mesh.coarse.layers, 0].max() > least_peak
    fields = fields_of(take_steps(simulation, 10))
    assert max(np.abs(fields[name]).max() for name in "uw") < 1e-10


@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize("elements", [(8, 3), (6, 6, 2)])
@pytest.mark.parametrize("real", [False, True])
def test_air_stays_at_rest_over_a_mountain(hilly, real, elements, space):
    keys = hilly | {"mesh_elements": elements, "method_space": space, "case_amplitude": 0, "case_smoothing": 2000}
    if real:  # Santiago Peak
        keys |= {"case_relief": data_file(CALIFORNIA), "case_origin": (-117.53, 33.7), "mesh_coordinate": "sleve"}
    assert_stays_at_rest(simulation_of("rising_bubble", **keys), 1000)


@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize("real", [False, True])
def test_air_stays_at_rest_over_the_mountains_of_a_planet(shell, tmp_path, real, space):
    if real:
        keys = {"case_relief": data_file("topography/etopo60.cdf"), "case_positive": "up", "case_smoothing": 2e6}
    else:
        grid = np.arange(-175, 180, 10), np.arange(-85, 90, 10)
        keys = write(tmp_path / "polar.asc", lambda x, y: 50 * y + 900 * np.cos(np.radians(x)), *grid)
        keys |= {"physics_small_planet": 500, "mesh_coordinate": "sleve"}
    assert_stays_at_rest(simulation_of(shell, method_space=space, **keys), 1500)


@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize("elements", [(8, 3), (4, 4, 2)])
def test_a_bubble_over_terrain_conserves_mass(hilly, elements, space):
    keys = {"mesh_elements": elements, "method_space": space, "mesh_periodic": "x", "case_amplitude": 5}
    simulation = simulation_of("rising_bubble", **hilly | keys)
    model = simulation.model
    mass = integral(model, fields_of(model)["density"])
    fields = fields_of(take_steps(simulation, 20))
    assert fields["w"].max() > 0.05
    assert integral(model, fields["density"]) == pytest.approx(mass, rel=1e-13)


def test_notes_say_what_was_done_to_the_topography(hilly, tmp_path):
    (tmp_path / "sounding").write_text("1000 300 0\n100 300 0 0 0\n9000 330 0 0 0\n")
    notes = notes_of(**hilly, case_sounding=tmp_path / "sounding")
    assert "halve waves of 4000 m" in notes
    assert "heights count from z=0 m" in notes


def test_an_absurd_mesh_is_left_to_the_size_check(hilly, monkeypatch):
    monkeypatch.setattr(raster, "MAX_CELLS", 2**14)
    for elements in (2**30, 2**30, 2), (1, 2**30, 2), (2**30, 2**30):
        assert "the least that" in coarse_of(**hilly | {"mesh_elements": elements, "case_smoothing": 1e-9}).notes[-1]
        with pytest.raises(InputError, match=r"mesh\.elements gives"):
            notes_of(**hilly | {"mesh_elements": elements, "mesh_coordinate": "sleve", "mesh_z": (0, 2e4)})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mesh_z": (50, 8e3)}, "mesh.z starts at 50 m.*start it at 0"),
        ({"mesh_z": (0, 1000)}, "mesh.z ends at 1000 m.*raise it"),
        ({"mesh_coordinate": "sleve", "mesh_decay": (500, 100)}, "mesh.decay .*levels cross"),
        ({"mesh_coordinate": "sleve", "mesh_decay": (1e-90, 1e300)}, "mesh.decay .*levels cross"),
        ({"mesh_decay": (5000, 1000)}, "mesh.decay has no effect"),
        ({"mesh_x": (0, 9e3)}, "outside the data"),
        ({"case_origin": (10, 100)}, "case.origin has latitude 100"),
        ({"case_origin": (10, 10)}, "are not degrees"),
        ({"mesh_periodic": "z", "physics_gravity": 0}, "mesh.periodic cannot join"),
    ],
)
def test_bad_terrain_is_refused(hilly, keys, message):
    with pytest.raises(InputError, match=message):
        notes_of(**hilly | keys)


def test_a_file_in_degrees_asks_for_an_origin(tmp_path):
    keys = write(tmp_path / "degrees.asc", lambda x, y: 500 * x, *[np.linspace(0, 2)] * 2)
    with pytest.raises(InputError, match=r"case\.origin must give"):
        notes_of(**keys)


@pytest.mark.parametrize(
    ("key", "value"),
    [("case_origin", (0, 0)), ("case_smoothing", 0), ("case_positive", "up"), ("mesh_coordinate", "sleve")],
)
def test_keys_of_terrain_are_refused_over_flat_ground(key, value):
    with pytest.raises(InputError, match=f"{key.replace('_', '.')} has no effect"):
        notes_of(**{key: value})
