"""`numa export`: NetCDF on regular grids, and CSV tables of gauges and diagnostics."""

import csv
import resource
import shutil
import tracemalloc
from functools import partial

import h5py
import numpy as np
import pytest
import xarray as xr

import numa
from finished_runs import chart_of, finished_run
from numa.amr.geometry.chart import SPACE
from numa.cli import main
from numa.fem.sampling import SnapshotMesh
from numa.output import output_path
from numa.tools.export import grid
from numa.tools.export.regridding import Regridder
from support import command, needs_p4est, run

one_step_run = partial(finished_run, run_max_steps=1)

wave = finished_run(
    "density_wave",
    case_warp=True,
    mesh_elements=(6, 6),
    mesh_degree=7,
    run_max_steps=1000,
    run_end_time=0.02,
    output_interval=0.01,
    output_gauges=(0.3, 0.4, 1, 1),
    output_gauge_interval=0.005,
)
globe = one_step_run("williamson2", mesh_elements=3, mesh_degree=6, case_tilt=45)
patch = one_step_run("tsunami", mesh_elements=4, case_longitude=(170, 200), case_latitude=(-10, 10))
shell = one_step_run("acoustic_wave", mesh_elements=(2, 3), case_amplitude=0)
ridge = one_step_run("schar_mountain", mesh_elements=(50, 3), case_height=2000)
sea = one_step_run("seamount", mesh_elements=(4, 4, 2))
bowl = one_step_run("thacker", mesh_elements=12, output_gauges=(0, 0, 1.9, 1.9))
strip = one_step_run("dam_break", mesh_elements=10)


@pytest.fixture
def exported(tmp_path):
    def export(output, *words):
        assert main(["export", str(output.path), *words, "-o", str(tmp_path / "out.nc"), "--overwrite"]) == 0
        return xr.load_dataset(tmp_path / "out.nc", engine="h5netcdf", decode_times=False)

    return export


def exact_density(time, x, z):
    return 1 + 0.2 * np.sin(2 * np.pi * (x + z - 2 * time))


def agree(values, expected, tolerance):
    """Test whether all values are within the tolerance. A missing value is not."""
    return bool((abs(values - expected) <= tolerance).all())


def test_every_snapshot_of_a_warped_mesh_holds_the_exact_solution_in_any_tiles(wave, exported, monkeypatch):
    whole = exported(wave)
    assert list(whole) == list(wave.fields)
    assert whole.density.dims == ("time", "z", "x")
    assert whole.time.values == pytest.approx([0, 0.01, 0.02])
    assert whole.x.values[[0, -1]].tolist() == whole.z.values[[0, -1]].tolist() == [0, 1]
    assert agree(whole.density, exact_density(whole.time, whole.x, whole.z), 1e-5)
    monkeypatch.setattr(grid, "POINTS_PER_TILE", 700)
    assert exported(wave).equals(whole)


def test_the_chosen_fields_snapshots_and_grid_are_those_written(wave, exported):
    found = exported(wave, "density", "-i", "-1,0", "--spacing", "0.1,0.25", "--extent", "-0.2,0.75")
    assert (list(found), found.time.values.tolist()) == (["density"], [0, 0.02])
    assert found.x.values.tolist() == [n / 10 for n in range(-2, 8)]
    assert found.z.values.tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert (found.density.isnull() == (found.x < 0)).all()
    assert agree(found.density[..., 2:], exact_density(found.time, found.x, found.z), 1e-5)


def test_the_file_follows_cf_and_has_a_format_version(shell, exported, tmp_path):
    found = exported(shell, "u", "surface_pressure", "--spacing", "45", "--height", "0,5000")
    assert (found.Conventions, found.format_version) == ("CF-1.8", 1)
    assert [found[name].axis for name in found.u.dims] == list("TZYX")
    assert found.surface_pressure.dims == ("time", "latitude", "longitude")
    assert (found.u.standard_name, found.u.units, found.z.positive) == ("eastward_wind", "m s-1", "up")
    assert found[found.u.grid_mapping].earth_radius == chart_of(shell).radius
    assert xr.decode_cf(found).time.dtype.kind == "M"
    with h5py.File(tmp_path / "out.nc") as file:
        assert isinstance(file["u"].attrs["units"], np.bytes_)
        assert "_FillValue" not in file["z"].attrs


