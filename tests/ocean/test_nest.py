import numpy as np
import pytest

import numa
from numa.cases.ocean.parents import SyntheticParent
from numa.data.parent import read_parent
from oceans import REAL_BOXES, errors_against_parent, ocean_of
from parent_files import write_levels, write_roms
from support import data_file, fields_of, run, run_until

SMALL = {"mesh_degree": 2, "case_longitude": (10.4, 10.6), "case_latitude": (40.4, 40.6)}
HOUR = 3600.0


@pytest.mark.parametrize("write", [write_levels, write_roms])
@pytest.mark.parametrize("elements", [(2, 2, 2), (3, 2)])
def test_a_nest_starts_as_its_parent_at_the_date_that_is_given(write, elements, tmp_path):
    def temperature(lon, lat, z, t):
        return 15 + 2 * (lon - 10.5) - 3 * (lat - 40.5) + 0.01 * z + t / 86400

    write(tmp_path / "parent.nc", times=(0, 86400), temperature=temperature, u=0.2, v=-0.1, surface=0.3, depth=200)
    keys = SMALL | {"case_longitude": (10.6, 10.4), "case_start": "2020-01-01 06:00", "run_end_time": 0}
    out = run("nested_ocean", tmp_path / "out", case_parent=tmp_path / "parent.nc", mesh_elements=elements, **keys)
    if len(elements) == 3:
        points = np.array([[10.45, 40.58, -70], [10.57, 40.41, -150]])
        u = 0.2
        v = -0.1
        lon, lat, z = points.T
    else:  # from the south-east corner to the north-west one
        fraction = np.array([0.25, 0.9])
        z = np.array([-70, -150])
        span = complex(-np.cos(np.radians(40.5)), 1)
        points = np.c_[fraction * out.coordinates()[..., 0].max(), z]
        lon = 10.6 - 0.2 * fraction
        lat = 40.4 + 0.2 * fraction
        u, v = (part((0.2 - 0.1j) * abs(span) / span) for part in (np.real, np.imag))
    assert out.sample("temperature", points) == pytest.approx(temperature(lon, lat, z, 6 * HOUR), abs=0.02)
    for name, value in (("u", u), ("v", v), ("surface", 0.3), ("bed", -200)):
        assert out.sample(name, points) == pytest.approx(value, abs=1e-3)


@pytest.mark.parametrize("elements", [(2, 2, 2), (3, 2)])
def test_the_volume_follows_the_parents_surface_whatever_its_currents_bring(elements, tmp_path):
    def converging(lon, lat, z, t):
        return 10.5 - lon + 0 * z

    write_levels(
        tmp_path / "parent.nc",
        times=(0, 86400),
        u=converging,
        surface=lambda lon, lat, t: t / 86400 + 0 * lon,
        depth=200,
    )
    simulation = ocean_of("nested_ocean", case_parent=tmp_path / "parent.nc", mesh_elements=elements, **SMALL)
    before = simulation.diagnostics()["volume"]
    assert run_until(simulation, 2 * HOUR).diagnostics()["volume"] / before - 1 == pytest.approx(1 / 12 / 200, rel=1e-5)


def test_warm_water_comes_in_through_an_open_side_at_the_speed_of_the_current(tmp_path):
    def front(lon, lat, z, t):
        return 15 + 1e-5 * (0.5 * t - (lon - 10.4) * 84.55e3) + 0 * z

    write_levels(tmp_path / "parent.nc", times=(0, 86400), temperature=front, u=0.5, v=0, depth=200)
    keys = SMALL | {"case_latitude": (40.5, 40.5), "physics_sponge_rate": 1e-9, "physics_equation_of_state": "linear"}
    keys |= {"physics_thermal_expansion": 1e-12, "case_parent": tmp_path / "parent.nc", "mesh_elements": (3, 1)}
    simulation = ocean_of("nested_ocean", **keys)
    before = simulation.field("temperature")
    assert fields_of(run_until(simulation, 12 * HOUR))["temperature"] - before == pytest.approx(0.216, abs=1e-3)


