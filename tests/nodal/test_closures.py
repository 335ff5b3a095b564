"""The subgrid closures, against the rates at which they should take energy and variance."""

import numpy as np
import pytest

from numa.models.atmosphere.setup import AtmosphereState
from support import advance, fields_of, model_of, positions_of, start_from, state_of, steps

SPACES = pytest.mark.parametrize("space", ["dg", "cg"])
CHANNEL = {"mesh_x": (0, 1000), "mesh_z": (0, 1000), "mesh_elements": (8, 8), "case_amplitude": 0, "case_wind": 0}


def with_wind(wind, frequency=0, **keys):
    model = model_of("gravity_waves", **CHANNEL | keys, case_buoyancy_frequency=frequency)
    still = model._problem._setup.initial
    return start_from(model, lambda points: AtmosphereState(*still(points)[:2], wind(points[..., 0], points[..., -1])))


def acceleration(name, wind, frequency=0, **keys):
    """What the closure adds to that of the wind along x, and the positions."""
    ends = []
    for stabilization in (name, "none"):
        model = with_wind(wind, frequency, method_stabilization=stabilization, **keys)
        model.step(0, 1e-4)
        ends.append(fields_of(model)["u"])
    return (ends[0] - ends[1]) / 1e-4, positions_of(model)


@SPACES
@pytest.mark.parametrize("columns", [8, 1])
def test_smagorinsky_brakes_a_shear_by_the_spacing_across_it(columns, space):
    keys = {"physics_gravity": 0, "method_space": space, "mesh_elements": (columns, 8)}
    change, positions = acceleration("smagorinsky", lambda x, z: (1e-5 * z**2, 0, 0), **keys)
    z = positions[..., 1]
    inner = z < 800
    assert change[inner] == pytest.approx((0.18 * 1000 / 32) ** 2 * 8e-10 * z[inner], rel=1e-3, abs=1e-9)


@SPACES
def test_smagorinsky_stops_at_a_richardson_number_of_a_third(space):
    def mixing(richardson):
        model = with_wind(lambda x, z: (0.02 * z, 0, 0), 0.02 * richardson**0.5, **keys)
        return model._operator.eddy_diffusion_rate()

    keys = {"method_stabilization": "smagorinsky", "method_space": space}
    assert mixing(0.25) / mixing(0) == pytest.approx(0.5, rel=1e-4)
    assert mixing(0.34) == 0


@SPACES
def test_smagorinskys_stress_is_symmetric(space):
    """Added rotation, in the presence of a strain that varies, is no strain."""

    def wind(spin):
        return lambda x, z: (1e-6 * z**2 + spin * (z - 500), 0, -spin * (x - 500))

    keys = {"physics_gravity": 0, "method_space": space, "mesh_periodic": "y", "physics_open": "all"}
    (plain, positions), (spun, _) = (acceleration("smagorinsky", wind(spin), **keys) for spin in (0, 1e-3))
    inner = (np.abs(positions - 500) < 240).all(axis=-1)
    assert plain[inner].min() > 0
    assert spun[inner] == pytest.approx(plain[inner], rel=0.01)


def test_smagorinsky_finds_saturated_air_neutral():
    """Dry air of that temperature would be stable enough to quell this shear many times over."""
    rates = []
    for microphysics in ("adjustment", "none"):
        keys = {"mesh_elements": (2, 8), "mesh_periodic": "x", "physics_microphysics": microphysics}
        model = model_of("moist_bubble", **keys, case_amplitude=0, method_stabilization="smagorinsky")
        still = model._problem._setup.initial
        start_from(model, lambda points, still=still: still(points)._replace(velocity=(2e-3 * points[..., 1], 0, 0)))
        model._operator.eddy_diffusion_rate()
        rates.append(model._operator._mixing._rates.read(model._operator.slot))
    assert rates[0] == pytest.approx(rates[1], rel=0.02)


@pytest.mark.parametrize(
    ("name", "space"),
    [("vms", "cg"), ("dynamic", "cg"), ("dynamic", "dg"), ("smagorinsky", "cg"), ("smagorinsky", "dg")],
)
@pytest.mark.parametrize("keys", [{}, {"physics_viscosity": 300}, {"time_implicit": "schur"}])
def test_a_closure_takes_energy_from_noise_and_conserves(name, space, keys):
    energies = []
    for stabilization in (name, "none"):
        model = model_of(
            "gravity_waves",
            **CHANNEL | keys | {"mesh_elements": (4, 4), "mesh_periodic": ("x", "z"), "case_wind": 20},
            physics_gravity=0,
            method_form="split",
            method_space=space,
            method_stabilization=stabilization,
        )
        state = state_of(model)
        state[..., 1:3] += 3 * np.random.default_rng(0).standard_normal(state[..., 1:3].shape)
        model.restore(state)
        model._operator.project()
        mass = model._operator.coefficients(model._operator.discretisation.grid.mass, slice(None))
        before = (mass * state_of(model)).sum(axis=(0, 1))
        assert (mass * state_of(advance(model, 1.0, 0.5))).sum(axis=(0, 1)) == pytest.approx(before, abs=1e-6)
        fields = fields_of(model)
        energies.append((mass[..., 0] * ((fields["u"] - 20) ** 2 + fields["w"] ** 2)).sum())
    assert energies[0] < 0.9995 * energies[1]


@pytest.mark.parametrize(("name", "space"), [("vms", "cg"), ("dynamic", "cg"), ("dynamic", "dg")])
def test_the_residual_of_a_smooth_flow_vanishes_at_least_as_the_error_of_a_slope_does(name, space):
    keys = {"method_stabilization": name, "method_space": space, "method_limiter": "none", "case_tracers": "hill"}
    totals = []
    for count in (16, 32):
        model = advance(model_of("slotted_cylinder", mesh_elements=count, **keys), 0.01)
        convection = model._operator._mixing._advective_residual
        model._operator.eddy_diffusion_rate()
        totals.append(np.abs(convection.elementwise.values - convection.assembled.values).max())
    assert np.log2(totals[0] / totals[1]) > 2.9


def test_vms_with_capturing_cuts_the_undershoot_tenfold():
    keys = {"mesh_elements": 12, "method_space": "cg", "method_limiter": "none"}
    plain, vms = (
        advance(model_of("slotted_cylinder", **keys, method_stabilization=name), 1, 0.5).diagnostics()["min_tracer"]
        for name in ("none", "vms")
    )
    assert plain < 10 * vms < 0


@pytest.mark.parametrize("viscosity", [0, 1e-3, 0.1])
@pytest.mark.parametrize("degree", [1, 2, 4, 8])
def test_vms_is_stable_at_its_step(degree, viscosity):
    keys = {"method_space": "cg", "method_limiter": "none", "method_stabilization": "vms", "method_capturing": 0}
    model = model_of("slotted_cylinder", mesh_elements=4, mesh_degree=degree, physics_viscosity=viscosity, **keys)
    state = state_of(model)
    state[..., 1] = np.random.default_rng(0).standard_normal(state.shape[:2])
    model.restore(state)
    model._operator.project()
    before = state_of(model)[..., 1].std()
    assert state_of(steps(model, 100))[..., 1].std() < before