def test_the_globe_has_no_seam_and_its_wind_is_right_at_the_poles(globe, exported):
    found = exported(globe, "u", "v", "-i", "0").isel(time=0)
    assert np.array_equal(found.longitude, np.arange(-180, 180, 3))
    assert np.array_equal(found.latitude, np.arange(-90, 91, 3))
    east = np.radians(found.longitude)
    north = np.radians(found.latitude)
    speed = 2 * np.pi * chart_of(globe).radius / (12 * 86400) * np.sqrt(0.5)
    assert agree(found.u, speed * (np.cos(north) + np.cos(east) * np.sin(north)), 1e-3)
    assert agree(found.v, -speed * np.sin(east), 1e-3)


def test_a_patch_is_whole_across_the_date_line_and_a_strip_to_its_ends(patch, strip, exported):
    found = exported(patch, "bed", "-i", "0")
    assert found.longitude.values == pytest.approx(np.linspace(170, 200, 13))
    assert found.latitude.values[[0, -1]].tolist() == [-10, 10]
    assert found.bed.notnull().all()
    western = exported(patch, "bed", "-i", "0", "--extent", "-190,-160")
    assert western.bed.values == pytest.approx(found.bed.values)
    found = exported(strip, "depth", "-i", "0")
    assert agree(found.depth.sel(x=[0, 10]), np.array([0.005, 0.001]), 1e-12)


def test_a_band_round_the_globe_does_not_repeat_its_seam(exported, tmp_path):
    keys = {"mesh_elements": (8, 2), "case_longitude": (0, 360), "case_latitude": (-60, 0), "run_max_steps": 1}
    found = exported(run("tsunami", tmp_path / "run", **keys), "bed", "-i", "0")
    assert np.array_equal(found.longitude, np.arange(0, 360, 15))
    assert np.array_equal(found.latitude, np.arange(-60, 1, 10))
    assert found.bed.notnull().all()


def test_pressure_levels_have_the_heights_of_an_isothermal_atmosphere(shell, exported, capsys):
    found = exported(shell, "--pressure", "50000,110000,85000", "--spacing", "30", "-i", "0")
    assert found.pressure.values.tolist() == [110000, 85000, 50000]
    assert "empty: 110000" in capsys.readouterr().out
    assert found.z[:, 0].isnull().all()
    ground = found.surface_pressure.mean().item()
    scale_height = ground / shell.field("density", 0).max() / 9.80616
    assert agree(found.z[:, 1:], scale_height * np.log(ground / found.pressure[1:]), 1)


def test_values_are_missing_exactly_under_the_ground_and_the_bed(ridge, sea, exported):
    found = exported(ridge, "theta", "-i", "0", "--spacing", "130,50", "--extent", "-9000,9000,0,3000")
    ground = 2000 * np.exp(-((found.x / 5000) ** 2)) * np.cos(np.pi * found.x / 4000) ** 2
    assert ((found.theta.isnull() == (found.z < ground)) | (abs(found.z - ground) < 5)).all()
    found = exported(sea, "density", "bed", "--spacing", "7000,7000,100")
    assert found.bed.dims == ("time", "y", "x")
    assert found.density.isnull().any()
    assert (found.density.isnull() == (found.z < found.bed - 1e-5)).all()
    assert exported(sea, "bed", "--spacing", "7000").bed.equals(found.bed)


def test_dry_land_has_a_bed_and_no_depth_but_no_surface_or_velocity(bowl, exported):
    found = exported(bowl, "-i", "0")
    dry = found.depth == 0
    radius = np.hypot(found.x, found.y)
    assert (dry | (radius < 1.7)).all() and not (dry & (radius < 0.3)).any()
    assert (found.surface.isnull() == dry).all() and (found.u.isnull() == dry).all()
    assert agree(found.bed - found.bed.min(), 0.1 * radius**2, 2e-3)


