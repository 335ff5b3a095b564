"""`numa plot`: maps, profiles, cuts, gauges and meshes of the atmosphere and of shallow water."""

import h5py
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from figures import colour_at, image_of, small_images  # noqa: F401
from finished_runs import finished_run
from numa.amr.geometry.chart import sphere
from numa.cli import main
from numa.cython_kernels.core.basis import lobatto
from numa.tools.plot import Cut, default_field, draw_field, draw_gauges, raster
from numa.tools.plot.colours import LAND
from support import run

wave = finished_run(
    "density_wave", case_warp=True, run_end_time=0.2, output_gauges=(0.3, 0.4, 1, 1), output_gauge_interval=0.05
)
cube = finished_run("density_wave", mesh_elements=(2, 2, 2), run_max_steps=1, output_gauges=(0.5, 0.5, 0.5))
# A disc of water of radius 1 m, whose centre goes from (0.5, 0) to (-0.5, 0).
bowl = finished_run("thacker", mesh_elements=16, run_end_time=2.243, output_gauges=(1.2, 0), output_gauge_interval=0.05)
dam = finished_run("dam_break", mesh_elements=40)
tsunami = finished_run("tsunami", mesh_elements=12, run_end_time=2400)
EXPLICIT = {"time_implicit": "none", "run_max_steps": 1}
globe = finished_run("global_gravity_wave", mesh_elements=(3, 2), output_gauges=(200, 30, 0), **EXPLICIT)
ridge = finished_run("hydrostatic_mountain", mesh_elements=(24, 4), case_height=3000, **EXPLICIT)
ridge_3d = finished_run("hydrostatic_mountain", mesh_elements=(24, 1, 4), case_height=3000, **EXPLICIT)


def test_the_command_draws_the_default_field_into_the_folder(wave):
    assert main(["plot", str(wave.path), "--range", "-1e-1", "1.2"]) == 0
    assert len(np.unique(imread(wave.path / "density.png").reshape(-1, 4), axis=0)) > 200


def test_every_pixel_of_a_warped_mesh_holds_the_exact_solution(wave):
    values, x, z = image_of(draw_field(wave, "density"))
    assert values == pytest.approx(1 + 0.2 * np.sin(2 * np.pi * (x + z - 0.4)), abs=2e-3)


def test_each_kind_of_run_has_its_default_field(wave, bowl, dam, tsunami):
    names = [default_field(output, -1) for output in (wave, bowl, dam, tsunami)]
    assert names == ["density", "surface", "surface", "surface_perturbation"]


def test_water_has_the_colour_of_its_value_and_land_that_of_sand(bowl, tmp_path):
    figure = draw_field(bowl, "depth", 0, (0, 0.2))
    assert colour_at(figure, (0.5, 0), tmp_path / "a.png") == pytest.approx(
        figure.axes[0].images[-1].cmap(0.5)[:3], abs=0.02
    )
    red, green, blue = colour_at(figure, (-1, 0), tmp_path / "a.png")
    assert red > green > blue > 0.75 * red
    values, x, y = image_of(figure)
    radius = np.hypot(x - 0.5, y)
    assert np.isfinite(values[radius < 0.9]).all() and np.isnan(values[radius > 1.1]).all()
    assert np.nanmin(values) > 0
    assert [(text.get_text(), *text.xy) for text in figure.axes[0].texts] == [("1", 1.2, 0)]


def test_a_flood_map_covers_all_that_was_wet_and_draws_the_first_shoreline(bowl):
    figure = draw_field(bowl, "max_depth")
    values, x, y = image_of(figure)
    assert np.isfinite(values[np.hypot(np.abs(x) - 0.5, y) < 0.9]).all()
    assert np.isnan(values[np.hypot(x, y) > 1.8]).all()
    x, y = figure.axes[0].collections[0].get_paths()[0].vertices.T
    assert np.hypot(x - 0.5, y) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("elements, degree", [(4, 4), (3, 5)], ids=["poles at nodes", "poles inside elements"])
