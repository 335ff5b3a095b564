"""Forcing, boundary data and coefficients that vary in space and time."""

import shutil

import numpy as np
import pytest
import xarray

import numa
from numa.physics.thermodynamics.constants import WATER_DENSITY
from support import ROOT, command, needs_p4est
from user_cases import finish, simulate, user_case

GRAVITY = 10
POND = {"mesh.elements": 2, "mesh.periodic": ("x", "y"), "physics.gravity": GRAVITY, "run.end_time": 40}
CHANNEL = {"mesh.x": (0, 4000), "mesh.y": (0, 100), "mesh.elements": (40, 1), "physics.gravity": GRAVITY}


def still_water():
    return {"depth": 10}


@pytest.mark.parametrize(
    ("model", "settings", "order"),
    [
        ("shallow_water", {"time.scheme": "ssprk104"}, 4),
        ("shallow_water", {"time.scheme": "lsrk54", "method.space": "cg"}, 4),
        ("atmosphere", {"time.scheme": "ssprk43", "method.stabilization": "none"}, 3),
        ("atmosphere", {"time.implicit": "hevi", "time.scheme": "ars343", "method.stabilization": "none"}, 3),
    ],
)
def test_forcing_has_the_order_of_the_time_scheme(model, settings, order):
    def error(dt):
        grid = {"mesh.elements": (1, 1), "mesh.degree": 2, "mesh.periodic": "x", "time.dt": dt, "run.end_time": 4}
        start = still_water if model == "shallow_water" else lambda: {}
        simulation = simulate(model, grid | settings, initial=start, forcing=lambda time: {"u": np.exp(-time)})
        return np.abs(finish(simulation).field("u") - (1 - np.exp(-4))).max()

    assert np.log2(error(0.5) / error(0.25)) > order - 0.3


def test_all_kinds_of_source_give_one_forcing(tmp_path):
    (tmp_path / "table.csv").write_text("time,u\n0,0\n20,0.02\n40,0.04\n")
    rates = xarray.DataArray([[0, 0], [0.04, 0.04]], {"time": [0.0, 40], "x": [0.0, 1e3]}, ("time", "x"))
    rates.time.attrs["units"] = "seconds"
    rates.to_dataset(name="rate").to_netcdf(tmp_path / "grid.nc")
    other = user_case("shallow_water", initial=still_water, forcing={"v": 1e-3})
    numa.run(other, POND | {"run.output_dir": tmp_path / "other"})
    sources = [
        0.02,
        lambda time: time / 1000,
        numa.Field(lambda time: time / 1000, interval=15),
        tmp_path / "table.csv",
        numa.Field(tmp_path / "grid.nc", "rate"),
        numa.Field(tmp_path / "other", "v"),
    ]
    for source in sources:
        simulation = finish(simulate("shallow_water", POND, initial=still_water, forcing={"u": source}))
        np.testing.assert_allclose(simulation.field("u"), 0.8, rtol=1e-12)
    with pytest.raises(numa.InputError, match=r"after the end of .*table.csv"):
        simulate("shallow_water", POND | {"run.end_time": 41}, initial=still_water, forcing={"u": sources[3]})


def test_an_update_interval_spares_calls():
    times = set()

    def forcing(time):
        times.add(time)
        return {"u": 0}

    finish(
        simulate(
            "atmosphere", {"mesh.elements": (2, 2), "run.end_time": 25, "case.update_interval": 10}, forcing=forcing
        )
    )
    assert times == {0, 10, 20, 30}


def test_a_forcing_keeps_its_own_default_arguments():
    def forcing(u, dt=80):
        return {"u": (1 - u) / dt}

    simulation = finish(simulate("shallow_water", POND | {"time.dt": 0.5}, initial=still_water, forcing=forcing))
    np.testing.assert_allclose(simulation.field("u"), 1 - (1 - 0.5 / 80) ** 80, rtol=1e-12)


def test_a_field_may_be_singular_between_the_nodes():
    def roughness(x, y):
        return {"manning": 1 / np.hypot(x - 500, y - 500)}

    simulation = simulate("shallow_water", POND | {"mesh.elements": 3}, initial=still_water, coefficients=roughness)
    assert finish(simulation).time == 40


def test_rain_that_starts_late_still_falls():
    def forcing(time):
        return {"u": 0.01} | ({"depth": 0.1} if time > 20 else {})

    simulation = finish(simulate("shallow_water", POND | {"time.dt": 2}, initial=still_water, forcing=forcing))
    np.testing.assert_allclose(simulation.field("depth"), 12, rtol=1e-12)
    np.testing.assert_allclose(simulation.field("u"), 0.4, rtol=1e-12)


