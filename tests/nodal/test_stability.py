import numpy as np
import pytest

from numa.stepping.runge_kutta import SCHEMES
from support import growth_rate, model_of, state_of

FLOWS = {
    "wind": ("density_wave", {"case_amplitude": 0}),
    "wind_lmars": ("density_wave", {"case_amplitude": 0, "method_flux": "lmars"}),
    "thin": ("density_wave", {"case_amplitude": 0, "case_wind": 0, "mesh_x": (0, 30)}),
    "walls": ("rising_bubble", {"case_amplitude": 0, "method_stabilization": "none"}),
    "viscous": ("rising_bubble", {"case_amplitude": 0, "physics_viscosity": 1e5, "physics_no_slip": "all"}),
    "hyperviscous": ("rising_bubble", {"case_amplitude": 0, "physics_hyperviscosity": 1e9}),
}


def growth(flow, cfl=0.9, elements=(4, 4), **keys):
    """Of noise on a steady flow, over 60 steps."""
    name, own = FLOWS[flow]
    model = model_of(name, mesh_elements=elements, **own, **keys)
    steady = state_of(model)
    noise = 1e-9 * np.random.default_rng(0).normal(size=steady.shape)
    model.restore(steady + noise)
    dt = cfl * model.longest_step()
    for _ in range(60):
        model.step(0, dt)
    return np.nan_to_num(np.linalg.norm(state_of(model) - steady) / np.linalg.norm(noise), nan=np.inf)


@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize("degree", range(1, 13))
def test_default_scheme_is_stable_at_every_degree_and_its_step_is_not_wasteful(space, degree):
    keys = {"method_space": space, "mesh_degree": degree}
    assert max(growth(flow, **keys) for flow in FLOWS) < 1e3  # momentum is 350 times density in a sound wave
    assert growth("thin", 1.7, **keys) > 1e3


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("method", [{"method_space": "cg"}, {}, {"method_quadrature": "exact"}], ids=str)
@pytest.mark.parametrize(("elements", "degree"), [((4, 4), 1), ((4, 4), 4), ((2, 2), 9), ((2, 2, 2), 3)])
def test_every_scheme_is_stable_at_its_default_step(scheme, method, elements, degree):
    keys = {"time_scheme": scheme, "mesh_degree": degree, "elements": elements, **method}
    assert max(growth(flow, **keys) for flow in FLOWS) < 1e3


@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize("keys", [{}, {"method_form": "split"}, {"physics_equations": "total_energy"}], ids=str)
def test_no_small_wave_grows_in_stratified_air(keys, space):
    model = model_of("gravity_waves", mesh_elements=(2, 3), case_amplitude=0, case_wind=0, method_space=space, **keys)
    assert growth_rate(model, 0.1) < 1e-5  # 1/s; the buoyancy frequency is 0.01
