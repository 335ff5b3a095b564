"""The shallow-water equations are well-balanced, conservative and positive, with and without wetting and drying."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from numa.models.shallow_water.setup import ShallowWaterState
from stepping import open_ended
from support import data_file, fields_of, run, run_until, simulation_of, state_of, take_steps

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


def assert_at_rest(simulation, tolerance):
    """Check that 40 steps change neither the depth nor the discharge, and return the depth."""
    start = simulation.field("depth")
    end = fields_of(take_steps(simulation, 40))
    assert np.abs(end["depth"] - start).max() < tolerance
    assert np.abs(end["depth"] * np.hypot(end["u"], end["v"])).max() < tolerance * np.sqrt(9.81 * start.max())
    return start


@pytest.mark.parametrize("degree", [1, 2, 3, 6])
@pytest.mark.parametrize("method", METHODS, ids=str)
def test_lake_stays_at_rest_round_islands(method, degree):
    depth = assert_at_rest(open_ended("lake", mesh_elements=(9, 7), mesh_degree=degree, **method), 1e-14)
    assert depth.min() == 0


@pytest.mark.parametrize("method", WET_METHODS, ids=str)
def test_lake_stays_at_rest_over_a_ledge(method):
    assert_at_rest(open_ended("lake", mesh_elements=(9, 7), case_hills=0.7, **method), 3e-14)


@pytest.mark.parametrize("name", ["jexpresso_circle.msh", "hohqmesh_abaqus_ice_cream_cone.inp"])
def test_lake_stays_at_rest_on_imported_meshes(name):
    assert assert_at_rest(open_ended("lake", mesh_file=data_file(f"meshes/{name}")), 1e-14).min() == 0


@pytest.mark.parametrize("region", [{"mesh_elements": 8}, {"case_longitude": (160, -150), "case_latitude": (-50, 0)}])
def test_ocean_stays_at_rest_over_real_bathymetry(region):
    keys = {"case_bathymetry": data_file("topography/etopo60.cdf"), "mesh_elements": 20} | region
    depth = assert_at_rest(open_ended("tsunami", **keys), 1e-10)
    assert depth.min() == 0 < 5000 < depth.max()


@pytest.mark.parametrize("space", ["dg", "cg"])
def test_lake_stays_at_rest_over_a_mountain_on_the_sphere(space):
    assert_at_rest(open_ended("williamson5", mesh_elements=4, case_wind=0, method_space=space), 1e-10)


def test_ripples_do_not_grow_over_real_bathymetry():
    bathymetry = data_file("topography/etopo60.cdf")
    simulation = open_ended("tsunami", case_bathymetry=bathymetry, mesh_elements=5, physics_manning=0)
    state = state_of(simulation.model)
    ripples = 1e-3 * np.random.default_rng(0).normal(size=state.shape[:2])
    state[..., 0] += np.where(state[..., 0] > 1, ripples, 0)
    simulation.model.restore(state)
    simulation.refresh()
    start = simulation.field("surface_perturbation").std()
    take_steps(simulation, 1500)
    assert simulation.field("surface_perturbation").std() < start / 2


@pytest.mark.parametrize("method", [{}, {"method_form": "split"}, {"physics_viscosity": 0.01}], ids=str)
def test_water_and_tracers_are_conserved_and_bounded_through_wetting_and_drying(method):
    simulation = open_ended("thacker", mesh_elements=10, case_tracers=("uniform", "half"), **method)
    model = simulation.model
    start = model.diagnostics()
    dry = fields_of(model)["depth"] == 0
    for _ in range(30):
        fields = fields_of(take_steps(simulation, 5))
        wet = fields["depth"] > model.dry_depth
        assert fields["depth"].min() >= 0
        assert np.abs(fields["tracer"][wet] - 1).max() < 1e-9
        assert -1e-9 < fields["tracer2"].min() <= fields["tracer2"].max() < 1 + 1e-9
    assert fields["max_depth"][dry].max() > 0.02
    for name in ("mass", "tracer_mass", "tracer2_mass"):
        assert model.diagnostics()[name] == pytest.approx(start[name], rel=1e-13, abs=0)


@settings(max_examples=25)
@given(st.integers(0, 1000), st.integers(1, 5), st.sampled_from([0, 0.05]), st.floats(0.01, 1))
def test_water_released_over_a_rough_bed_conserves_mass_and_has_a_bounded_speed(seed, degree, manning, roughness):
    def noise(points, stream):
        return np.sin(points @ np.random.default_rng([seed, stream]).normal(size=(2, 3))).sum(axis=-1) / 3

    def bed(points):
        return roughness * noise(points, 0)

    def initial(points):
        return ShallowWaterState(bed(points) + noise(points / 20, 1) + 0.1)

    keys = {"mesh_elements": (4, 3), "mesh_degree": degree, "physics_manning": manning, "physics_dry_depth": 1e-5}
    simulation = open_ended("lake", setup={"bed": bed, "initial": initial}, **keys)
    model = simulation.model
    mass = model.diagnostics()["mass"]
    fields = fields_of(model)
    fall = fields["surface"].max() - fields["bed"].min()
    fields = fields_of(take_steps(simulation, 150))
    assert model.diagnostics()["mass"] == pytest.approx(mass, rel=1e-13, abs=0)
    assert fields["depth"].min() >= 0
    # The front of a dam break bounds the speed, except in a frictionless film, which accelerates as it drains.
    assert fields["max_speed"].max() ** 2 <= 2 * 9.81 * fall * (2 if manning else np.log(fall / model.dry_depth))


@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize(("case", "keys"), [("williamson2", {"case_tilt": 45}), ("lauter", {})])
@pytest.mark.parametrize("degree", [2, 3])
def test_order_of_convergence_on_the_sphere(case, keys, degree, space):
    keys = keys | {"mesh_degree": degree, "method_space": space}
    simulations = (simulation_of(case, mesh_elements=size, **keys) for size in (6, 12))
    coarse, fine = (run_until(simulation, 2e4).errors(2e4)["depth"] for simulation in simulations)
    assert round(np.log2(coarse / fine), 1) >= degree + (0.5 if space == "dg" else 0)


@pytest.mark.parametrize("space", ["dg", "cg"])
def test_mass_and_a_uniform_tracer_are_kept_on_the_sphere(space):
    simulation = open_ended("williamson5", mesh_elements=3, method_space=space, case_tracers=("uniform", "hill"))
    start = simulation.diagnostics()
    end = take_steps(simulation, 100).diagnostics()
    assert [end["mass"], end["tracer2_mass"]] == pytest.approx([start["mass"], start["tracer2_mass"]], rel=1e-13)
    assert [end["min_tracer"], end["max_tracer"]] == pytest.approx([1, 1], abs=1e-12)


def test_split_form_conserves_energy_on_the_sphere_where_the_weak_form_does_not():
    def drift(form):
        keys = {"method_space": "cg", "method_form": form, "method_stabilization": "none"}
        simulation = simulation_of("williamson6", mesh_elements=2, time_cfl=0.03, **keys)
        start = simulation.diagnostics()["energy"]
        simulation.run(until=2e4)
        return abs(start / simulation.diagnostics()["energy"] - 1)

    assert drift("split") < 1e-11 < 1e-8 < drift("weak")


def periodic_current(u, **keys):
    """Return a simulation of a periodic basin, 2 m deep, whose current along x is a number or a function."""
    simulation = simulation_of("lake", mesh_elements=2, mesh_periodic=("x", "y"), case_hills=0, case_depth=2, **keys)
    simulation.set(u=u)
    return simulation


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
    fields = fields_of(run_until(periodic_current(1, time_cfl=0.5, **keys), 50))
    assert (fields["u"].mean(), fields["v"].mean()) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("space", ["dg", "cg"])
def test_viscosity_damps_a_shear_at_the_exact_rate(space):
    wavenumber = 2 * np.pi / 100
    simulation = periodic_current(
        lambda y: np.sin(wavenumber * y), physics_viscosity=2, method_space=space, mesh_degree=7
    )
    exact = np.sin(wavenumber * simulation.coordinates()[..., 1]) * np.exp(-2 * wavenumber**2 * 50)
    simulation.run(until=50)
    assert simulation.field("u") == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize("space", ["dg", "cg"])
def test_a_wave_leaves_through_open_sides_and_stays_between_walls(space):
    keys = {"mesh_elements": 12, "case_hills": 0, "case_amplitude": 0.01, "method_space": space}

    def remaining_amplitude(**boundaries):
        simulation = simulation_of("lake", **keys, **boundaries)
        simulation.run(until=60)
        return simulation.field("surface").std()

    assert remaining_amplitude(physics_open="all") < remaining_amplitude() / 20


def test_cg_that_runs_dry_points_to_dg(tmp_path):
    with pytest.raises(Exception, match=r"blew up.*depth is -.*method\.space='dg'"):
        run("dam_break", tmp_path, method_space="cg", case_downstream=1e-6)
