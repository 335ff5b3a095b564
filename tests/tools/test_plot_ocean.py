"""`numa plot` and sampling for the ocean, in slices, boxes and nested domains on the sphere."""

import shutil

import cmocean
import h5py
import numpy as np
import pytest
from matplotlib.colors import to_rgb

import numa
from figures import colour_at, image_of, small_images  # noqa: F401
from finished_runs import chart_of, finished_run
from numa.amr.coarse.box import Box
from numa.amr.geometry.chart import sphere
from numa.amr.geometry.locate import locate
from numa.cli import main
from numa.cython_kernels.core.basis import lobatto
from numa.tools.plot import Cut, default_field, draw_field, draw_gauges
from numa.tools.plot.colours import LAND

seiche = finished_run("surface_seiche", mesh_elements=(2, 2), run_max_steps=2, output_gauges=(0, 0, 0, -10))
vortices = finished_run("taylor_green", mesh_elements=(2, 2), run_max_steps=1, output_gauges=(1, 1))
ridge = finished_run("solitary_waves", mesh_elements=(30, 3), run_max_steps=1, output_gauges=(20e3, -200))
seamount = finished_run("seamount", mesh_elements=(5, 5, 2), run_max_steps=1)
# Longitude -4.5 to -3.5, latitude 35.6 to 36.4. At this degree, edges stray from their parallels by centimetres.
MOORING = (-4, 36, 0, -4, 36, -100, -3.9, 35.6, 0, -3.9, 36.4, 0)
nest = finished_run("nested_ocean", mesh_elements=(3, 3, 2), mesh_degree=2, run_max_steps=1, output_gauges=MOORING)


@pytest.fixture(scope="module")
def date_line(nest, tmp_path_factory):
    """Return the nested domain, rotated 184 degrees east so that it crosses the date line."""
    folder = tmp_path_factory.mktemp("date_line")
    with h5py.File(shutil.copy(nest.path / "snapshot_00000.h5", folder), "r+") as file:
        file["coordinates"][...] = chart_of(nest).to_cartesian(nest.coordinates(0) + np.array([184, 0, 0]))
        file.attrs["meridian"] = 180.0
    return numa.open(folder)


def test_the_default_field_is_one_that_varies(nest, ridge, seiche, vortices):
    names = [default_field(output, -1) for output in (nest, ridge, seiche, vortices)]
    assert names == ["temperature", "density", "surface", "vorticity"]
    assert default_field(vortices, -1, gauges=True) == "u"


@pytest.mark.parametrize(
    "name, colours",
    [("temperature", "thermal"), ("salinity", "haline"), ("density", "dense")]
    + [(name, "balance") for name in ("pressure", "density_perturbation", "surface")],
)
def test_each_field_has_its_colours(nest, name, colours):
    image = draw_field(nest, name).axes[0].images[-1]
    assert image.cmap is getattr(cmocean.cm, colours)
    assert (image.norm.vmin == -image.norm.vmax) == (colours == "balance")


def test_a_surface_that_is_shifted_as_a_whole_keeps_its_contrast(date_line, tmp_path):
    with h5py.File(shutil.copy(date_line.path / "snapshot_00000.h5", tmp_path), "r+") as file:
        file["surface"][...] -= 5
    figure = draw_field(numa.open(tmp_path), "surface")
    values = image_of(figure)[0]
    norm = figure.axes[0].images[-1].norm
    assert (norm.vmin, norm.vmax) == pytest.approx((values.min(), values.max()))


def test_densities_are_written_in_full(seamount, ridge):
    for axes in draw_field(seamount, "density").axes[1], draw_gauges(ridge, "density").axes[0]:
        axes.figure.draw_without_rendering()
        assert all(1020 < float(tick.get_text()) < 1030 for tick in axes.get_yticklabels())


def test_round_off_is_not_magnified(seiche, vortices):
    assert not image_of(draw_field(seiche, "density_perturbation"))[0].any()
    assert np.ptp(draw_field(vortices, "surface").axes[0].lines[0].get_ydata()) == 0


@pytest.mark.parametrize(
    "case, cut, ground",
    [
        ("ridge", None, [(0, -500), (100, -1020)]),
        ("seamount", Cut("section"), [(0, -2000), (90, -5100)]),
        ("seamount", Cut("cross_section"), [(0, -2000)]),
        ("seiche", None, [(5, -10.2)]),
    ],
)
def test_a_vertical_section_is_tall_enough_and_shows_the_bed(case, cut, ground, request, tmp_path):
    figure = draw_field(request.getfixturevalue(case), "density", cut=cut)
    assert figure.axes[0].get_box_aspect() >= 0.4 and figure.axes[0].get_ylabel() == "z (m)"
    for point in ground:
        assert colour_at(figure, point, tmp_path / "a.png") == pytest.approx(to_rgb(LAND), abs=0.01)


