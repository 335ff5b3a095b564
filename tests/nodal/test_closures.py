"""The subgrid closures, against the rates at which they should dissipate kinetic energy and tracer variance."""

import numpy as np
import pytest

from stepping import open_ended, replace_state
from support import fields_of, positions_of, run_until, simulation_of, state_of, take_steps

SPACES = pytest.mark.parametrize("space", ["dg", "cg"])
CHANNEL = {"mesh_x": (0, 1000), "mesh_z": (0, 1000), "mesh_elements": (8, 8), "case_amplitude": 0, "case_wind": 0}


def channel_with_wind(wind, frequency=0, **keys):
    """Return the model of a channel with a buoyancy `frequency`, whose `wind` maps components to functions."""
    simulation = simulation_of("gravity_waves", **CHANNEL | keys, case_buoyancy_frequency=frequency)
    simulation.set(**wind)
    return simulation.model


def acceleration(name, wind, frequency=0, **keys):
    """Return the closure's contribution to du/dt, and the positions of the nodes."""
    ends = []
    for stabilization in (name, "none"):
        model = channel_with_wind(wind, frequency, method_stabilization=stabilization, **keys)
        model.step(0, 1e-4)
        ends.append(fields_of(model)["u"])
    return (ends[0] - ends[1]) / 1e-4, positions_of(model)


@SPACES
@pytest.mark.parametrize("columns", [8, 1])
def test_smagorinsky_damps_a_shear_with_the_node_spacing_across_it_as_its_length(columns, space):
    keys = {"physics_gravity": 0, "method_space": space, "mesh_elements": (columns, 8)}
    change, positions = acceleration("smagorinsky", {"u": lambda z: 1e-5 * z**2}, **keys)
    z = positions[..., 1]
    inner = z < 800
    assert change[inner] == pytest.approx((0.18 * 1000 / 32) ** 2 * 8e-10 * z[inner], rel=1e-3, abs=1e-9)


@SPACES
def test_smagorinsky_vanishes_above_a_richardson_number_of_a_third(space):
    keys = {"method_stabilization": "smagorinsky", "method_space": space}

    def mixing(richardson):
        model = channel_with_wind({"u": lambda z: 0.02 * z}, 0.02 * richardson**0.5, **keys)
        return model.operator.eddy_diffusion_rate()

    assert mixing(0.25) / mixing(0) == pytest.approx(0.5, rel=1e-4)
    assert mixing(0.34) == 0


@SPACES
def test_smagorinskys_stress_is_symmetric(space):
    """Solid-body rotation leaves the stress unchanged, even where the eddy viscosity varies."""

    def wind(spin):
        return {"u": lambda z: 1e-6 * z**2 + spin * (z - 500), "w": lambda x: -spin * (x - 500)}

    keys = {"physics_gravity": 0, "method_space": space, "mesh_periodic": "y", "physics_open": "all"}
    plain, positions = acceleration("smagorinsky", wind(0), **keys)
    spun, _ = acceleration("smagorinsky", wind(1e-3), **keys)
    inner = (np.abs(positions - 500) < 240).all(axis=-1)
    assert plain[inner].min() > 0
    assert spun[inner] == pytest.approx(plain[inner], rel=0.01)


def test_smagorinsky_finds_saturated_air_neutral():
    """Dry air of the same temperature would be stable enough to suppress all mixing by this shear."""
    rates = []
    for microphysics in ("adjustment", "none"):
        keys = {"mesh_elements": (2, 8), "mesh_periodic": "x", "physics_microphysics": microphysics}
        simulation = simulation_of("moist_bubble", **keys, case_amplitude=0, method_stabilization="smagorinsky")
        simulation.set(u=lambda z: 2e-3 * z)
        operator = simulation.model.operator
        operator.eddy_diffusion_rate()
        rates.append(operator.diffusion.rates.read(operator.slot))
    assert rates[0] == pytest.approx(rates[1], rel=0.02)


@pytest.mark.parametrize(
    ("name", "space"),
    [("vms", "cg"), ("dynamic", "cg"), ("dynamic", "dg"), ("smagorinsky", "cg"), ("smagorinsky", "dg")],
)
@pytest.mark.parametrize("keys", [{}, {"physics_viscosity": 300}, {"time_implicit": "schur"}])
def test_a_closure_dissipates_noise_and_conserves_every_variable(name, space, keys):
    energies = []
    for stabilization in (name, "none"):
        simulation = simulation_of(
            "gravity_waves",
            **CHANNEL | keys | {"mesh_elements": (4, 4), "mesh_periodic": ("x", "z"), "case_wind": 20},
            physics_gravity=0,
            method_form="split",
            method_space=space,
            method_stabilization=stabilization,
            time_cfl=0.5,
        )
        model = simulation.model
        state = state_of(model)
        state[..., 1:3] += 3 * np.random.default_rng(0).standard_normal(state[..., 1:3].shape)
        replace_state(simulation, state)
        mass = model.operator.coefficients(model.operator.discretisation.grid.mass, slice(None))
        before = (mass * state_of(model)).sum(axis=(0, 1))
        simulation.run(until=1)
        assert (mass * state_of(model)).sum(axis=(0, 1)) == pytest.approx(before, abs=1e-6)
        fields = fields_of(model)
        energies.append((mass[..., 0] * ((fields["u"] - 20) ** 2 + fields["w"] ** 2)).sum())
    assert energies[0] < 0.9995 * energies[1]


