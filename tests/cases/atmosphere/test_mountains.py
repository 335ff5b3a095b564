"""Mountain waves, and the linear theory by which they are judged."""

import numpy as np
import pytest

from mountain_theory import buoyancy_frequency, hydrostatic_flux, linear_flux, linear_w, momentum_flux
from numa.cases.atmosphere.mountains import HydrostaticMountain, NonhydrostaticMountain, ScharMountain
from numa.core.errors import InputError
from support import fields_of, model_of, positions_of, run, simulation_of, take_steps

CASES = HydrostaticMountain(), NonhydrostaticMountain(), ScharMountain()
SMALL = {"mesh_elements": (20, 6), "time_implicit": "none"}
every_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)


@pytest.mark.parametrize(("case", "scale", "fraction"), [(CASES[0], -0.4286, 0.992), (CASES[1], -0.09773, 0.458)])
def test_linear_theory_gives_the_known_flux(case, scale, fraction):
    assert hydrostatic_flux(case) == pytest.approx(scale, rel=2e-4)
    assert linear_flux(case) / hydrostatic_flux(case) == pytest.approx(fraction, abs=5e-4)


@every_case
def test_linear_waves_follow_the_ground(case):
    x = case.half_width * np.linspace(-3, 3, 41)
    slope = case.ridge(x + 0.5) - case.ridge(x - 0.5)
    assert linear_w(case, x, [0])[0] == pytest.approx(case.wind * slope, abs=1e-4 * case.wind * slope.max())


@pytest.mark.parametrize("wind", [20, -20])
def test_linear_waves_over_a_very_wide_ridge_are_queneys(wind):
    case = HydrostaticMountain(half_width=1e6, wind=wind)
    z = np.linspace(0, 9000, 7)[:, None]
    x = np.linspace(-3, 3, 21)
    phase = buoyancy_frequency(case) * z / wind
    slope = (1j * np.exp(1j * phase) / (1 - 1j * x) ** 2).real * np.exp(9.81 * z / (2 * 287 * 250))
    assert linear_w(case, 1e6 * x, z[:, 0]) * 1e6 / wind == pytest.approx(slope, abs=1e-3)


@every_case
@pytest.mark.parametrize("elements", [(20, 6), (20, 2, 3)])
def test_the_mesh_stands_on_the_ridge_in_a_uniform_wind(case, elements):
    model = model_of(case.name, **SMALL | {"mesh_elements": elements})
    ground = positions_of(model)[:: elements[-1], : 5 ** (len(elements) - 1)]
    assert ground[..., -1] == pytest.approx(case.ridge(ground[..., 0]), abs=1e-9)
    fields = fields_of(model)
    assert fields["u"] == pytest.approx(case.wind)
    assert fields["pressure"] == pytest.approx(case.background(positions_of(model)[..., -1], 9.81).pressure)


def test_air_at_rest_stays_at_rest_over_schars_mountain():
    model = take_steps(simulation_of("schar_mountain", **SMALL, case_wind=0), 10)
    assert np.abs(fields_of(model)["w"]).max() < 1e-11


def test_no_wind_blows_into_walls():
    model = model_of("schar_mountain", **SMALL, mesh_periodic="y")
    assert not fields_of(model)["u"].any()
    assert "periodic or open" in model.problem.notes[0]


def test_a_topography_file_replaces_the_ridge(tmp_path):
    x, y = np.meshgrid(np.linspace(-30e3, 30e3, 13), np.linspace(-20e3, 20e3, 9))
    np.savetxt(tmp_path / "plateau.xyz", np.column_stack([x.ravel(), y.ravel(), np.full(x.size, 70)]))
    model = model_of("schar_mountain", **SMALL, case_relief=tmp_path / "plateau.xyz", case_positive="up")
    assert positions_of(model)[::6, :5, 1] == pytest.approx(70)


def test_a_top_above_the_atmosphere_is_refused():
    with pytest.raises(InputError, match="past the top"):
        model_of("schar_mountain", **SMALL, mesh_z=(0, 40e3))


def test_the_flux_just_above_the_ridge_nears_linear_theory(tmp_path):
    keys = {"mesh_elements": (24, 6), "mesh_z": (0, 18e3), "physics_sponge_top": 9e3, "time_implicit": "none"}
    out = run("hydrostatic_mountain", tmp_path, run_end_time=5000, **keys)
    assert momentum_flux(out, [300], 0) == pytest.approx(0, abs=1e-12)
    assert momentum_flux(out, [300]) == pytest.approx(linear_flux(CASES[0]), rel=0.1)
    x = np.linspace(-20e3, 20e3, 21)
    z = np.array([300, 1000])
    expected = linear_w(CASES[0], x, z)
    assert out.sample("w", np.stack(np.meshgrid(x, z), axis=-1)) == pytest.approx(expected, abs=0.1 * expected.max())