@pytest.mark.parametrize(
    "settings",
    [{}, {"physics.equations": "total_energy"}, {"physics.microphysics": "adjustment"}, {"method.quadrature": "exact"}],
)
def test_prescribed_heating_raises_theta_at_its_rate(settings):
    grid = {"mesh.elements": (2, 2), "physics.gravity": 0, "run.end_time": 10}
    moist = "physics.microphysics" in settings
    forcing = {"theta": 0.5, "u": 0.1} | ({"qv": 1e-4} if moist else {})
    simulation = simulate(
        "atmosphere", grid | settings | {"mesh.periodic": "x"}, background=lambda: {"theta": 300}, forcing=forcing
    )
    density = simulation.field("density")
    finish(simulation)
    np.testing.assert_allclose(simulation.field("theta"), 305, rtol=1e-9)
    np.testing.assert_allclose(simulation.field("density"), density, rtol=1e-12)


@pytest.mark.parametrize("settings", [{}, {"method.space": "cg"}, {"amr.max_level": 1, "amr.threshold": 1e-4}])
def test_a_moving_pressure_raises_proudmans_wave(settings):
    """The surface is the inverse barometer over 1 - U^2 / c^2, plus two free waves (Proudman 1929)."""
    if "amr.max_level" in settings:
        needs_p4est()
        settings = settings | {"amr.indicator": "threshold"}
    speed = 5
    celerity = 10

    def head(x):
        return 1e-3 * np.exp(-(((x - 1500) / 200) ** 2))

    def pressure(x, time):
        return 101325 - WATER_DENSITY * GRAVITY * head(x - speed * time)

    simulation = simulate(
        "shallow_water",
        CHANNEL | {"run.end_time": 80} | settings,
        bathymetry=lambda: -10,
        coefficients={"air_pressure": pressure},
    )
    x = finish(simulation).coordinates()[..., 0]
    froude = speed / celerity
    exact = head(x - 400) / (1 - froude**2) - head(x - 800) / (2 - 2 * froude) - head(x + 800) / (2 + 2 * froude)
    np.testing.assert_allclose(simulation.field("surface"), exact, atol=5e-6)
    np.testing.assert_allclose(simulation.field("bed"), -10, rtol=1e-14)


def test_an_inverse_barometer_stays_at_rest_on_a_southern_patch():
    def anomaly(longitude, latitude):
        return -2000 * np.exp(-((longitude - 179) ** 2 + (latitude + 40) ** 2) / 4)

    simulation = simulate(
        "global shallow_water",
        {"case.longitude": (175, -175), "case.latitude": (-45, -35), "physics.gravity": GRAVITY, "run.end_time": 3000},
        bathymetry=lambda latitude: -100 + 5 * (latitude + 40),
        initial=lambda longitude, latitude: {"surface": -anomaly(longitude, latitude) / (WATER_DENSITY * GRAVITY)},
        coefficients=lambda longitude, latitude: {"air_pressure": 1e5 + anomaly(longitude, latitude)},
    )
    assert simulation.field("surface").max() > 0.19
    assert finish(simulation).field("max_speed").max() < 1e-12


def test_wind_stress_and_roughness_follow_their_fields():
    stress = {"wind_stress_y": lambda time: time / 10}
    pushed = finish(simulate("shallow_water", POND, initial=still_water, coefficients=stress))
    np.testing.assert_allclose(pushed.field("v"), 80 / (WATER_DENSITY * 10), rtol=1e-12)
    roughness = {"manning": lambda time: 0.01 * np.sqrt(time)}
    settings = POND | {"time.dt": 0.5}
    slowed = finish(simulate("shallow_water", settings, initial=lambda: {"depth": 1, "u": 1}, coefficients=roughness))
    np.testing.assert_allclose(slowed.field("u"), 1 / (1 + GRAVITY * 1e-4 * 40**2 / 2), rtol=1e-3)


@pytest.mark.parametrize("depth", np.geomspace(1e-2, 1e4, 7))
def test_mannings_friction_is_exact_at_any_depth(depth):
    """The roughness makes the friction du/dt = -0.001 u^2 at every depth, so the velocities agree to round-off."""

    def speed(depth):
        roughness = {"manning": np.sqrt(1e-3 * depth ** (4 / 3) / GRAVITY)}
        settings = POND | {"time.dt": 0.01, "run.end_time": 0.1, "physics.dry_depth": 1e-6}
        start = {"depth": depth, "u": 100}
        return finish(simulate("shallow_water", settings, initial=lambda: start, coefficients=roughness)).field("u")

    np.testing.assert_allclose(speed(depth), speed(1), rtol=2e-14)
    np.testing.assert_allclose(speed(depth), 100 / 1.01, rtol=1e-9)