@pytest.mark.parametrize(("name", "space"), [("vms", "cg"), ("dynamic", "cg"), ("dynamic", "dg")])
def test_the_residual_of_a_smooth_flow_converges_at_least_as_fast_as_a_gradient(name, space):
    keys = {"method_stabilization": name, "method_space": space, "method_limiter": "none", "case_tracers": "hill"}
    totals = []
    for count in (16, 32):
        model = run_until(simulation_of("slotted_cylinder", mesh_elements=count, **keys), 0.01)
        residual = model.operator.diffusion.advective_residual
        model.operator.eddy_diffusion_rate()
        totals.append(np.abs(residual.elementwise.values - residual.assembled.values).max())
    assert np.log2(totals[0] / totals[1]) > 2.9


def test_vms_with_capturing_cuts_the_undershoot_tenfold():
    keys = {"mesh_elements": 12, "method_space": "cg", "method_limiter": "none", "time_cfl": 0.5}

    def undershoot(stabilization):
        simulation = simulation_of("slotted_cylinder", **keys, method_stabilization=stabilization)
        simulation.run(until=1)
        return simulation.diagnostics()["min_tracer"]

    assert undershoot("none") < 10 * undershoot("vms") < 0


@pytest.mark.parametrize("viscosity", [0, 1e-3, 0.1])
@pytest.mark.parametrize("degree", [1, 2, 4, 8])
def test_vms_is_stable_at_its_step(degree, viscosity):
    keys = {"method_space": "cg", "method_limiter": "none", "method_stabilization": "vms", "method_capturing": 0}
    keys |= {"mesh_elements": 4, "mesh_degree": degree, "physics_viscosity": viscosity}
    simulation = open_ended("slotted_cylinder", **keys)
    model = simulation.model
    state = state_of(model)
    state[..., 1] = np.random.default_rng(0).standard_normal(state.shape[:2])
    replace_state(simulation, state)
    before = state_of(model)[..., 1].std()
    assert state_of(take_steps(simulation, 100))[..., 1].std() < before


@SPACES
def test_smagorinsky_the_filter_and_hyperviscosity_each_dissipate_when_combined_and_conserve_mass(space):
    """Leaving out any one of the three leaves more kinetic energy in a noisy wind, after the same steps."""
    keys = CHANNEL | {"mesh_elements": (4, 4), "mesh_periodic": ("x", "z"), "physics_gravity": 0}
    keys |= {"method_space": space, "method_form": "split", "time_dt": 0.02}

    def kinetic_energy(stabilization, hyperviscosity):
        simulation = simulation_of(
            "gravity_waves", **keys, method_stabilization=stabilization, physics_hyperviscosity=hyperviscosity
        )
        u, w = np.random.default_rng(0).normal(0, 5, (2, *simulation.field("u").shape))
        simulation.set(u=u, w=w)
        mass = simulation.diagnostics()["mass"]
        take_steps(simulation, 10)
        assert simulation.diagnostics()["mass"] == pytest.approx(mass, rel=1e-14)
        speed_squared = simulation.field("u") ** 2 + simulation.field("w") ** 2
        return (simulation.field("density") * speed_squared @ simulation.model.basis.volume_weights(2)).sum()

    combined = kinetic_energy(("smagorinsky", "filter"), 1e4)
    assert combined < 0.999 * kinetic_energy("filter", 1e4)
    assert combined < 0.999 * kinetic_energy("smagorinsky", 1e4)
    assert combined < 0.999 * kinetic_energy(("smagorinsky", "filter"), 0)


@SPACES
def test_the_tendencies_of_smagorinsky_and_of_both_viscosities_add_up(space):
    keys = CHANNEL | {"mesh_elements": (2, 4), "physics_gravity": 0, "method_space": space}

    def tendency(stabilization="none", **physics):
        wind = {"u": lambda z: 10 * np.cos(np.pi * z / 250)}
        model = channel_with_wind(wind, **keys, **physics, method_stabilization=stabilization)
        before = fields_of(model)["u"]
        model.step(0, 1e-4)
        return (fields_of(model)["u"] - before) / 1e-4

    inviscid = tendency()
    parts = [tendency("smagorinsky"), tendency(physics_viscosity=10), tendency(physics_hyperviscosity=1e5)]
    parts = np.array(parts) - inviscid
    combined = tendency("smagorinsky", physics_viscosity=10, physics_hyperviscosity=1e5) - inviscid
    assert np.abs(parts).max(axis=(1, 2)).min() > 1e-2
    assert combined == pytest.approx(parts.sum(axis=0), abs=1e-5)
