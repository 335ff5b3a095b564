"""Balance, conservation and positivity, wet and dry."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from numa.models.shallow_water.setup import ShallowWaterState
from support import advance, data_file, fields_of, model_of, positions_of, run, state_of, steps, with_sea

METHODS = [
    {},
    {"method_form": "split"},
    {"method_form": "strong", "physics_viscosity": 0.5, "physics_open": "all"},
    {"physics_manning": 0.03, "physics_coriolis": 0.1},
]
WET_METHODS = [
    {"method_space": "cg"},
    {"method_space": "cg", "method_form": "split", "physics_viscosity": 0.5, "physics_no_slip": "all"},
    {"method_limiter": "none", "method_stabilization": "filter"},
    {"method_limiter": "none", "method_stabilization": "none", "method_quadrature": "exact"},
]


def assert_at_rest(model, tolerance):
    start = fields_of(model)["depth"]
    end = fields_of(steps(model, 40))
    assert np.abs(end["depth"] - start).max() < tolerance
    assert np.abs(end["depth"] * np.hypot(end["u"], end["v"])).max() < tolerance * np.sqrt(9.81 * start.max())
    return start


@pytest.mark.parametrize("degree", [1, 2, 3, 6])
@pytest.mark.parametrize("method", METHODS, ids=str)
def test_lake_stays_at_rest_round_islands(method, degree):
    depth = assert_at_rest(model_of("lake", mesh_elements=(9, 7), mesh_degree=degree, **method), 1e-14)
    assert depth.min() == 0


@pytest.mark.parametrize("method", WET_METHODS, ids=str)
def test_lake_stays_at_rest_over_a_ledge(method):
    assert_at_rest(model_of("lake", mesh_elements=(9, 7), case_hills=0.7, **method), 3e-14)


@pytest.mark.parametrize("name", ["jexpresso_circle.msh", "hohqmesh_abaqus_ice_cream_cone.inp"])
def test_lake_stays_at_rest_on_imported_meshes(name):
    assert assert_at_rest(model_of("lake", mesh_file=data_file(f"meshes/{name}")), 1e-14).min() == 0


@pytest.mark.parametrize("region", [{"mesh_elements": 8}, {"case_longitude": (160, -150), "case_latitude": (-50, 0)}])
def test_ocean_stays_at_rest_over_real_relief(region):
    keys = {"case_bathymetry": data_file("topography/etopo60.cdf"), "mesh_elements": 20} | region
    depth = assert_at_rest(model_of("tsunami", **keys), 1e-10)
    assert depth.min() == 0 < 5000 < depth.max()


@pytest.mark.parametrize("space", ["dg", "cg"])
def test_lake_stays_at_rest_over_a_mountain_on_the_sphere(space):
    assert_at_rest(model_of("williamson5", mesh_elements=4, case_wind=0, method_space=space), 1e-10)


def test_ripples_do_not_grow_over_real_relief():
    model = model_of("tsunami", case_bathymetry=data_file("topography/etopo60.cdf"), mesh_elements=5, physics_manning=0)
    state = state_of(model)
    state[..., 0] += 1e-3 * np.random.default_rng(0).normal(size=state.shape[:2]) * (state[..., 0] > 1)
    model.restore(state)
    start, end = (np.std(fields_of(steps(model, count))["surface_perturbation"]) for count in (0, 1500))
    assert end < start / 2


@pytest.mark.parametrize("method", [{}, {"method_form": "split"}, {"physics_viscosity": 0.01}], ids=str)
def test_water_and_tracers_are_conserved_and_bounded_through_wetting_and_drying(method):
    model = model_of("thacker", mesh_elements=10, case_tracers=("uniform", "half"), **method)
    start = model.diagnostics()
    dry = fields_of(model)["depth"] == 0
    for _ in range(30):
        fields = fields_of(steps(model, 5))
        wet = fields["depth"] > model.dry_depth
        assert fields["depth"].min() >= 0
        assert np.abs(fields["tracer"][wet] - 1).max() < 1e-9
        assert -1e-9 < fields["tracer2"].min() <= fields["tracer2"].max() < 1 + 1e-9
    assert fields["max_depth"][dry].max() > 0.02
    for name in ("mass", "tracer_mass", "tracer2_mass"):
        assert model.diagnostics()[name] == pytest.approx(start[name], rel=1e-13, abs=0)


@settings(max_examples=25)
@given(st.integers(0, 1000), st.integers(1, 5), st.sampled_from([0, 0.05]), st.floats(0.01, 1))
def test_water_thrown_on_rough_ground_keeps_its_mass_and_gains_no_wild_speed(seed, degree, manning, roughness):
    def noise(points, salt):
        return np.sin(points @ np.random.default_rng([seed, salt]).normal(size=(2, 3))).sum(axis=-1) / 3

    def bed(points):
        return roughness * noise(points, 0)

    model = model_of("lake", mesh_elements=(4, 3), mesh_degree=degree, physics_manning=manning, physics_dry_depth=1e-5)
    with_sea(model, bed=bed, initial=lambda points: ShallowWaterState(bed(points) + noise(points / 20, 1) + 0.1))
    mass = model.diagnostics()["mass"]
    fields = fields_of(model)
    fall = fields["surface"].max() - fields["bed"].min()
    fields = fields_of(steps(model, 150))
    assert model.diagnostics()["mass"] == pytest.approx(mass, rel=1e-13, abs=0)
    assert fields["depth"].min() >= 0
    # Nothing outruns the front of a dam break, but for a frictionless film, which falls anew as it drains.
    assert fields["max_speed"].max() ** 2 <= 2 * 9.81 * fall * (2 if manning else np.log(fall / model.dry_depth))


@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize(("case", "keys"), [("williamson2", {"case_tilt": 45}), ("lauter", {})])
@pytest.mark.parametrize("degree", [2, 3])
def test_order_of_convergence_on_the_sphere(case, keys, degree, space):
    keys = keys | {"mesh_degree": degree, "method_space": space}
    coarse, fine = (advance(model_of(case, mesh_elements=size, **keys), 2e4).errors(2e4)["depth"] for size in (6, 12))
    assert round(np.log2(coarse / fine), 1) >= degree + (0.5 if space == "dg" else 0)


@pytest.mark.parametrize("space", ["dg", "cg"])
def test_mass_and_a_uniform_tracer_are_kept_on_the_sphere(space):
    model = model_of("williamson5", mesh_elements=3, method_space=space, case_tracers=("uniform", "hill"))
    start = model.diagnostics()
    end = steps(model, 100).diagnostics()
    assert [end["mass"], end["tracer2_mass"]] == pytest.approx([start["mass"], start["tracer2_mass"]], rel=1e-13)
    assert [end["min_tracer"], end["max_tracer"]] == pytest.approx([1, 1], abs=1e-12)


def test_split_form_conserves_energy_on_the_sphere_where_the_weak_form_does_not():
    def drift(form):
        keys = {"method_space": "cg", "method_form": form, "method_stabilization": "none"}
        model = model_of("williamson6", mesh_elements=2, **keys)
        return abs(model.diagnostics()["energy"] / advance(model, 2e4, 0.03).diagnostics()["energy"] - 1)

    assert drift("split") < 1e-11 < 1e-8 < drift("weak")


def uniform_current(speed, **keys):
    model = model_of("lake", mesh_elements=2, mesh_periodic=("x", "y"), case_hills=0, case_depth=2, **keys)
    return with_sea(model, initial=lambda points: ShallowWaterState(0, (speed, 0)))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"physics_manning": 0.05}, (1 / (1 + 9.81 * 0.05**2 * 50 / 2 ** (4 / 3)), 0)),
        ({"physics_drag": 0.02}, (np.exp(-1), 0)),
        ({"physics_coriolis": 0.02}, (np.cos(1), -np.sin(1))),
        ({"physics_wind_stress": (4.1, -8.2)}, (1.1, -0.2)),
    ],
    ids=str,
)
def test_each_force_acts_on_a_uniform_current_as_its_formula_says(keys, expected):
    fields = fields_of(advance(uniform_current(1, **keys), 50, 0.5))
    assert (fields["u"].mean(), fields["v"].mean()) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("space", ["dg", "cg"])
def test_viscosity_damps_a_shear_at_the_exact_rate(space):
    model = uniform_current(0, physics_viscosity=2, method_space=space, mesh_degree=7)
    wavenumber = 2 * np.pi / 100
    with_sea(model, initial=lambda points: ShallowWaterState(0, (np.sin(wavenumber * points[..., 1]), 0)))
    exact = np.sin(wavenumber * positions_of(model)[..., 1]) * np.exp(-2 * wavenumber**2 * 50)
    assert fields_of(advance(model, 50))["u"] == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize("space", ["dg", "cg"])
def test_a_wave_leaves_through_open_sides_and_stays_between_walls(space):
    def left(**keys):
        model = model_of("lake", mesh_elements=12, case_hills=0, case_amplitude=0.01, method_space=space, **keys)
        return np.std(fields_of(advance(model, 60))["surface"])

    assert left(physics_open="all") < left() / 20


def test_cg_that_runs_dry_points_to_dg(tmp_path):
    with pytest.raises(Exception, match=r"blew up.*depth is -.*method\.space='dg'"):
        run("dam_break", tmp_path, method_space="cg", case_downstream=1e-6)