def test_an_inlet_varies_along_the_boundary():
    """A cosine across a channel of width W travels with the wavenumber sqrt(omega^2 / c^2 - pi^2 / W^2)."""

    def surface(x, y, time):
        wavenumber = np.sqrt((0.1 / 10) ** 2 - (np.pi / 500) ** 2)
        return 1e-3 * np.cos(np.pi * y / 500) * np.cos(wavenumber * x - 0.1 * time)

    def initial(x, y):
        wavenumber = np.sqrt((0.1 / 10) ** 2 - (np.pi / 500) ** 2)
        v = -1e-3 * GRAVITY * np.pi / 500 / 0.1 * np.sin(np.pi * y / 500) * np.sin(wavenumber * x)
        return {"surface": surface(x, y, 0), "u": GRAVITY * wavenumber / 0.1 * surface(x, y, 0), "v": v}

    settings = {"mesh.y": (0, 500), "mesh.elements": 10, "physics.gravity": GRAVITY, "run.end_time": 70}
    simulation = simulate(
        "shallow_water",
        settings | {"case.inlet": ("west", "east")},
        bathymetry=lambda: -10,
        initial=initial,
        boundary={"surface": surface},
    )
    x, y = finish(simulation).coordinates().T
    np.testing.assert_allclose(simulation.field("surface").T, surface(x, y, 70), atol=2e-5)


@pytest.mark.parametrize("settings", [{}, {"time.implicit": "hevi"}, {"physics.sponge_sides": 2000}])
def test_the_wind_brings_in_what_the_boundary_gives(settings):
    def dye(x, z, time):
        return (1 + z / 1e4) * np.sin((x - 100 * time) / 2000)

    grid = {"mesh.elements": (10, 1), "mesh.x": (0, 1e4), "physics.open": ("left", "right"), "run.end_time": 60}
    simulation = simulate(
        "atmosphere",
        grid | settings | {"method.stabilization": "none"},
        tracers={"dye": None},
        background=lambda: {"u": 100},
        initial=lambda x, z: {"dye": dye(x, z, 0)},
        boundary={"dye": dye},
    )
    x, z = finish(simulation).coordinates().T
    np.testing.assert_allclose(simulation.field("dye").T, dye(x, z, 60), atol=2e-3)


def test_a_sponge_relaxes_to_the_boundary_data_of_the_moment():
    settings = {"mesh.elements": (1, 2), "mesh.periodic": "x", "physics.gravity": 0, "run.end_time": 30}
    settings |= {"physics.sponge_top": 4000, "physics.sponge_rate": 0.1, "method.stabilization": "none"}
    simulation = finish(simulate("atmosphere", settings, boundary=lambda time: {"u": time / 10}))
    assert simulation.sample("u", [[0, 1e4]])[0] == pytest.approx(3 - (1 - np.exp(-3)), rel=1e-5)
    assert abs(simulation.sample("u", [[0, 1e3]])[0]) < 1e-9


def test_a_users_law_takes_coefficients_and_boundary_data_in_time(tmp_path):
    """With c^2 = 1 + t, dp/dt = -du/dx and du/dt = -d(c^2 p)/dx have the solution p = x and u = -(t + t^2 / 2)."""
    shutil.copy(ROOT / "examples/acoustics.pyx", tmp_path)
    simulation = simulate(
        str(tmp_path / "acoustics.pyx"),
        {"mesh.elements": (3, 2), "physics.open": "all", "run.end_time": 1},
        initial=lambda x: {"p": x},
        coefficients={"c": lambda time: np.sqrt(1 + time)},
        boundary={"u": lambda time: -time - time**2 / 2},
    )
    np.testing.assert_allclose(finish(simulation).field("u"), -1.5, rtol=1e-4)


@pytest.mark.slow
def test_a_moving_field_follows_adaptation_restarts_and_ranks(tmp_path):
    needs_p4est()
    words = [ROOT / "examples/meteotsunami.py", "mesh.elements=9", "amr.max_level=1", "amr.indicator=threshold"]
    words += ["amr.threshold=0.002", "amr.steps=2", "output.interval=600", "case.update_interval=170"]
    jobs = [
        (["run.end_time=1200", "run.output_dir=whole"], None),
        (["run.end_time=600", "run.output_dir=parts"], 2),
        (["run.end_time=1200", "run.output_dir=parts", "--restart"], 3),
    ]
    for arguments, ranks in jobs:
        result = command(*words, *arguments, ranks=ranks, cwd=tmp_path)
        assert result.returncode == 0, result.stderr
    whole = numa.open(tmp_path / "whole")
    assert len(whole.field("surface")) > 27
    np.testing.assert_array_equal(numa.open(tmp_path / "parts").field("surface"), whole.field("surface"))


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ({"coefficients": {"air_pressure": 1013}}, "in Pa"),
        ({"coefficients": {"pressure": 1e5}}, "did you mean air_pressure"),
        ({"coefficients": {"manning": -0.1}}, "cannot be -0.1"),
        ({"coefficients": {"manning": "nowhere.nc"}}, "nowhere.nc"),
        ({"forcing": {"u": [1, 2]}}, "source of a Field"),
        ({"forcing": {"u": lambda depth: depth}}, "cannot be given depth"),
        ({"forcing": {"theta": 1}}, "cannot give theta"),
    ],
)
def test_a_faulty_field_is_refused_at_the_start(names, words):
    with pytest.raises(numa.InputError, match=words):
        simulate("shallow_water", POND, initial=still_water, **names)