def test_the_globe_has_no_seam_and_no_holes(elements, degree, tmp_path):
    keys = {"mesh_elements": elements, "mesh_degree": degree, "case_tilt": 45, "run_max_steps": 1}
    output = run("williamson2", tmp_path, **keys)
    for name, tolerance in (("surface", 2), ("u", 0.05)):
        figure = draw_field(output, name, 0)
        values, *points = image_of(figure)
        some = np.s_[[0, 1, 30, 75, -2, -1], :]
        assert figure.axes[0].axis() == pytest.approx((-180, 180, -90, 90))
        assert np.isfinite(values).all()
        assert values[some] == pytest.approx(output.sample(name, np.dstack(points)[some], 0), abs=tolerance)


@pytest.mark.parametrize("west, east", [(160, 210), (0, 360)])
def test_a_patch_is_whole_across_the_date_line(west, east):
    chart = sphere(1, (west + east) / 2)
    fractions = (np.arange(12)[:, None] + (1 + lobatto(3).nodes) / 2) / 12
    points = np.stack(
        np.broadcast_arrays(west + (east - west) * fractions[:, None], 10 + 240 * fractions[0, :, None]), -1
    )
    positions = chart.to_cartesian(points.reshape(12, 16, 2))
    grid = raster.MeshRaster(chart, positions)
    assert [*grid.lower, *grid.upper] == pytest.approx([west, 10, east, 30], abs=0.01)
    image = grid.paint(grid.refine(positions[..., 1]))
    assert image == pytest.approx(chart.to_cartesian(grid.points)[..., 1], abs=1e-3)


def test_an_outlier_exceeds_the_centred_limits_and_extends_the_colour_bar(tmp_path):
    output = run("lake", tmp_path, case_amplitude=0.01, run_max_steps=1)
    with h5py.File(tmp_path / "snapshot_00000.h5", "r+") as file:
        file["surface_perturbation"][0, 0] = -1
    image = draw_field(output, "surface_perturbation", 0).axes[0].images[-1]
    assert -image.norm.vmin == image.norm.vmax == pytest.approx(0.01, rel=0.3)
    assert image.colorbar.extend in ("min", "both")
    assert draw_field(output, "surface_perturbation", 0, (-2, 2)).axes[0].images[-1].colorbar.extend == "neither"


def test_arrival_times_are_in_minutes_with_labelled_contours(tsunami):
    figure = draw_field(tsunami, "arrival_time")
    assert np.nanmax(image_of(figure)[0]) == pytest.approx(np.nanmax(tsunami.field("arrival_time")) / 60, rel=0.05)
    assert "20 min" in [text.get_text() for text in figure.axes[0].texts]


def test_a_strip_is_a_profile_over_its_bed(dam):
    axes = draw_field(dam, "surface").axes[0]
    x, surface = axes.lines[0].get_data()
    assert surface == pytest.approx(dam.sample("surface", np.column_stack([x, np.ones_like(x)])), abs=2e-5)
    assert "bed" in axes.get_legend_handles_labels()[1] and axes.get_ylim()[0] < 0


def test_a_dry_spell_is_a_shaded_gap(bowl):
    axes = draw_gauges(bowl, "surface").axes[0]
    dry = bowl.gauges["dry"].values[:, 0]
    times, surface = axes.lines[0].get_data()
    assert dry[-1] and not dry[0] and np.array_equal(np.isnan(surface), dry)
    assert axes.patches[0].get_x() == pytest.approx(times[dry > 0][0] - 0.025)


def test_observed_columns_go_to_the_gauges_in_order_converted_and_scaled(wave, tmp_path):
    times = wave.gauges["time"].values
    density = wave.gauges["density"].values
    files = [tmp_path / "first.csv", tmp_path / "second.csv"]
    for path, header, values in zip(
        files, ("t,a(cm)", "t,b"), (np.add(density, [0.03, -0.2]) * [50, 0.5]).T, strict=True
    ):
        np.savetxt(path, [*zip(times, values, strict=True), (9, 1)], delimiter=",", header=header, comments="")
    panels = draw_gauges(wave, "density", files=files, scale=2).axes
    assert [axes.get_title("right").split(": ")[1] for axes in panels] == ["0.03 kg m⁻³", "0.2 kg m⁻³"]
    assert panels[0].lines[1].get_ydata() == pytest.approx(density[:, 0] + 0.03)
    assert panels[0].get_xlim() == (0, 0.2)


