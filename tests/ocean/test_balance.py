import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from numa.ocean.seawater import OceanState
from oceans import max_speed, ocean_of
from support import fields_of, model_of, positions_of, run_until

WITH_EITHER_PRESSURE = pytest.mark.parametrize("hydrostatic", [False, True])


@WITH_EITHER_PRESSURE
@pytest.mark.parametrize("equation_of_state", ["density", "linear", "teos10"])
def test_a_stratified_ocean_rests_over_a_seamount(equation_of_state, hydrostatic):
    keys = {
        "physics_equation_of_state": equation_of_state,
        "physics_diffusivity": 1,
        "physics_vertical_diffusivity": 1e-3,
    }
    simulation = ocean_of("seamount", mesh_elements=(4, 4, 3), mesh_degree=2, physics_hydrostatic=hydrostatic, **keys)
    assert max_speed(run_until(simulation, 10000)) < 1e-12


@WITH_EITHER_PRESSURE
def test_without_a_background_to_subtract_the_spurious_currents_converge_to_zero(hydrostatic):
    def speed(count):
        keys = {"mesh_elements": (2 * count, count), "mesh_degree": 4, "physics_hydrostatic": hydrostatic}
        return max_speed(
            run_until(ocean_of("seamount", lambda _: {"background": lambda z: OceanState()}, **keys), 10000)
        )

    coarse = speed(6)
    fine = speed(12)
    assert fine < coarse / 12


@WITH_EITHER_PRESSURE
def test_noise_over_a_seamount_of_very_flat_cells_does_not_grow(hydrostatic):
    def noisy(setup):
        def initial(points):
            return setup.initial(points)._replace(
                velocity=(1e-4 * np.random.default_rng(0).normal(size=points.shape[:-1]), 0, 1e-30)
            )

        return {"initial": initial}

    simulation = ocean_of("seamount", noisy, mesh_elements=(8, 8), physics_hydrostatic=hydrostatic)
    first = simulation.diagnostics()["kinetic_energy"]
    last = run_until(simulation, 3e5).diagnostics()["kinetic_energy"]
    assert last < first


@settings(max_examples=16)
@given(
    elements=st.sampled_from([(5, 3), (3, 2, 2)]),
    degree=st.integers(1, 4),
    hydrostatic=st.booleans(),
    lid=st.booleans(),
    mixing=st.sampled_from([0, 0.1]),
    seed=st.integers(0, 100),
)
def test_rough_flow_under_a_moving_surface_keeps_volume_masses_and_a_uniform_tracer(
    elements, degree, hydrostatic, lid, mixing, seed
):
    def rough(setup):
        def initial(points):
            u, v, density_anomaly = np.random.default_rng(seed).normal(size=(3, *points.shape[:-1]))
            return OceanState((0.1 * u, 0.1 * v, 1e-30), 0.3 * np.cos(points[..., 0] / 20 * np.pi), density_anomaly)

        return {"initial": initial}

    simulation = ocean_of(
        "seamount",
        rough,
        mesh_elements=elements,
        mesh_degree=degree,
        mesh_x=(0, 40),
        mesh_z=(-10, 0),
        case_width=8,
        case_height=0.5,
        case_tracers=("uniform", "half"),
        physics_hydrostatic=hydrostatic,
        physics_rigid_lid=lid,
        physics_viscosity=mixing,
        physics_diffusivity=mixing,
    )
    model = simulation.model
    before = model.diagnostics()
    surface = fields_of(model)["surface"]
    after = run_until(simulation, 2).diagnostics()
    assert lid or np.abs(fields_of(model)["surface"] - surface).max() > 0.05
    assert not lid or np.abs(fields_of(model)["surface"]).max() < 1e-6
    assert after["volume"] == pytest.approx(before["volume"], rel=1e-14)
    for name in ("mass", "tracer2_mass"):
        assert after[name] == pytest.approx(before[name], rel=1e-13)
    assert fields_of(model)["tracer"] == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("elements", [(4, 4), (3, 3, 3)])
def test_inviscid_vortices_that_are_far_too_fine_for_the_mesh_lose_energy(elements):
    def fine(setup):
        return {"initial": lambda points: setup.initial(3 * points + 0.3 * np.sin(points[..., ::-1])), "exact": None}

    simulation = ocean_of("taylor_green", fine, mesh_elements=elements, mesh_degree=3, physics_viscosity=0)
    energies = [run_until(simulation, time).diagnostics()["kinetic_energy"] for time in range(2, 13, 2)]
    assert (np.diff(energies) < 0).all()
    assert np.abs(simulation.model.dynamics.stretch.values).max() < 1e-12  # in the padding lanes too