def test_points_are_located_once_for_all_fields_and_snapshots_of_a_mesh(wave, exported, monkeypatch):
    calls = []
    locate = SnapshotMesh.locate
    monkeypatch.setattr(SnapshotMesh, "locate", lambda *arguments: calls.append(1) or locate(*arguments))
    exported(wave, "--spacing", "0.1,0.1")
    assert len(calls) == 1


def test_a_mesh_that_changes_is_followed_at_its_finest_spacing(exported, tmp_path):
    needs_p4est()
    keys = {"amr_max_level": 1, "run_end_time": 0.2, "output_interval": 0.1, "amr_budget": 130}
    output = run("ring", tmp_path / "run", **keys)
    assert not np.array_equal(output.coordinates(0), output.coordinates(-1))
    found = exported(output, "tracer")
    assert np.diff(found.x) == pytest.approx(np.ptp(found.x.values) / (8 * 2 * 3))
    points = np.stack(np.meshgrid(found.x, found.y), axis=-1)
    for index in range(3):
        assert found.tracer[index].values == pytest.approx(output.sample("tracer", points, index), abs=1e-12)


def test_a_default_grid_stays_within_reason_on_a_deeply_refined_mesh():
    extent = grid.MeshExtent(np.zeros(3), np.ones(3), np.full(3, 1e-5), 1000, False)
    chosen = grid.choose_grid(SPACE, extent, grid.GridRequest(), False)
    assert grid.DEFAULT_POINT_BUDGET / 2 < np.prod(chosen.shape) <= grid.DEFAULT_POINT_BUDGET


def peak_bytes_of(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_memory_does_not_grow_with_the_snapshots(strip, tmp_path):
    for index in range(8):
        shutil.copy(strip.path / "snapshot_00000.h5", tmp_path / f"snapshot_{index:05d}.h5")
    words = ["export", str(tmp_path), "depth", "u", "--spacing", "0.1", "--overwrite"]
    main([*words, "-i", "0"])  # This loads the lazy imports, whose memory must not count.
    assert peak_bytes_of(lambda: main(words)) < peak_bytes_of(lambda: main([*words, "-i", "0,1"])) + 3 * 8 * 101**2


def test_one_field_of_one_snapshot_is_read_alone(tmp_path):
    run("density_wave", tmp_path, mesh_elements=(32, 32), run_max_steps=1)
    (tmp_path / "snapshot_00001.h5").write_bytes(b"not to be opened")
    assert 1 <= peak_bytes_of(lambda: numa.open(tmp_path).field("u", 0)) / (8 * 32**2 * 25) < 1.3


def test_sampling_reads_only_the_mesh_and_its_field(wave, monkeypatch):
    names = []
    read = h5py.Dataset.__getitem__
    monkeypatch.setattr(h5py.Dataset, "__getitem__", lambda data, part: names.append(data.name) or read(data, part))
    numa.open(wave.path).sample("u", [[0.5, 0.5]], 1)
    assert sorted(names) == ["/coordinates", "/u"]


def table(output, folder, *words):
    assert main(["export", str(output.path), *words, "-o", str(folder / "out.csv"), "--overwrite"]) == 0
    with (folder / "out.csv").open(newline="") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, zip(*rows, strict=True), strict=True))


def test_gauges_are_a_row_for_each_time_and_place_with_every_digit(wave, tmp_path):
    found = table(wave, tmp_path, "density", "--gauges")
    assert list(found) == ["time (s)", "gauge", "x (m)", "z (m)", "density (kg m-3)", "format_version"]
    time, gauge, x, z, values, _ = np.array(list(found.values()), float)
    assert gauge.tolist() == [0, 1] * 5
    assert values == pytest.approx(exact_density(time, x, z), abs=1e-5)
    assert np.array_equal(values, wave.gauges["density"].values.ravel())


