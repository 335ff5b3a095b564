"""The cases that read bathymetry, earthquake sources and time series, on synthetic files."""

import numpy as np
import pytest

import numa
from numa.data.faults.subfault import Subfault
from numa.data.faults.uplift import fault_uplift
from support import run

FAULT = "longitude,latitude,depth_km,length_km,width_km,strike,dip,rake,slip_m\n{},10,10,200,80,0,20,90,5\n"


def grid_file(path, x, y, elevation):
    x, y = np.meshgrid(x, y)
    np.savetxt(
        path, np.c_[x.ravel(), y.ravel(), (elevation(x, y) + 0 * x).ravel()], header="x y elevation", comments=""
    )
    return path


@pytest.fixture
def channel(tmp_path):
    bed = grid_file(tmp_path / "bed.xyz", np.linspace(1000, 3000, 5), [0, 1000, 2000], lambda x, y: -10)
    return {"case_bathymetry": bed, "mesh_elements": (16, 1), "output_gauges": (1000, 500, 2000, 500)}


@pytest.mark.parametrize("space", ["dg", "cg"])
def test_a_recorded_wave_comes_in_reflects_and_leaves_once_the_record_ends(space, channel, tmp_path):
    times = np.linspace(0, 100, 201)
    np.savetxt(tmp_path / "wave.txt", np.c_[times, np.sin(np.pi * times / 100) ** 2], header="time(s) surface(cm)")
    keys = {"case_wave": tmp_path / "wave.txt", "output_gauge_interval": 2, "output_arrival_height": 0.005}
    out = run("coast", tmp_path / "out", method_space=space, **channel, **keys)
    time = out.gauges["time"].values
    crossing = 1000 / np.sqrt(98.1)

    def pulse(delay):
        return 0.01 * np.sin(np.pi * np.clip((time - delay) / 100, 0, 1)) ** 2

    assert out.gauges["surface"][:, 1].values == pytest.approx(pulse(crossing) + pulse(3 * crossing), abs=3e-4)
    assert np.abs(out.field("surface")).max() < 1e-4
    assert out.sample("arrival_time", [[2000, 7]]) == pytest.approx(25 + crossing, abs=2)
    assert out.sample("max_surface", [[2000, 7], [3000, 7]]) == pytest.approx([0.01, 0.02], rel=0.02)
    assert out.sample("max_speed", [[2000, 7]]) == pytest.approx(0.01 * np.sqrt(0.981), rel=0.02)


def test_a_tide_stands_at_the_inlet_and_is_amplified_in_a_closed_channel(tmp_path):
    length = 40e3
    period = 3600 * 360 / 28.9841042
    bed = grid_file(tmp_path / "bed.xyz", [0, length], [0, length], lambda x, y: -10)
    keys = {"case_tides": "M2", "case_tide_amplitudes": 0.01, "case_tide_phases": 90, "case_tide_ramp": 4 * period}
    keys |= {"output_gauges": (0, 0, length, 0), "output_gauge_interval": 3600, "run_end_time": 5 * period}
    out = run("coast", tmp_path / "out", case_bathymetry=bed, mesh_elements=(3, 1), **keys)
    late = out.gauges["surface"].sel(time=slice(4 * period, None))
    tide = 0.01 * np.sin(2 * np.pi * late.time.values / period)
    assert late[:, 0].values == pytest.approx(tide, abs=1e-5)
    assert late[:, 1].values == pytest.approx(tide / np.cos(2 * np.pi * length / period / np.sqrt(98.1)), abs=1e-4)


def test_a_gauge_on_land_says_that_it_is_dry_until_the_flood(tmp_path, capsys):
    out = run("coast", tmp_path, mesh_elements=12, output_gauges=(100, 600, 1680, 200), run_end_time=330)
    assert "[1680.0, 200.0] is on dry land" in capsys.readouterr().out
    sea, land = (out.gauges.isel(gauge=number) for number in (0, 1))
    assert not sea["dry"].any()
    assert land["dry"][0] and land["depth"][0] == 0 and land["surface"][0] == land["bed"][0] > 0
    assert not land["dry"][-1] and land["depth"][-1] > 0.1
    points = np.random.default_rng(0).uniform((0, 0), (2000, 1200), (2000, 2))
    assert out.sample("depth", points).min() == 0
    wet = out.sample("depth", points, 0) > 0
    assert np.abs(out.sample("surface", points, 0)[wet]).max() < 1e-13


