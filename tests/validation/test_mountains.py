"""Stratified flow against linear theory, with implicit steps."""

import numpy as np
import pytest

from gallery import Entry
from mountain_theory import hydrostatic_flux, linear_w, momentum_flux, settings_of
from support import mass_drift, run, run_until, simulation_of

pytestmark = pytest.mark.validation
SPACES = pytest.mark.parametrize("space", ["dg", "cg"])


@SPACES
@pytest.mark.parametrize(("case", "theory"), [("hydrostatic_mountain", 0.992), ("nonhydrostatic_mountain", 0.458)])
def test_momentum_flux_is_that_of_linear_theory(case, theory, space, tmp_path):
    out = run(case, tmp_path, method_space=space)
    fractions = momentum_flux(out, np.arange(500, 10001, 500)) / hydrostatic_flux(settings_of(out).case)
    entry = Entry(case, space)
    entry.note("momentum flux", f"{fractions.min():.3f} to {fractions.max():.3f}")
    entry.draw(out, "w")
    assert fractions == pytest.approx(theory, rel=0.03)
    assert mass_drift(out) < 1e-14


@pytest.mark.parametrize(("space", "coordinate"), [("dg", "gal_chen"), ("cg", "gal_chen"), ("dg", "sleve")])
def test_the_small_scales_of_schars_mountain_decay_with_height(space, coordinate, tmp_path):
    """Inconsistent metric terms would give spurious waves of the topography's 4 km wavelength at all heights."""
    out = run("schar_mountain", tmp_path, method_space=space, mesh_coordinate=coordinate)
    x = np.arange(-15e3, 15e3, 100)
    z = np.arange(4e3, 10e3, 250)
    w = out.sample("w", np.stack(np.meshgrid(x, z), axis=-1))
    theory = linear_w(settings_of(out).case, x, z)
    spectrum = np.abs(np.fft.rfft(w * np.hanning(len(x)))) ** 2
    short = np.sqrt(spectrum[:, np.fft.rfftfreq(len(x), 100) > 1 / 4500].sum() / spectrum.sum())
    correlation = np.corrcoef(w.ravel(), theory.ravel())[0, 1]
    entry = Entry("schar_mountain", f"{space}, SLEVE" if coordinate == "sleve" else space)
    entry.note("share of waves under 4.5 km long", f"{100 * short:.1f} %")
    entry.note("correlation with linear theory", f"{correlation:.3f}")
    entry.draw(out, "w")
    assert short < 0.03
    assert correlation > 0.9


@SPACES
@pytest.mark.parametrize("implicit", ["none", "vertical", "schur"])
def test_baldauf_and_brdar_converges_to_its_exact_solution(implicit, space):
    """The acoustic waves in the solution must be resolved too, so the step is short."""
    errors = []
    for refinement in (1, 2):
        keys = {"mesh_elements": (75 * refinement, 2 * refinement), "case_amplitude": 1e-5}
        keys |= {"method_space": space, "time_implicit": implicit, "time_dt": 0.5 / refinement}
        if implicit != "none":
            keys["time_scheme"] = "ark4"
        errors.append(run_until(simulation_of("baldauf_brdar", **keys), 100).errors(100)["w"])
    Entry("baldauf_brdar", space).note(f"`{implicit}`", f"{np.log2(errors[0] / errors[1]):.1f}")
    assert np.log2(errors[0] / errors[1]) > 3.5


def test_baldauf_and_brdar_with_its_default_settings(tmp_path):
    out = run("baldauf_brdar", tmp_path)
    Entry("baldauf_brdar", "dg").draw(out, "w")
    assert out.summary["errors"]["w"] < 0.02 * out.field("w").max()
