"""The base states, restarts and refusals of the moist cases."""

import numpy as np
import pytest

import numa
from support import data_file, fields_of, model_of, positions_of, run, simulation_of, take_steps
from tracer_settings import TRACER_RUNS

SOUNDINGS = [
    "cm1_bryan_morrison.input_sounding",
    "wrf_squall2d_x.input_sounding",
    "wrf_supercell_quarter_ss.input_sounding",
    "wyoming_OUN_1999050400.csv",
    "wyoming_OUN_1999050400.html",
    "wyoming_high_alt.html",
]


def column(**keys):
    model = model_of("squall_line", mesh_elements=(1, 60), mesh_stretch=1, case_amplitude=0, **keys)
    return positions_of(model)[..., 1], fields_of(model)


def test_the_storms_atmosphere_is_weisman_and_klemps_and_hydrostatic():
    z, fields = column()
    low = z < 12e3
    kelvin = fields["temperature"]
    assert fields["theta"][low] == pytest.approx(300 + 43 * (z[low] / 12e3) ** 1.25, abs=0.01)
    vapour = 611.2 * np.exp(17.67 * (kelvin - 273.15) / (kelvin - 29.65))
    humidity = 1 - 0.75 * np.minimum(z / 12e3, 1) ** 1.25
    assert fields["qv"] == pytest.approx(
        np.minimum(0.014, humidity * 287 / 461.5 * vapour / (fields["pressure"] - vapour)), rel=3e-3
    )
    weight = 9.81 * (fields["density"] * (1 + fields["qv"]))[:, ::5] @ np.array([9, 49, 64, 49, 9]) * 400 / 180
    assert fields["pressure"][:, 0] - fields["pressure"][:, -1] == pytest.approx(weight, rel=1e-5)


def test_a_short_sounding_is_refused_with_the_choices_or_continued(tmp_path):
    path = tmp_path / "short"
    path.write_text("1000 300 5\n5000 320 1 3 0\n10000 340 0.01 8 0\n")
    with pytest.raises(
        numa.InputError, match=r"ends at 10000 m.*lower the top.*above_sounding='isothermal'.*add levels"
    ):
        run("squall_line", tmp_path / "out", case_sounding=path)
    z, fields = column(case_sounding=path, case_above_sounding="isothermal")
    assert np.ptp(fields["temperature"][z >= 1e4]) < 0.01
    assert fields["u"][z >= 1e4] == pytest.approx(8)


@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize("name", SOUNDINGS)
def test_every_real_sounding_starts_a_run(name, space):
    keys = {"case_sounding": data_file(f"soundings/{name}"), "case_above_sounding": "isothermal", "method_space": space}
    end = take_steps(simulation_of("squall_line", mesh_elements=(8, 8), **keys), 50).diagnostics()
    assert 0.01 < end["max_w"] < 5
    assert min(end["min_qv"], end["min_qc"], end["min_qr"]) >= 0


def test_the_held_suarez_case_runs_with_microphysics():
    simulation = simulation_of("held_suarez", mesh_elements=(1, 4), physics_microphysics="kessler")
    water = simulation.diagnostics()["water"]
    assert water > 0
    assert take_steps(simulation, 3).diagnostics()["water"] == pytest.approx(water, rel=1e-11)


def test_the_moist_jet_is_balanced():
    keys = {"mesh_elements": (2, 6, 6), "case_perturbation": 0}
    moist, dry = (
        take_steps(simulation_of("moist_channel", **keys, physics_microphysics=kind), 30)
        for kind in ("kessler", "none")
    )
    assert fields_of(moist)["qv"].max() == pytest.approx(0.016 / 0.984, rel=0.01)
    assert np.abs(fields_of(moist)["v"]).max() < 2 * np.abs(fields_of(dry)["v"]).max() < 0.1


@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize("name", TRACER_RUNS)
def test_rain_and_tracers_survive_a_restart_bit_for_bit(name, space, tmp_path):
    keys = TRACER_RUNS[name] | {"method_space": space}
    run(folder=tmp_path / "parts", **keys | {"run_max_steps": 20})
    resumed = run(folder=tmp_path / "parts", resume=True, **keys | {"run_max_steps": 30})
    whole = run(folder=tmp_path / "whole", **keys | {"run_max_steps": 30})
    for field in whole.fields:
        assert np.array_equal(resumed.field(field), whole.field(field)), field
    assert "rain" not in whole.fields or whole.field("rain").max() > 0


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("moist_bubble", {"physics_equations": "total_energy"}, "cannot be total_energy in moist air"),
        ("moist_bubble", {"method_stabilization": "subcell"}, "cannot be subcell in moist air"),
        ("moist_bubble", {"mesh_z": (0, 4e4)}, "past the top"),
        ("squall_line", {"method_quadrature": "exact", "method_limiter": "none"}, "cannot be exact with rain"),
        ("squall_line", {"physics_gravity": 100}, "past the top"),
        ("acoustic_wave", {"physics_microphysics": "kessler"}, "this air is dry"),
        ("slotted_cylinder", {"time_implicit": "schur"}, "cannot be schur in the case"),
        ("slotted_cylinder", {"method_stabilization": "smagorinsky"}, "cannot be smagorinsky in the case"),
        ("slotted_cylinder", {"case_tracers": ()}, "nothing to carry"),
    ],
)
def test_what_cannot_run_is_refused(name, keys, message, tmp_path):
    with pytest.raises(numa.InputError, match=message):
        run(name, tmp_path / "out", **keys)
