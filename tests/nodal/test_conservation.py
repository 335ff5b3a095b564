"""CG and DG conserve mass and energy, preserve a free stream, and are well-balanced."""

import numpy as np
import pytest

from numa.models.atmosphere.setup import AtmosphereState
from support import fields_of, model_of, run_until, simulation_of, state_of

METHODS = [
    *({"method_space": space, "method_form": form} for space in ("dg", "cg") for form in ("weak", "strong", "split")),
    {"method_quadrature": "exact"},
]
DIFFUSIVE = {"physics_viscosity": 1e-3, "physics_hyperviscosity": 1e-7, "method_stabilization": "filter"}


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("elements", [(5, 3), (3, 3, 3)])
@pytest.mark.parametrize("periodic", [("x", "y", "z"), ("x",)])
def test_mass_and_energy_are_conserved_on_curved_meshes(method, elements, periodic):
    keys = {"mesh_elements": elements, "mesh_periodic": periodic, "case_warp": True, "case_wind": 0.1}
    simulation = simulation_of("density_wave", **keys, **method, **DIFFUSIVE)
    before = simulation.diagnostics()
    after = run_until(simulation, 0.2).diagnostics()
    assert after["min_density"] != before["min_density"]
    assert after["mass"] == pytest.approx(before["mass"], rel=1e-14)
    # Over-integration conserves the integral of the energy's polynomial, which the nodal quadrature also gives.
    assert after["energy"] == pytest.approx(before["energy"], rel=1e-14)


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("elements", [(5, 3), (3, 3, 3)])
def test_uniform_flow_stays_uniform_on_curved_meshes(method, elements):
    keys = {"mesh_elements": elements, "case_warp": True, "case_amplitude": 0}
    simulation = simulation_of("density_wave", **keys, **method, **DIFFUSIVE)
    before = state_of(simulation.model)
    assert np.abs(state_of(run_until(simulation, 0.05)) - before).max() < 1e-12


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("equations", ["potential_temperature", "total_energy"])
def test_stratified_air_stays_at_rest(method, equations):
    keys = {"mesh_elements": (3, 4), "mesh_stretch": (1, 5), "physics_viscosity": 10, "physics_equations": equations}
    simulation = simulation_of("gravity_waves", case_amplitude=0, case_wind=0, **keys, **method)
    fields = fields_of(run_until(simulation, 100))
    assert np.hypot(fields["u"], fields["w"]).max() < 1e-10


@pytest.mark.parametrize("space", ["dg", "cg"])
def test_weak_and_strong_forms_are_the_same_operator(space):
    keys = {"mesh_elements": (5, 4), "method_space": space, "physics_viscosity": 500}
    weak, strong = (
        run_until(simulation_of("density_current", method_form=form, **keys), 60) for form in ("weak", "strong")
    )
    assert state_of(weak) == pytest.approx(state_of(strong), abs=1e-10)


def test_split_form_preserves_the_kinetic_energy_of_rough_flow_and_the_weak_form_does_not():
    def rough(x):
        random = np.random.default_rng(2)
        shape = x.shape[:-1]
        return AtmosphereState(
            random.uniform(0.8, 1.2, shape), np.ones(shape), tuple(random.normal(0, 0.1, (3, *shape)))
        )

    def rate(form):
        """At uniform pressure no work is done, so only advection can change the kinetic energy."""
        keys = {"method_space": "cg", "method_form": form, "physics_equations": "potential_temperature"}
        model = model_of("density_wave", setup={"initial": rough}, mesh_elements=(3, 3), **keys)
        start = state_of(model)
        kinetic = []
        weights = model.basis.volume_weights(2) / 36
        for dt in (-1e-7, 1e-7):
            model.restore(start)
            model.step(0, dt)
            fields = fields_of(model)
            kinetic.append((fields["density"] * (fields["u"] ** 2 + fields["w"] ** 2) @ weights).sum() / 2)
        return abs(kinetic[1] - kinetic[0]) / 2e-7

    assert rate("split") < 1e-9 < 1e-4 < rate("weak")


def test_bubble_in_three_dimensions_treats_x_and_y_alike():
    extrema = run_until(simulation_of("rising_bubble_3d", mesh_elements=(4, 4, 4)), 5).diagnostics()
    assert extrema["max_w"] > 0.03
    assert [extrema["max_v"], -extrema["min_u"]] == pytest.approx([extrema["max_u"]] * 2, rel=1e-8)