@pytest.mark.parametrize("longitude", [(174, 186), (174, -174), (-186, -174)])
def test_a_tsunami_crosses_the_date_line_in_any_convention(longitude, tmp_path):
    (tmp_path / "fault.csv").write_text(FAULT.format(179.5))
    bathymetry = grid_file(tmp_path / "sea.xyz", np.arange(-180, 180, 10), np.arange(-30, 40, 10), lambda x, y: -4000)
    keys = {"case_bathymetry": bathymetry, "case_fault": tmp_path / "fault.csv", "case_latitude": (4, 16)}
    keys |= {"mesh_elements": 24, "output_gauges": (-175, 10, 185, 10), "output_gauge_interval": 30}
    out = run("tsunami", tmp_path / "out", case_longitude=longitude, run_end_time=3300, **keys)
    points = out.coordinates(0)
    assert [points[..., 0].min(), np.ptp(points[..., 0])] == pytest.approx([longitude[0], 12])
    window = np.array([174.0, 4]), np.array([186.0, 16])
    uplift = fault_uplift([Subfault(179.5, 10, 10, 200, 80, 0, 20, 90, 5)], window).displacement(points)
    assert out.field("surface", 0) == pytest.approx(uplift, abs=1e-9)
    assert out.field("depth", 0) == pytest.approx(4000)
    surface = out.gauges["surface"]
    assert surface[:, 0].values == pytest.approx(surface[:, 1].values, abs=1e-10)
    distance = 6.37122e6 * np.radians(5.5) * np.cos(np.radians(10))
    assert float(surface[:, 0].idxmax()) == pytest.approx(distance / np.sqrt(9.81 * 4000), rel=0.07)


def test_the_synthetic_tsunami_runs_and_a_closed_patch_keeps_its_mass(tmp_path):
    out = run("tsunami", tmp_path, mesh_elements=12, case_sides="wall", run_end_time=3600)
    mass = out.diagnostics["mass"].values
    assert mass[-1] == pytest.approx(mass[0], rel=1e-13)
    assert 0.5 < np.nanmax(out.field("max_surface")) < 20


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("coast", {"method_space": "cg"}, "dry land; use DG"),
        ("coast", {"method_limiter": "none"}, "does not allow the dry land"),
        ("coast", {"method_stabilization": "filter"}, "does not allow the dry land"),
        ("coast", {"method_space": "cg", "method_stabilization": "subcell"}, "cannot be subcell for CG"),
        ("coast", {"method_quadrature": "exact"}, "cannot be exact with a limiter"),
        ("coast", {"time_scheme": "lsrk54"}, "must be SSP"),
        ("coast", {"method_flux": "lmars"}, "use hllc"),
        ("coast", {"case_tides": ("m2", "s2"), "case_tide_amplitudes": 1}, "one for each of case.tides"),
        ("coast", {"case_inlet": "left"}, "choose from west, east"),
        ("coast", {"mesh_elements": (4, 4, 4)}, "takes 1 or 2 values"),
        ("coast", {"physics_gravity": 0}, "must be above 0"),
        ("coast", {"case_bathymetry": "none.nc"}, "none.nc"),
        ("tsunami", {"case_longitude": (4e5, 5e5)}, "at most 720"),
        ("tsunami", {"case_longitude": (-60, -120)}, "give the low end"),
        ("tsunami", {"case_latitude": (0, 90)}, "within 89 degrees"),
        ("tsunami", {"case_fault": "a", "case_deformation": "b"}, "only one of them"),
        ("tsunami", {"output_gauges": (-35, -75)}, "outside the mesh .longitude -100 to -70"),
        ("tsunami", {"mesh_elements": 10**6}, "GiB of memory"),
        ("williamson2", {"mesh_elements": (4, 4)}, "one value on the whole sphere"),
        ("williamson2", {"mesh_elements": 10**6}, "GiB of memory"),
        ("williamson2", {"output_gauges": (10, 100)}, "outside the mesh"),
        ("williamson2", {"physics_coriolis": 1e-4}, "no effect in the case"),
        ("rising_bubble", {"physics_manning": 0.02}, "no effect in the case"),
        ("rising_bubble", {"physics_equations": "shallow_water"}, "cannot be shallow_water"),
    ],
    ids=str,
)
def test_what_cannot_run_is_refused_before_anything_is_written(name, keys, message, tmp_path):
    with pytest.raises(numa.InputError, match=message):
        run(name, tmp_path / "out", **keys)
    assert not (tmp_path / "out").exists()


def test_bathymetry_that_misses_part_of_the_domain_and_a_source_that_misses_it_are_refused(tmp_path):
    (tmp_path / "fault.csv").write_text(FAULT.format(-30))
    keys = {"case_bathymetry": grid_file(tmp_path / "sea.xyz", [20, 40], [0, 20], lambda x, y: -4000)}
    with pytest.raises(numa.InputError, match="outside the data"):
        run("tsunami", tmp_path / "out", case_longitude=(25, 45), **keys)
    with pytest.raises(numa.InputError, match="misses the domain"):
        run("tsunami", tmp_path / "out", case_fault=tmp_path / "fault.csv", **keys)


def test_the_resolved_namelist_repeats_a_run_with_files(channel, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = {"case_bathymetry": "bed.xyz", "case_tides": "s2", "case_tide_amplitudes": 1, "run_max_steps": 5}
    first = run("coast", "first", **(channel | keys))
    second = numa.run("first/resolved.nml", {"run.output_dir": "second"})
    assert np.array_equal(first.field("u"), second.field("u"))
    assert first.field("u").any()
