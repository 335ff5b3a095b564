"""The default time step is stable for each scheme, degree and term, and is close to the stability limit."""

import numpy as np
import pytest

import numa
from numa.numerics.runge_kutta import EXPLICIT_SCHEMES
from stepping import open_ended
from support import growth_rate, model_of, state_of, take_steps

FLOWS = {
    "wind": ("density_wave", {"case_amplitude": 0}),
    "wind_lmars": ("density_wave", {"case_amplitude": 0, "method_flux": "lmars"}),
    "thin": ("density_wave", {"case_amplitude": 0, "case_wind": 0, "mesh_x": (0, 30)}),
    "walls": ("rising_bubble", {"case_amplitude": 0, "method_stabilization": "none"}),
    "viscous": ("rising_bubble", {"case_amplitude": 0, "physics_viscosity": 1e5, "physics_no_slip": "all"}),
    "hyperviscous": ("rising_bubble", {"case_amplitude": 0, "physics_hyperviscosity": 1e9}),
}


def growth(flow, cfl=0.9, elements=(4, 4), steps=60, **keys):
    """Return the factor by which noise on a steady flow grows, which is infinite if the run blows up."""
    name, flow_keys = FLOWS[flow]
    simulation = open_ended(name, mesh_elements=elements, time_cfl=cfl, **flow_keys | keys)
    model = simulation.model
    steady = state_of(model)
    noise = 1e-9 * np.random.default_rng(0).normal(size=steady.shape)
    model.restore(steady + noise)
    simulation.refresh()
    try:
        take_steps(simulation, steps)
    except numa.RunError:
        return np.inf
    return np.linalg.norm(state_of(model) - steady) / np.linalg.norm(noise)


@pytest.mark.slow
@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize("degree", range(1, 13))
def test_default_scheme_is_stable_at_every_degree_and_its_step_is_not_wasteful(space, degree):
    keys = {"method_space": space, "mesh_degree": degree}
    assert max(growth(flow, **keys) for flow in FLOWS) < 1e3  # momentum is 350 times density in a sound wave
    assert growth("thin", 1.7, **keys) > 1e3


@pytest.mark.parametrize("scheme", EXPLICIT_SCHEMES)
@pytest.mark.parametrize("method", [{"method_space": "cg"}, {}, {"method_quadrature": "exact"}], ids=str)
@pytest.mark.parametrize(("elements", "degree"), [((4, 4), 1), ((4, 4), 4), ((2, 2), 9), ((2, 2, 2), 3)])
def test_every_scheme_is_stable_at_its_default_step(scheme, method, elements, degree):
    keys = {"time_scheme": scheme, "mesh_degree": degree, "elements": elements, **method}
    assert max(growth(flow, **keys) for flow in FLOWS) < 1e3


@pytest.mark.parametrize("scheme", EXPLICIT_SCHEMES)
@pytest.mark.parametrize(("elements", "degree"), [((3, 3), 4), ((2, 2), 6), ((2, 2, 2), 4)])
def test_sound_that_crosses_square_elements_obliquely_does_not_grow(scheme, elements, degree):
    assert growth("wind", elements=elements, steps=200, case_wind=0, time_scheme=scheme, mesh_degree=degree) < 10


@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize("scheme", ["ark2", "ars232"])
def test_viscosity_is_stable_beside_implicit_sound(space, scheme):
    keys = {"time_implicit": "schur", "time_tolerance": 1e-6, "mesh_periodic": "y", "physics_viscosity": 6e-3}
    assert growth("wind", elements=(2, 2), case_wind=0, time_scheme=scheme, method_space=space, **keys) < 3


@pytest.mark.parametrize("scheme", EXPLICIT_SCHEMES)
@pytest.mark.parametrize("space", ["dg", "cg"])
def test_viscosity_that_is_held_for_a_step_is_stable_whether_it_or_sound_sets_the_step(scheme, space):
    keys = {"time_mixing": "step", "time_scheme": scheme, "method_space": space, "case_wind": 0}
    assert max(growth("wind", physics_viscosity=viscosity, **keys) for viscosity in (1e-3, 1e-2, 0.1, 1)) < 3
    assert growth("wind", 1.5, physics_viscosity=1, **keys) > 1e3


@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize("keys", [{}, {"method_form": "split"}, {"physics_equations": "total_energy"}], ids=str)
def test_no_small_wave_grows_in_stratified_air(keys, space):
    model = model_of("gravity_waves", mesh_elements=(2, 3), case_amplitude=0, case_wind=0, method_space=space, **keys)
    assert growth_rate(model, 0.1) < 1e-5  # 1/s; the buoyancy frequency is 0.01
