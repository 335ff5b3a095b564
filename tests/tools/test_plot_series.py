"""`numa plot` over time: series of diagnostics, and animations."""

import os
import shutil
import subprocess

import h5py
import numpy as np
import pytest
from matplotlib import rc_context
from PIL import Image

import numa
from figures import image_of, small_images  # noqa: F401
from finished_runs import finished_run
from numa.cli import main
from numa.core.progress import Progress
from numa.tools.plot import Cut, animation, draw_diagnostics, labels
from numa.tools.plot.snapshot import create_scene

GAUGE = {"output_gauges": (5000, 1000)}
current = finished_run("density_current", mesh_elements=(8, 2), run_end_time=40, output_interval=20, **GAUGE)
dam = finished_run("dam_break", mesh_elements=20, run_end_time=2, output_interval=1)
cube = finished_run("density_wave", mesh_elements=(2, 2, 2), run_end_time=0.1)
RAW_LABEL = r"cost $\nonsense{ in $ or \$"  # Matplotlib would read this as invalid mathematics.


@pytest.fixture(autouse=True)
def small_frames(monkeypatch):
    monkeypatch.setattr(animation, "DPI", 41)


def frames(output, name, cut=None, limits=None):
    return list(animation.draw_frames(create_scene(output, name, 0, True, cut), limits, True, Progress(None, 0)))


def test_a_diagnostic_is_drawn_as_it_is_and_a_conserved_one_as_its_change(current):
    max_w, mass = draw_diagnostics(current, ["max_w", "mass"]).axes
    series = current.diagnostics
    assert np.array_equal(max_w.lines[0].get_data(), (series["time"], series["max_w"]))
    assert max_w.get_ylabel() == "m s⁻¹"
    assert np.array_equal(mass.lines[0].get_ydata(), series["mass"] - series["mass"][0])
    assert mass.get_title("right") == f"change from {series['mass'][0].item():.6g} kg m⁻¹"


def test_a_users_diagnostic_is_drawn_by_default_and_its_text_stays_text(current, tmp_path):
    folder = shutil.copytree(current.path, tmp_path / RAW_LABEL)
    with h5py.File(folder / "series.h5", "r+") as file:
        group = file["diagnostics"]
        group[RAW_LABEL] = group["time"][()]
        group["max_gust"] = np.nan * group["time"][()]
        group[RAW_LABEL].attrs["units"] = "$_$ m-2"
    titles = [axes.get_title("left").split(":")[0] for axes in draw_diagnostics(numa.open(folder)).axes]
    assert {RAW_LABEL, "max_gust", "mass"} <= set(titles) and not {"max_w", "elements"} & set(titles)
    with rc_context({"svg.fonttype": "none"}):
        assert main(["plot", str(folder), "--diagnostics", RAW_LABEL, "-o", str(tmp_path / "a.svg")]) == 0
    assert all(f">{text}<" in (tmp_path / "a.svg").read_text() for text in (RAW_LABEL, "$_$ m⁻²"))
    assert main(["plot", str(folder), "mass", "--diagnostics"]) == 0 and (folder / "diagnostics_mass.png").exists()


@pytest.mark.parametrize(
    "name, header, shown",
    [("a.csv", f"t,{RAW_LABEL}\n", RAW_LABEL), (f"{RAW_LABEL}\udce9.csv", "", f"{RAW_LABEL}\ufffd.csv")],
    ids=["heading", "file name"],
)
def test_the_source_of_observations_stays_text(current, name, header, shown, tmp_path):
    (tmp_path / name).write_text(f"{header}0,1\n20,2\n")
    words = ["--gauges", "--observed", str(tmp_path / name), "-o", str(tmp_path / "a.svg")]
    with rc_context({"svg.fonttype": "none"}):
        assert main(["plot", str(current.path), *words]) == 0
    assert f">RMS difference from {shown}:" in (tmp_path / "a.svg").read_text()


def test_only_the_exponents_of_units_become_superscripts():
    units = ["m5 s-2", "kg CO2 m^-2", "1e-3", "10 m", "PM2.5", "1"]
    assert [labels.format_units(unit) for unit in units] == ["m⁵ s⁻²", "kg CO2 m⁻²", "1e-3", "10 m", "PM2.5", ""]


def test_frames_share_the_scale_of_the_whole_run_even_from_rest(current):
    figures = frames(current, "w")
    amplitudes = [np.abs(image_of(figure)[0]).max() for figure in figures]
    assert amplitudes[0] == 0 < amplitudes[1] < amplitudes[2]
    for figure in figures:
        figure.draw_without_rendering()
        assert figure.axes[0].images[-1].get_clim() == pytest.approx((-amplitudes[2], amplitudes[2]))
        assert figure.axes[0].bbox.bounds == pytest.approx(figures[0].axes[0].bbox.bounds, abs=0.5)


def test_profiles_share_an_axis_that_holds_them_all(dam):
    panels = [figure.axes[0] for figure in frames(dam, "u")]
    ((low, high),) = {axes.get_ylim() for axes in panels}
    assert low < 0 < max(np.nanmax(axes.lines[0].get_ydata()) for axes in panels) < high < 1.2 * dam.field("u").max()


def test_a_cut_moves_with_the_exact_solution_within_the_given_range(cube):
    for figure, time in zip(frames(cube, "density", Cut("height", 0.3), (0, 2)), cube.times, strict=True):
        values, x, y = image_of(figure)
        assert values == pytest.approx(1 + 0.2 * np.sin(2 * np.pi * (x + y + 0.3 - 3 * time)), abs=0.02)
        assert figure.axes[0].images[-1].get_clim() == (0, 2)


def test_a_gif_has_a_frame_for_each_snapshot(current):
    assert main(["plot", str(current.path), "--animate"]) == 0
    with Image.open(current.path / "theta_perturbation.gif") as film:
        assert film.n_frames == 3


@pytest.mark.skipif(not shutil.which("ffprobe"), reason="needs ffmpeg")
def test_an_mp4_has_a_frame_for_each_snapshot(dam, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["plot", str(dam.path), "--animate", "-o", "at 12:00 %d.mp4"]) == 0
    probe = ["ffprobe", "-show_entries", "stream=nb_frames", "-of", "csv=p=0", tmp_path / "at 12:00 %d.mp4"]
    assert subprocess.run(probe, capture_output=True, text=True).stdout.strip() == "3"


@pytest.mark.parametrize("status, advice", [(2, "needs ffmpeg"), (1, "ffmpeg failed (no encoder)")])
def test_without_a_working_ffmpeg_one_line_says_so_and_an_old_film_stays(
    dam, status, advice, tmp_path, monkeypatch, capsys
):
    if status == 1:
        (tmp_path / "ffmpeg").write_text("#!/bin/sh\necho no encoder >&2\nexit 1\n")
        os.chmod(tmp_path / "ffmpeg", 0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    film = tmp_path / "film.mp4"
    film.write_text("old")
    assert main(["plot", str(dam.path), "--animate", "-o", str(film)]) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert advice in line and film.read_text() == "old" and not list(tmp_path.glob("*.partial"))
