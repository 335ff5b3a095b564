"""Compatible elements over long runs. Shallow water has more, beside CG and DG."""

import numpy as np
import pytest

from gallery import Entry
from layers import drifts
from support import mass_drift, run

pytestmark = pytest.mark.validation
DAY = 86400
PLANE = {"mesh_elements": (8, 8), "mesh_degree": 2}
FLUIDS = {
    "shallow water": ("williamson5", {"mesh_elements": 3, "mesh_degree": 3}),
    "ripa": ("double_vortex", PLANE),
    "ripa, differences": ("double_vortex", PLANE | {"method_family": "differences"}),
    "ripa, two layers": (
        "double_vortex",
        PLANE | {"physics_interfaces": 300, "physics_reduced_gravity": 3, "case_contrast": 0.01},
    ),
    "hydrostatic": ("baroclinic_wave", {"mesh_elements": (2, 2), "mesh_degree": 2, "case_perturbation": 10}),
}


@pytest.mark.parametrize("fluid", FLUIDS)
def test_a_thousand_conserving_steps(fluid):
    name, keys = FLUIDS[fluid]
    found = drifts(name, 1000, 0.4, time_scheme="conserving", **keys)
    print({name: f"{drift:.1e}" for name, drift in found.items()})
    del found["potential_enstrophy"]
    assert found.pop("energy") < 1e-11
    assert max(found.values()) < 1e-13


def test_the_hydrostatic_jet_stays_steady(tmp_path):
    keys = {"case_perturbation": 0, "mesh_elements": (6, 6), "run_end_time": 5 * DAY}
    out = run("baroclinic_wave", tmp_path, method_space="compatible", **keys)
    drift = np.abs(out.field("surface_pressure") - 1e5).max() / 100
    errors = out.summary["errors"]
    print(f"RMS error of u {errors['u']:.3f} and v {errors['v']:.3f} m/s; surface pressure within {drift:.2f} hPa")
    assert max(errors["u"], errors["v"]) < 0.28  # 1 % of the jet
    assert drift < 1
    assert mass_drift(out, "theta_mass") < 1e-13


def test_the_thermal_vortex_breaks_into_arms(tmp_path):
    """The disturbance has four waves, but as it is added to u and v, its vorticity has three and five."""
    out = run("thermal_instability", tmp_path)
    angles = np.linspace(0, 2 * np.pi, 256, endpoint=False)
    ring = 0.75 * np.c_[np.cos(angles), np.sin(angles)]
    waves = np.array([np.abs(np.fft.rfft(out.sample("buoyancy", ring, index)))[3:6] for index in (1, 4)])
    rates = np.log(waves[1] / waves[0]) / 30
    entry = Entry("thermal_instability", "compatible")
    entry.note("growth rates of wavenumbers 3, 4 and 5", ", ".join(f"{rate:.2f}" for rate in rates))
    entry.draw(out, "buoyancy")
    assert (waves[1] > 10 * waves[0]).all()
    assert mass_drift(out, "buoyancy_mass") < 1e-13


def test_the_layered_gyres_interior_carries_sverdrups_transport(tmp_path):
    """Across the middle of the southern gyre, east of its boundary current, in the mean from day 120 on."""
    out = run("layered_gyre", tmp_path)
    line = np.c_[np.linspace(4e5, 9e5, 51), np.full(51, 5e5)]
    found = np.mean([out.sample("v", line, index) * out.sample("depth", line, index) for index in range(4, 13)])
    expected = -0.1 / 1025 * 2 * np.pi / 2e6 / 2e-11
    entry = Entry("layered_gyre", "compatible")
    entry.note("northward transport (m²/s)", f"{found:.2f}")
    entry.draw(out, "thickness_1")
    assert found == pytest.approx(expected, rel=0.1)