def test_a_sponge_absorbs_the_internal_waves_that_leave():
    def remaining_energy(**keys):
        def bump(setup):
            def initial(points):
                x = points[..., 0]
                z = points[..., 1]
                return setup.background(z + 20 * np.exp(-((x / 15e3) ** 2)) * np.sin(np.pi * z / 1000))

            return {"initial": initial}

        quiet = {"mesh_elements": (16, 4), "mesh_degree": 3, "case_height": 0, "physics_tide_current": (0, 0)}
        simulation = ocean_of("solitary_waves", bump, case_thickness=200, **quiet, **keys)
        return run_until(simulation, 1.5e5).diagnostics()["kinetic_energy"]

    with_sponge = remaining_energy(physics_sponge_sides=50e3, physics_sponge_rate=5e-4)
    assert with_sponge < 0.1 * remaining_energy(physics_sponge_rate=1e-12)


def test_the_synthetic_eddy_drifts_as_in_its_parent(tmp_path):
    out = run("nested_ocean", tmp_path, mesh_elements=(3, 3, 3), physics_hydrostatic=True, run_end_time=43200)
    errors = errors_against_parent(out, SyntheticParent(), -1)
    assert errors["temperature"] < 0.3
    assert errors["u"] < 0.3


def test_bathymetry_files_replace_the_parents_bed(tmp_path):
    lon, lat = np.meshgrid(np.linspace(-5, -3, 41), np.linspace(35, 37, 41))
    np.savetxt(
        tmp_path / "bed.xyz",
        np.c_[lon.ravel(), lat.ravel(), -500 + 200 * (lon.ravel() + 4)],
        header="lon lat elevation",
        comments="",
    )
    out = run(
        "nested_ocean", tmp_path / "out", case_bathymetry=tmp_path / "bed.xyz", mesh_elements=(4, 4, 1), run_end_time=0
    )
    assert out.sample("bed", [[-4.1, 36], [-4, 35.8]]) == pytest.approx([-520, -500], abs=0.5)


@pytest.mark.parametrize("name", REAL_BOXES)
def test_real_parents_start_a_nest(name, tmp_path):
    box = dict(zip(("case_longitude", "case_latitude"), REAL_BOXES[name], strict=True))
    path = data_file(f"ocean_parent/{name}")
    out = run(
        "nested_ocean",
        tmp_path,
        case_parent=path,
        mesh_elements=(3, 3, 4),
        physics_hydrostatic=True,
        run_max_steps=3,
        **box,
    )
    errors = errors_against_parent(out, read_parent(path), 0)
    assert max(errors.values()) < 0.3
    assert np.abs(out.field("u")).max() < 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"case_longitude": (-11, -10)},
            "case.longitude reaches outside .* longitude -10.3.* latitude 43.6.* 2022-02-07",
        ),
        ({"case_latitude": (44, 45)}, "case.latitude reaches outside .* latitude 43.6"),
        ({"case_latitude": (44, 44)}, "case.latitude leaves the nest no width"),
        ({"run_end_time": 90000}, "run.end_time is after the end of .* to 2022-02-07 .* at most 86400 s"),
        ({"case_start": "2022-02-07 00:00"}, "run.end_time is after the end of .* at most 43200 s"),
        ({"case_start": "2022-02-01"}, "case.start is outside .* 2022-02-06"),
        ({"case_start": "Monday"}, "case.start cannot be 'Monday'; write a date as '2022-02-06 12:00'"),
    ],
)
def test_a_box_or_a_time_outside_the_parent_is_refused_with_its_extent(keys, message, tmp_path):
    with pytest.raises(numa.InputError, match=message):
        run("nested_ocean", tmp_path / "out", case_parent=data_file("ocean_parent/cmems_ibi_galicia.nc"), **keys)
    assert not (tmp_path / "out").exists()


def test_a_little_land_is_noted_and_much_is_refused(tmp_path, capsys):
    write_levels(tmp_path / "parent.nc", times=(0, 86400), depth=200, land=lambda lon, lat: lon > 10.55)
    keys = SMALL | {"case_parent": tmp_path / "parent.nc", "mesh_elements": (2, 2, 1), "run_max_steps": 1}
    with pytest.raises(numa.InputError, match=r"hold \d+% land"):
        run("nested_ocean", tmp_path / "out", **keys | {"case_longitude": (10.5, 10.8)})
    run("nested_ocean", tmp_path / "out", **keys | {"case_longitude": (10.2, 10.6)})
    assert "land is made shallow sea" in capsys.readouterr().out
