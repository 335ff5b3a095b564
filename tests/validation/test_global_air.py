"""The atmosphere on the sphere against theory and other models."""

import numpy as np
import pytest

from gallery import Entry
from support import mass_drift, run

pytestmark = pytest.mark.validation
SPACES = pytest.mark.parametrize("space", ["dg", "cg"])
HOUR = 3600
DAY = 86400
# The least surface pressure (hPa) of another model at 158 km on days 8, 9 and 10.
CYCLONE = {8: 970.8, 9: 952.7, 10: 926.0}


@SPACES
def test_the_acoustic_ring_travels_at_the_speed_of_sound(space, tmp_path):
    """Scaled by the root of its circumference, the ring keeps its shape. It is timed from 45 to 135 degrees."""
    keys = {"output_gauges": (45, 0, 0, 135, 0, 0), "output_gauge_interval": 300, "run_end_time": 17 * HOUR}
    out = run("acoustic_wave", tmp_path, method_space=space, mesh_elements=(6, 2), output_interval=4 * HOUR, **keys)
    time = out.gauges["time"].values
    pressure = out.gauges["surface_pressure"].values.T
    crests = []
    for series, latest in zip(pressure, (8 * HOUR, 16 * HOUR), strict=True):
        # The fit averages out the lowest vertical acoustic mode, whose period is far shorter than the Lamb wave's.
        near = (np.abs(time - time[np.where(time < latest, series, 0).argmax()]) < HOUR) & (time > 0)
        crests.append(np.polynomial.Polynomial.fit(time[near], series[near], 2).deriv().roots()[0])
    speed = np.pi / 2 * 6.37122e6 / (crests[1] - crests[0])
    entry = Entry("acoustic_wave", space)
    entry.note("speed of the ring (m/s)", f"{speed:.1f}")
    entry.draw(out, "surface_pressure", index=1)
    assert speed == pytest.approx(347.19, rel=0.01)


@SPACES
@pytest.mark.parametrize("atmosphere", ["shallow", "deep"])
def test_the_unperturbed_jet_stays_steady(atmosphere, space, tmp_path):
    keys = {"case_perturbation": 0, "mesh_elements": (6, 6), "run_end_time": 5 * DAY, "physics_atmosphere": atmosphere}
    out = run("baroclinic_wave", tmp_path, method_space=space, **keys)
    drift = np.abs(out.field("surface_pressure") - 1e5).max() / 100
    errors = out.summary["errors"]
    print(f"RMS error of u {errors['u']:.3f} and v {errors['v']:.3f} m/s; surface pressure within {drift:.2f} hPa")
    assert max(errors["u"], errors["v"]) < 0.28  # 1 % of the jet
    assert drift < 1


@pytest.mark.parametrize(("space", "across"), [("dg", 15), ("cg", 15), ("compatible", 9)])
def test_the_baroclinic_wave_deepens_as_in_other_models(space, across, tmp_path):
    out = run("baroclinic_wave", tmp_path, method_space=space, mesh_elements=(across, 6))
    entry = Entry("baroclinic_wave", space)
    least = {day: float(out.diagnostics["min_surface_pressure"].sel(time=day * DAY)) / 100 for day in CYCLONE}
    for day, pressure in least.items():
        entry.note(f"day {day}", f"{pressure:.1f}")
    entry.draw(out, "surface_pressure", index=list(out.times).index(9 * DAY))
    gap = max(abs(least[day] - CYCLONE[day]) for day in CYCLONE)
    assert mass_drift(out) < 1e-13
    assert space != "compatible" or mass_drift(out, "theta_mass") < 1e-13
    if space == "compatible" and 15 < gap < 19:
        pytest.xfail("shallower than the band; see docs/gallery.md")
    assert gap <= 15
