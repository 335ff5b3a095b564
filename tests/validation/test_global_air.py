"""Air on the sphere against theory and other models. Each test prints what it measured."""

import numpy as np
import pytest

from support import mass_drift, run

pytestmark = pytest.mark.validation
SPACES = pytest.mark.parametrize("space", ["dg", "cg"])
HOUR, DAY = 3600, 86400
# The least surface pressure (hPa) of another model at 158 km on days 8, 9 and 10.
CYCLONE = {8: 970.8, 9: 952.7, 10: 926.0}


@SPACES
def test_the_acoustic_ring_travels_at_the_speed_of_sound(space, tmp_path):
    """Scaled by the root of its circumference, the ring keeps its shape. It is timed from 45 to 135 degrees."""
    keys = {"output_gauges": (45, 0, 0, 135, 0, 0), "output_gauge_interval": 300, "run_end_time": 17 * HOUR}
    gauges = run("acoustic_wave", tmp_path, method_space=space, mesh_elements=(6, 2), **keys).gauges
    time, pressure = gauges["time"].values, gauges["surface_pressure"].values.T
    crests = []
    for series, latest in zip(pressure, (8 * HOUR, 16 * HOUR), strict=True):
        # The lowest vertical sound wave rings on; its period is far under that of the Lamb wave.
        near = (np.abs(time - time[np.where(time < latest, series, 0).argmax()]) < HOUR) & (time > 0)
        crests.append(np.polynomial.Polynomial.fit(time[near], series[near], 2).deriv().roots()[0])
    speed = np.pi / 2 * 6.37122e6 / (crests[1] - crests[0])
    print(f"speed {speed:.1f} m/s")
    assert speed == pytest.approx(347.19, rel=0.01)


@SPACES
@pytest.mark.parametrize("atmosphere", ["shallow", "deep"])
def test_the_unperturbed_jet_stays_steady(atmosphere, space, tmp_path):
    keys = {"case_perturbation": 0, "mesh_elements": (6, 6), "run_end_time": 5 * DAY, "physics_atmosphere": atmosphere}
    out = run("baroclinic_wave", tmp_path, method_space=space, **keys)
    drift, errors = np.abs(out.field("surface_pressure") - 1e5).max() / 100, out.summary["errors"]
    print(f"RMS error of u {errors['u']:.3f} and v {errors['v']:.3f} m/s; surface pressure within {drift:.2f} hPa")
    assert max(errors["u"], errors["v"]) < 0.28  # 1 % of the jet
    assert drift < 1


@SPACES
def test_the_baroclinic_wave_deepens_as_in_other_models(space, tmp_path):
    out = run("baroclinic_wave", tmp_path, method_space=space)
    least = {day: float(out.diagnostics["min_surface_pressure"].sel(time=day * DAY)) / 100 for day in range(6, 11)}
    print("least surface pressure", *(f"{value:.1f}" for value in least.values()), "hPa on days 6 to 10")
    assert {day: least[day] for day in CYCLONE} == pytest.approx(CYCLONE, abs=15)
    assert mass_drift(out) < 1e-13