def test_a_3d_run_has_gauge_series(cube):
    assert main(["plot", str(cube.path), "--gauges"]) == 0
    assert (cube.path / "gauges_density.png").exists()


@pytest.mark.parametrize(
    "cut, words",
    [
        (None, "on z = 5000 m"),
        (Cut("height", 0), "on z = 0 m"),
        (Cut("pressure", 5e4), "on 500 hPa"),
        (Cut("section", 200), "along 160°W"),
        (Cut("zonal_mean"), "in the zonal mean"),
    ],
)
def test_every_cut_of_a_shell_shows_its_zonal_wind_and_says_where(globe, cut, words):
    figure = draw_field(globe, "u", 0, cut=cut)
    values, across, up = image_of(figure)
    latitude = across if cut and cut.kind in ("section", "zonal_mean") else up
    assert values == pytest.approx(20 * np.cos(np.radians(latitude)), abs=0.02)
    assert words in figure.axes[0].get_title()


def test_surface_pressure_is_in_hectopascals_on_a_map_or_a_profile(globe, ridge):
    figure = draw_field(globe, "surface_pressure", 0)
    assert image_of(figure)[0].max() == pytest.approx(1000, abs=0.1) and figure.axes[1].get_ylabel() == "hPa"
    assert [(text.get_text(), *text.xy) for text in figure.axes[0].texts] == [("1", -160, 30)]
    x, values = draw_field(ridge, "surface_pressure").axes[0].lines[1].get_data()
    assert values == pytest.approx(1000 * np.exp(-3000 / (1 + (x / 10) ** 2) / 7315), rel=2e-3)


def test_a_mean_over_terrain_is_over_the_air_alone(ridge_3d):
    values, _, z = image_of(draw_field(ridge_3d, "z", 0, cut=Cut("zonal_mean")))
    assert z.min() < 3 and values == pytest.approx(1000 * z)


@pytest.mark.parametrize("case, cut", [("ridge", None), ("ridge_3d", Cut("section"))])
def test_a_vertical_section_shows_the_ground(case, cut, request, tmp_path):
    figure = draw_field(request.getfixturevalue(case), "theta", 0, cut=cut)
    x, ground = figure.axes[0].lines[0].get_data()
    assert ground == pytest.approx(3 / (1 + (x / 10) ** 2), abs=0.01)
    assert colour_at(figure, (0, 1.5), tmp_path / "a.png") == pytest.approx(to_rgb(LAND), abs=0.01)