@WITH_EITHER_PRESSURE
def test_a_geostrophic_current_stays_as_it_is(hydrostatic):
    k = 2 * np.pi / 200e3
    f = 1e-4
    amplitude = 0.1

    def balanced(points):
        x = points[..., 0]
        z = points[..., -1]
        decay = np.exp(z / 1000)
        return OceanState(
            (0, -9.81 * amplitude * k / f * np.sin(k * x) * decay, 0),
            amplitude * np.cos(k * x),
            -(3 + 1025 * amplitude / 1000 * np.cos(k * x)) * decay,
        )

    simulation = ocean_of(
        "seamount",
        lambda _: {"initial": balanced},
        mesh_elements=(8, 4),
        mesh_degree=4,
        case_height=0,
        physics_hydrostatic=hydrostatic,
    )
    start = fields_of(simulation.model)
    end = fields_of(run_until(simulation, 86400))
    assert end["v"] == pytest.approx(start["v"], abs=2e-3 * start["v"].max())


def channel(**keys):
    return ocean_of(
        "seamount",
        lambda _: {"initial": lambda points: OceanState(), "background": lambda z: OceanState()},
        case_height=0,
        mesh_stretch=1,
        mesh_degree=4,
        **keys,
    )


@WITH_EITHER_PRESSURE
def test_the_wind_drives_ekmans_spiral(hydrostatic):
    f = 1e-3
    viscosity = 0.2
    stress = 0.1
    depth = 40
    keys = {"physics_coriolis": f, "physics_vertical_viscosity": viscosity, "physics_wind_stress": (stress, 0)}
    simulation = channel(
        time_dt=200,
        mesh_elements=(1, 4),
        mesh_z=(-depth, 0),
        physics_no_slip="bottom",
        physics_hydrostatic=hydrostatic,
        **keys,
    )
    model = run_until(simulation, 60000)
    fields = fields_of(model)
    rate = np.sqrt(1j * f / viscosity)
    exact = (
        stress / 1025 / viscosity / rate * np.sinh(rate * (positions_of(model)[..., 1] + depth)) / np.cosh(rate * depth)
    )
    assert fields["u"] + 1j * fields["v"] == pytest.approx(exact, abs=1e-3 * np.abs(exact).max())


def test_the_bottom_drag_comes_to_balance_the_wind_stress():
    keys = {"physics_coriolis": 0, "physics_vertical_viscosity": 0.05, "physics_wind_stress": (1.025, 0)}
    model = run_until(channel(mesh_elements=(1, 2), mesh_z=(-5, 0), physics_bottom_drag=0.004, **keys), 30000)
    assert fields_of(model)["u"] == pytest.approx(0.5 + 0.02 * (positions_of(model)[..., 1] + 5), abs=1e-6)


@pytest.mark.parametrize(
    "sides", [{}, {"mesh_periodic": "y", "physics_open": ("left", "right")}], ids=["periodic", "open"]
)
def test_the_tide_in_open_water_is_the_current_that_was_asked_for(sides):
    simulation = channel(mesh_elements=(3, 2), physics_tide_current=(0.2, 0.1), physics_tide_period=40000, **sides)
    fields = fields_of(run_until(simulation, 15000))
    assert fields["u"] == pytest.approx(0.2 * np.sqrt(0.5), abs=3e-4)
    assert fields["v"] == pytest.approx(0.1 * np.sqrt(0.5), abs=3e-4)
    assert np.abs(fields["surface"]).max() < 1e-3


def test_teos10_gives_the_published_density():
    """The check value of UNESCO (1983), which TEOS-10 repeats to 0.01 kg/m3."""
    seawater = model_of("nested_ocean", mesh_elements=(1, 1)).problem.seawater
    assert seawater.density(np.array([[5.0, 35], [25, 35], [5, 0]]), 0) == pytest.approx(
        [1027.675, 1023.343, 999.967], abs=0.01
    )


@pytest.mark.parametrize("equation_of_state", ["linear", "teos10"])
def test_temperature_and_salinity_move_as_the_density_that_they_stand_for(equation_of_state):
    keys = {"mesh_elements": (8, 2), "mesh_degree": 3}
    plain, other = (
        fields_of(run_until(ocean_of("lock_exchange", physics_equation_of_state=one, time_dt=0.075, **keys), 3))
        for one in ("density", equation_of_state)
    )
    assert other["u"] == pytest.approx(plain["u"], abs=1e-3 * plain["u"].max())