def test_the_mesh_of_a_flat_slice_has_the_units_of_its_axes(ridge):
    edges = np.concatenate(draw_field(ridge, "density", mesh=True).axes[0].collections[-1].get_segments())
    assert [*edges.min(axis=0), *edges.max(axis=0)] == pytest.approx([-150, -1000, 150, 0], abs=1e-6)


def test_the_surface_and_the_bed_of_a_slice_are_profiles(seiche, ridge):
    axes = draw_field(seiche, "surface", 0).axes[0]
    x, surface = axes.lines[0].get_data()
    assert surface == pytest.approx(0.1 * np.cos(np.pi * x / 10), abs=1e-4) and np.ptp(axes.get_ylim()) < 1
    x, bed = draw_field(ridge, "bed").axes[0].lines[0].get_data()
    assert bed == pytest.approx(600 * np.exp(-(x**2) / 200) - 1000, abs=1)


def test_a_level_ends_where_the_bed_rises_through_it(seamount):
    bed, x, y = image_of(draw_field(seamount, "bed"))
    assert bed == pytest.approx(4500 * np.exp(-(x**2 + y**2) / 1250) - 5000, abs=150)
    assert np.array_equal(np.isnan(image_of(draw_field(seamount, "density", cut=Cut("height", -3000)))[0]), bed > -3000)


@pytest.mark.parametrize(
    "cut, frame, words",
    [
        (None, (179.5, 180.5, 35.6, 36.4), "on the surface"),
        (Cut("height", -100), (179.5, 180.5, 35.6, 36.4), "on z = -100 m"),
        (Cut("section", -179.5), (35.6, 36.4), "along 179.5°W"),
        (Cut("cross_section", 35.6), (179.5, 180.5), "along 35.6°N"),
        (Cut("zonal_mean"), (35.6, 36.4), "in the zonal mean"),
    ],
)
def test_a_nest_fills_its_frame_across_the_date_line(date_line, cut, frame, words):
    figure = draw_field(date_line, "salinity", cut=cut)
    axes = figure.axes[0]
    assert axes.axis()[: len(frame)] == pytest.approx(frame) and words in axes.get_title()
    assert image_of(figure)[0] == pytest.approx(37)
    assert sum(frame[0] <= tick <= frame[1] for tick in axes.get_xticks()) >= 3


def test_the_gauges_of_a_mooring_share_a_label(nest):
    assert [text.get_text() for text in draw_field(nest, "bed").axes[0].texts] == ["1, 2", "3", "4"]
    assert draw_gauges(nest, "temperature").get_supylabel() == "potential temperature (°C)"


@pytest.mark.parametrize("case", ["ridge", "seamount", "nest", "date_line"])
def test_points_on_the_surface_the_bed_and_the_walls_are_found(case, request):
    output = request.getfixturevalue(case)
    nodes = output.coordinates()[..., :-1]
    sides = np.linspace(nodes.min(axis=(0, 1)), nodes.max(axis=(0, 1)), 14).round(9).T
    places = np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, len(sides))
    bed = output.sample("bed", places)
    for fraction in (0, 0.4, 1):
        assert output.sample("z", np.column_stack([places, fraction * bed])) == pytest.approx(fraction * bed, abs=1e-6)


@pytest.mark.parametrize("degree", [1, 2, 4])
def test_a_wide_patch_ends_at_its_parallels(degree):
    chart = sphere(6e6, 180)
    box = Box(chart, (2, 2), (160, 40), (200, 70), (False, False))
    positions = box.positions(np.arange(4), np.zeros((4, 2)), np.ones(4), (lobatto(degree).nodes + 1) / 2)
    for latitude, inside in ((40, True), (70, True), (39.5, False), (70.5, False)):
        points = np.column_stack([np.linspace(160, 200, 23), np.full(23, latitude)])
        assert ((locate(positions, lobatto(degree), chart, points).element >= 0) == inside).all()


def test_points_off_the_mesh_give_nan_and_the_warning_says_where(nest):
    points = [(-4, 36, -100), (-4, 36, -2000), (-4, 36.3, -1000), (-4, 36, 0.01), (-5, 36, -100)]
    with pytest.warns(UserWarning, match="4 of 5 points lie outside the mesh, 2 under the bed, 1 over the surface"):
        assert np.isfinite(nest.sample("temperature", points)).tolist() == [True] + [False] * 4


def test_the_command_takes_a_depth(nest, tmp_path):
    assert main(["plot", str(nest.path), "--height", "-100", "-o", str(tmp_path / "a.png")]) == 0


@pytest.mark.parametrize(
    "words, advice",
    [
        ("--height 100", "has no water on z = 100 m; give --height a value between -11"),
        ("--section 10", "between -4.5 and -3.5 degrees east"),
        ("--cross-section 10", "give --cross-section a value between 35.6 and 36.4 degrees north"),
        ("--pressure 1e6", "the ocean's pressure is an anomaly"),
        ("vorticity --gauges", "has no vorticity at its gauges"),
    ],
)
def test_bad_input_gets_advice_about_the_ocean(nest, words, advice, capsys):
    assert main(["plot", str(nest.path), *words.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert advice in line and " air" not in line