def test_a_dry_gauge_is_flagged_and_what_is_missing_is_empty(bowl, tmp_path):
    found = table(bowl, tmp_path, "--gauges")
    assert (found["dry"][:2], found["max_surface (m)"][1]) == (("0", "1"), "")


def test_diagnostics_are_a_table_in_which_a_name_stays_text(wave, tmp_path):
    copy = shutil.copytree(wave.path, tmp_path / "run")
    with h5py.File(copy / "series.h5", "r+") as file:
        file["diagnostics"].move("energy", '=SUM(1,"2")')
    found = table(numa.open(copy), tmp_path, "--diagnostics")
    assert np.array(found["mass (kg m-1)"], float) == pytest.approx(1)
    assert '\'=SUM(1,"2") (J m-1)' in found


@pytest.mark.parametrize(
    ("case", "words", "advice"),
    [
        ("wave", "densty", "did you mean density"),
        ("wave", "densty --gauges", "did you mean density"),
        ("wave", "z", "is a coordinate"),
        ("wave", "-i 3", "choose from 0 to 2"),
        ("wave", "-i 0.5", "whole numbers"),
        ("wave", "--spacing 1e-9", "over the limit"),
        ("wave", "--spacing 1e-320,1e-320", "over the limit"),
        ("wave", "--spacing 0", "above 0"),
        ("wave", "--spacing nan", "takes numbers"),
        ("wave", "--spacing 1,1,1", "one each for x, z"),
        ("wave", "--extent 0,1,0", "a low and a high end"),
        ("wave", "--extent 1,0", "low end first"),
        ("wave", "--extent 5,6", "outside the mesh (x 0 to 1, z 0 to 1)"),
        ("wave", "--pressure 1", "does not fall upward"),
        ("wave", "--gauges -i 0", "leave out --index"),
        ("wave", "-o out.h5", "ends in .nc"),
        ("wave", "-o nowhere/out.nc", "a folder that you can write"),
        ("globe", "--height 100", "no vertical axis"),
        ("globe", "--gauges", "has no gauges"),
        ("globe", "--extent 170,-170", "170,190"),
        ("globe", "--extent 0,10,0,91", "-90 to 90"),
        ("shell", "--pressure 850 --spacing 90", "in Pa"),
        ("sea", "--pressure 1e5", "anomaly"),
        ("sea", "bed --height -10", "same at all levels"),
    ],
)
def test_bad_input_gets_one_line_of_advice_and_no_file(case, words, advice, request, tmp_path, monkeypatch, capsys):
    output = request.getfixturevalue(case)
    monkeypatch.chdir(tmp_path)
    capsys.readouterr()
    assert main(["export", str(output.path), "-o", "out.csv" if "gauges" in words else "out.nc", *words.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert advice in line
    assert not list(tmp_path.iterdir())


def test_an_earlier_file_survives_a_refusal_a_full_disk_and_an_interruption(strip, tmp_path, monkeypatch):
    path = tmp_path / "out.nc"
    tiles = Regridder.tiles
    path.write_text("earlier")
    words = ["export", str(strip.path), "depth", "--spacing", "0.2", "-o", str(path), "--overwrite"]

    def interrupted(regridder, mesh, index):
        yield from tiles(regridder, mesh, index)
        raise KeyboardInterrupt

    assert main(words[:-1]) == 2
    usage = shutil.disk_usage(tmp_path)._replace(free=100)
    for owner, name, replacement, status in [
        (output_path.shutil, "disk_usage", lambda path: usage, 2),
        (Regridder, "tiles", interrupted, 130),
    ]:
        with monkeypatch.context() as patched:
            patched.setattr(owner, name, replacement)
            assert main(words) == status
        assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "earlier")
    full = command(*words, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000)))
    assert (full.returncode, full.stderr) == (
        1,
        f"numa: {path}: cannot be written (File too large); make room for it, and try again or --restart\n",
    )
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "earlier")