@pytest.mark.parametrize(
    "case, words, advice",
    [
        ("wave", "densty", "did you mean density"),
        ("wave", "densty --gauges", "did you mean density"),
        ("wave", "-i 7", "has no snapshot 7"),
        ("wave", "-o picture.doc", ".png or .pdf or .svg"),
        ("wave", "-o missing/picture.png", "in a folder that you can write"),
        ("wave", "--range 1 1", "a higher HIGH"),
        ("wave", "--range 0 nan", "a finite LOW"),
        ("wave", "--gauges -i 0", "leave out --index"),
        ("wave", "--observed three.txt", "needs --gauges"),
        ("wave", "--gauges --observed-scale 2", "needs --observed"),
        ("wave", "--gauges --observed three.txt", "at most one column for each gauge"),
        ("wave", "--gauges --observed late.txt", "count its times from the start"),
        ("wave", "--gauges --observed missing.txt", "no such file"),
        ("dam", "--gauges", "set output.gauges"),
        ("cube", "--mesh --zonal-mean", "leave out --mesh"),
        ("wave", "--diagnostics mass energi", "did you mean energy"),
        ("wave", "--diagnostics --mesh", "draws all times"),
        ("wave", "--diagnostics --gauges", "not allowed with"),
        ("wave", "--gauges --animate", "draws all times"),
        ("wave", "--animate -i 0", "leave out --index"),
        ("wave", "--animate", "ends in .gif or .mp4"),
        ("cube", "--animate --height 2 -o picture.gif", "between 0 and 1 m"),
        ("cube", "--height 2", "between 0 and 1 m"),
        ("cube", "--section -1", "between 0 and 1 m"),
        ("cube", "--height nan", "a finite number"),
        ("cube", "--height 0 --zonal-mean", "not allowed with"),
        ("cube", "--gauges --section 0", "not allowed with"),
        ("cube", "--pressure 1", "does not fall upward"),
        ("globe", "--pressure 500", "has no air on 5 hPa"),
        ("globe", "thet", "did you mean theta"),
        ("wave", "--zonal-mean", "leave out --zonal-mean"),
    ],
)
def test_bad_input_gets_one_line_of_advice_and_no_file(case, words, advice, request, tmp_path, monkeypatch, capsys):
    folder = request.getfixturevalue(case).path
    monkeypatch.chdir(tmp_path)
    (tmp_path / "three.txt").write_text("0 1 2 3\n1 2 3 4\n")
    (tmp_path / "late.txt").write_text("5 1\n6 2\n")
    assert main(["plot", str(folder), "-o", "picture.png", *words.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert advice in line
    assert not list(tmp_path.glob("picture*"))


def test_the_mesh_is_drawn_with_four_edges_for_each_element(tmp_path):
    out = run("lake", tmp_path, mesh_elements=(3, 2), run_end_time=0)
    edges = np.array(draw_field(out, "bed", mesh=True).axes[0].collections[-1].get_segments())
    assert len(edges) == 4 * 6
    assert np.unique(edges[:, [0, -1], 0].round(6)) == pytest.approx([0, 100 / 3, 200 / 3, 100])


def mesh_edges(figure):
    return np.array(figure.axes[0].collections[-1].get_segments())


@pytest.mark.parametrize("height", [0, 0.3, 0.5, 1], ids=["floor", "inside", "on faces", "top"])
def test_a_level_of_a_cube_meets_one_layer_of_elements(cube, height):
    edges = mesh_edges(draw_field(cube, "density", mesh=True, cut=Cut("height", height)))
    assert np.linalg.norm(edges[:, 1] - edges[:, 0], axis=1).sum() == pytest.approx(4 * 4 * 0.5)
    assert np.abs(2 * edges - np.round(2 * edges)).min(axis=-1).max() < 1e-9


@pytest.mark.parametrize("longitude", [0, 200])
def test_a_section_of_a_shell_shows_level_layers_from_pole_to_pole_once(globe, longitude):
    edges = mesh_edges(draw_field(globe, "u", mesh=True, cut=Cut("section", longitude)))
    middle = edges[(np.abs(edges[..., 1] - 5) < 1e-6).all(axis=1)]
    assert np.ptp(middle[..., 0], axis=1).sum() == pytest.approx(2 * 180, rel=0.01)  # from above and from below


def test_the_mesh_on_a_section_follows_the_ground(ridge_3d):
    x, z = mesh_edges(draw_field(ridge_3d, "u", mesh=True, cut=Cut("section"))).reshape(-1, 2).T
    assert z[np.abs(x) < 1e-6].min() == pytest.approx(3, abs=0.01)


def test_a_pulse_on_a_strip_and_a_steady_hdg_tracer_are_drawn(tmp_path):
    strip = run("pulse", tmp_path / "strip", mesh_elements=16, run_end_time=0)
    x, tracer = draw_field(strip, default_field(strip, -1), mesh=True).axes[0].lines[0].get_data()
    assert (x[tracer.argmax()], tracer.max()) == pytest.approx((0.5, 1), abs=5e-3)
    layer = run("boundary_layer", tmp_path / "layer", amr_max_level=0, amr_indicator="none")
    values, _, y = image_of(draw_field(layer, default_field(layer, -1)))
    assert values[:, 0] == pytest.approx(np.cos(np.pi * y[:, 0]), abs=0.01)
