"""What the bracket conserves: its Casimirs with any step, and the energy with the conserving one."""

import numpy as np
import pytest

from layers import FAMILIES, compatible_simulation, drifts
from support import fields_of, take_steps

SMALL = {"mesh_elements": (6, 6), "mesh_degree": 2}
LAYERS = {"physics_interfaces": (500, 200), "physics_reduced_gravity": (0.5, 0.2)}
PLAIN = {"physics_equations": "shallow_water"}
FLUIDS = {
    "shallow water": ("double_vortex", SMALL | PLAIN),
    "linear": ("double_vortex", SMALL | {"physics_equations": "linear_shallow_water"}),
    "layers": ("double_vortex", SMALL | PLAIN | LAYERS),
    "thermal layers": ("double_vortex", SMALL | LAYERS | {"case_contrast": 0.005}),
    "centred": ("double_vortex", SMALL | {"method_stabilization": "none", "method_quadrature": "exact"}),
    "mountain": ("williamson5", {"mesh_elements": 2, "mesh_degree": 3, "case_tracers": "hill"}),
    "air": ("baroclinic_wave", {"mesh_elements": (2, 2), "mesh_degree": 2, "case_perturbation": 20}),
} | {family: ("double_vortex", SMALL | {"method_family": family}) for family in FAMILIES}


@pytest.mark.parametrize("fluid", FLUIDS)
def test_the_conserving_step_keeps_energy_and_both_steps_keep_the_casimirs(fluid):
    name, keys = FLUIDS[fluid]
    for scheme in ("conserving", "semi_implicit"):
        found = drifts(name, 5, time_scheme=scheme, **keys)
        assert (found.pop("energy") < 1e-13) == (scheme == "conserving")
        del found["potential_enstrophy"]
        assert max(found.values()) < 5e-15, found


def test_exact_quadrature_loses_enstrophy_only_to_the_step_and_upwinding_dissipates_it():
    keys = SMALL | PLAIN | {"method_quadrature": "exact", "time_scheme": "conserving"}
    long, short = (
        drifts("double_vortex", 5 * n, 0.5 / n, method_stabilization="none", **keys)["potential_enstrophy"]
        for n in (1, 2)
    )
    assert np.log2(long / short) == pytest.approx(2, abs=0.3)
    upwinded = compatible_simulation("double_vortex", **keys)
    before = upwinded.diagnostics()["potential_enstrophy"]
    assert take_steps(upwinded, 5).diagnostics()["potential_enstrophy"] < before * (1 - 10 * long)


@pytest.mark.parametrize("family", FAMILIES)
def test_uniform_buoyancy_and_tracers_stay_uniform_and_the_water_moves_as_without_them(family):
    keys = SMALL | {"method_family": family, "case_contrast": 0, "time_scheme": "conserving", "time_dt": 600}
    thermal = take_steps(compatible_simulation("double_vortex", case_tracers="uniform", **keys), 3)
    plain = take_steps(compatible_simulation("double_vortex", **keys | PLAIN), 3)
    assert fields_of(thermal)["buoyancy"] == pytest.approx(9.80616, rel=1e-12)
    assert fields_of(thermal)["tracer"] == pytest.approx(1, rel=1e-12)
    assert fields_of(thermal)["u"] == pytest.approx(fields_of(plain)["u"], abs=1e-9)


def test_a_uniform_tracer_stays_uniform_under_the_semi_implicit_step():
    model = take_steps(compatible_simulation("williamson5", mesh_elements=2, case_tracers="uniform"), 5)
    assert fields_of(model)["tracer"] == pytest.approx(1, rel=1e-13)


@pytest.mark.parametrize("family", FAMILIES[1:3])
@pytest.mark.parametrize(("elements", "degree"), [(2, 3), (1, 8)])
def test_the_bases_of_one_space_give_one_answer(elements, degree, family):
    keys = {"mesh_elements": elements, "mesh_degree": degree, "time_scheme": "conserving", "physics_viscosity": 1e6}
    one, other = (
        fields_of(take_steps(compatible_simulation("williamson5", method_family=name, **keys), 3))
        for name in ("lagrange", family)
    )
    for name in ("u", "surface"):
        assert other[name] == pytest.approx(one[name], abs=1e-7, rel=1e-10)
