"""The hydrostatic atmosphere: balance, the Lamb wave, vertical remapping, and its fields on the mesh."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layers import compatible, compatible_simulation
from numa.compatible.remapping import remap
from numa.cython_kernels.compatible.remap import VerticalRemap
from numa.cython_kernels.core.storage import Array
from numa.physics.thermodynamics.constants import GAMMA, GAS_CONSTANT
from support import fields_of, model_of, run_until, take_steps


def arrays(columns):
    """One for each layer of `columns` (layer, point)."""
    made = [Array(1, 1, columns.shape[1]) for _ in columns]
    for array, values in zip(made, columns, strict=True):
        array.values[:] = values[:, None]
    return made


def remapped(masses, values, fractions):
    plan = VerticalRemap(arrays(masses), fractions)
    given = arrays(values)
    crossing = plan.mass_transfers, [plan.content_transfer(given, layer) for layer in range(len(masses) - 1)]
    gains = (np.diff([one.values[0, 0, :, 0] for one in each], axis=0, prepend=0, append=0) for each in crossing)
    new, held = (before + gain for before, gain in zip((masses, masses * values), gains, strict=True))
    return new, held / new


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(2, 9))
def test_remapping_reaches_its_fractions_conserves_and_makes_no_new_extrema(seed, layers):
    random = np.random.default_rng(seed)
    fractions = random.dirichlet(np.full(layers, 200))
    values = random.random((layers, 5))
    masses = fractions[:, None] * random.uniform(0.9, 1.1, values.shape)
    new, moved = remapped(masses, values, fractions)
    assert new == pytest.approx(fractions[:, None] * masses.sum(axis=0), rel=1e-13)
    assert (new * moved).sum(axis=0) == pytest.approx((masses * values).sum(axis=0), rel=1e-13)
    assert ((values.min(axis=0) - 1e-14 <= moved) & (moved <= values.max(axis=0) + 1e-14))[1:-1].all()


def test_remapping_is_exact_for_a_monotone_parabola():
    def means(masses):
        return np.diff((1 + np.concatenate([[[0]], masses.cumsum(axis=0)])) ** 3, axis=0) / masses

    masses = np.array([[1.0], [1.3], [0.9], [0.8], [1.2], [1.0], [0.8]])
    new, moved = remapped(masses, means(masses), np.full(7, 1 / 7))
    assert moved[2:-2] == pytest.approx(means(new)[2:-2], rel=1e-13)


def test_a_remap_keeps_mass_theta_tracers_and_energy():
    model = compatible("baroclinic_wave", mesh_elements=(2, 3), mesh_degree=2, case_tracers=("uniform", "hill"))
    fractions = model.stack.mass_fractions * np.linspace(0.8, 1.1, 9)
    before = model.diagnostics()
    fractions /= fractions.sum()
    assert remap(model.dynamics, model.conserved_integrals, model.coefficients, fractions)
    after = model.diagnostics()
    masses = model.conserved_integrals.density_totals(model.coefficients)[0]
    assert masses / masses.sum() == pytest.approx(fractions, rel=1e-12)
    for name in ("mass", "theta_mass", "tracer2_mass", "energy", "min_tracer", "max_tracer"):
        assert after[name] == pytest.approx(before[name], rel=1e-13)
    assert after["max_u"] == pytest.approx(before["max_u"], rel=0.02)


def test_its_fields_are_those_of_dg_as_its_layers_thin():
    def gaps(layers):
        keys = {"mesh_elements": (2, layers)}
        ours, theirs = (fields_of(make("baroclinic_wave", **keys)) for make in (compatible, model_of))
        low = theirs["pressure"] > 1e4
        return [np.std((ours[name] - theirs[name])[low]) for name in ("theta", "pressure", "u")]

    coarse = gaps(2)
    fine = gaps(4)
    assert (np.divide(coarse, fine) > (3, 2, 3)).all()
    assert (np.array(fine) < (0.2, 30, 0.1)).all()


def test_the_fastest_mode_is_lambs_wave():
    model = compatible("global_gravity_wave", mesh_elements=(1, 8), mesh_z=(0, 30e3), case_wind=0, case_amplitude=0)
    fields = fields_of(model)
    sound = np.sqrt(GAMMA * fields["pressure"] / fields["density"])
    assert sound.min() < model.stepper.waves.speeds.max() < sound.max() <= np.sqrt(GAMMA * GAS_CONSTANT * 301)


def test_the_unperturbed_jet_is_steady_to_second_order_in_the_layers():
    simulations = (
        compatible_simulation("baroclinic_channel", mesh_elements=(1, 4, layers), case_perturbation=0)
        for layers in (4, 8)
    )
    coarse, fine = (run_until(simulation, 3e4).errors(3e4)["v"] for simulation in simulations)
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.2)


def test_air_rises_over_a_warm_spot_as_its_layers_do():
    """Where there is no wind, w is the rate at which theta's surfaces rise."""
    keys = {"mesh_elements": (4, 3), "case_wind": 0, "case_half_width": 2e4, "case_amplitude": 0.1}
    model = take_steps(compatible_simulation("global_gravity_wave", **keys), 3)
    before = fields_of(model)
    model.step(0, 1)
    after = fields_of(model)
    lapse = before["theta"] * 1e-4 / 9.80616
    rising = (before["theta"] - after["theta"]) / lapse
    w = (before["w"] + after["w"]) / 2
    assert np.std(w - rising) < 0.1 * np.std(w)
