"""Adaptive runs, set up through the group &amr, refine where they should and refuse what cannot work."""

import numpy as np
import pytest

import numa
from support import RUNS, command, mass_drift, needs_p4est, run

BUBBLE = {"mesh_elements": (5, 5), "mesh_degree": 3, "amr_max_level": 2, "case_amplitude": 5}


@pytest.fixture(autouse=True)
def require_p4est():
    needs_p4est()


def sizes(out, index=-1):
    """Return the centre and the width of each element."""
    points = out.coordinates(index)
    return points.mean(axis=1), np.ptp(points[..., 0], axis=1)


@pytest.mark.slow
@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize("indicator", ["gradient", "threshold", "kelly", "modal"])
def test_every_indicator_follows_a_bubble_and_leaves_the_corners_coarse(indicator, space, tmp_path):
    keys = BUBBLE | {"mesh_elements": (8, 8), "case_radius": 0.12, "case_height": 0.25, "mesh_degree": 2}
    out = run("rising_bubble", tmp_path, amr_indicator=indicator, method_space=space, run_end_time=40, **keys)
    start, end = (centre[width < 40] for centre, width in (sizes(out, 0), sizes(out)))
    assert start.mean(axis=0) == pytest.approx([500, 250], abs=10)
    assert end[:, 1].mean() > start[:, 1].mean() + 5
    assert out.diagnostics["elements"].max() < 0.45 * 32**2
    assert out.summary["adaptations"] > 0
    assert mass_drift(out) < 1e-14


def test_regions_are_refined_to_their_levels_also_across_the_date_line(tmp_path):
    keys = {"amr_regions": (170, 200, -10, 10, 0, 360, 80, 90), "amr_region_levels": (2, 1), "amr_indicator": "none"}
    out = run("williamson2", tmp_path, amr_max_level=2, run_max_steps=1, **keys)
    points = out.coordinates()
    height = np.ptp(points[..., 1], axis=1)

    def at(longitude, latitude):
        return height[np.linalg.norm(points[:, 12] - (longitude, latitude), axis=1).argmin()]

    assert [at(175, 1), at(-165, 1), at(7, 1)] == pytest.approx([15 / 4, 15 / 4, 15], rel=0.06)
    assert height[points[..., 1].max(axis=1) == 90].max() < 11


def test_a_mesh_may_fit_the_initial_state_and_then_stay(tmp_path):
    out = run("rising_bubble", tmp_path, amr_dynamic=False, run_max_steps=300, amr_steps=1, **BUBBLE)
    assert len(set(out.diagnostics["elements"].values)) == 1
    assert out.diagnostics["elements"][0] > 25


def test_the_buffer_keeps_a_fast_wave_on_fine_elements_until_the_next_adaptation(tmp_path):
    def amplitude_on_coarse_elements(name, **keys):
        keys |= {"amr_indicator": "threshold", "amr_threshold": 1e-3, "amr_max_level": 2, "amr_interval": 6}
        out = run("lake", tmp_path / name, case_hills=0, case_amplitude=0.02, run_end_time=5.9, **keys)
        return np.abs(out.field("surface"))[sizes(out)[1] > 2].max()

    assert amplitude_on_coarse_elements("buffered") < 1e-3 < amplitude_on_coarse_elements("unbuffered", amr_speed=0)


def test_hysteresis_reduces_the_number_of_adaptations(tmp_path):
    keys = {"mesh_degree": 2, "amr_max_level": 1, "amr_steps": 1, "run_end_time": 0.5}
    keys |= {
        "amr_indicator": "threshold",
        "amr_background": 0.8,
        "amr_speed": 0,
        "mesh_elements": (12, 12),
        "amr_threshold": 0.39,
    }
    without_hysteresis = run("density_wave", tmp_path / "without", amr_hysteresis=1, **keys)
    with_hysteresis = run("density_wave", tmp_path / "with", amr_hysteresis=1e-9, **keys)
    assert with_hysteresis.summary["adaptations"] < without_hysteresis.summary["adaptations"] / 2


def test_a_budget_is_kept_and_spent_on_the_feature(tmp_path):
    out = run("rising_bubble", tmp_path, amr_max_elements=100, run_end_time=20, output_diagnostics_steps=5, **BUBBLE)
    assert 70 < out.diagnostics["elements"].min() <= out.diagnostics["elements"].max() <= 100
    centre, width = sizes(out)
    assert np.linalg.norm(centre[width == width.min()] - (500, 380), axis=1).max() < 330


def test_a_function_of_the_user_moves_the_mesh(tmp_path):
    (tmp_path / "band.py").write_text(
        "def indicator(points, fields, time):\n"
        "    return (abs(points[..., 0] - 100 - 400 * time) < 50) & (fields['density'] > 0)\n"
    )
    keys = {"amr_indicator": "function", "amr_script": tmp_path / "band.py", "amr_steps": 2, "run_end_time": 2}
    out = run("rising_bubble", tmp_path / "out", **BUBBLE, **keys)
    for index, x in ((0, 100), (-1, 900)):
        centre, width = sizes(out, index)
        assert np.abs(centre[width < 60, 0] - x).max() < 200


def test_dry_land_is_not_refined_and_maxima_and_gauges_follow_the_mesh(tmp_path):
    keys = {"mesh_degree": 2, "run_end_time": 300, "output_gauges": (900, 600), "output_gauge_interval": 20}
    amr = {"amr_max_level": 2, "amr_indicator": "threshold", "amr_threshold": 0.02, "output_interval": 100}
    out = run("coast", tmp_path / "adaptive", mesh_elements=(10, 6), **keys, **amr)
    uniform = run("coast", tmp_path / "uniform", mesh_elements=(40, 24), **keys)
    assert sizes(out, 1)[1][out.field("bed", 1).min(axis=1) > 1.9].min() == pytest.approx(200)
    assert out.diagnostics["min_depth"].min() == 0
    assert out.gauges["surface"].values == pytest.approx(uniform.gauges["surface"].values, abs=0.02)
    points = np.c_[np.arange(100, 1700, 100), np.full(16, 900)]
    assert out.sample("max_surface", points) == pytest.approx(uniform.sample("max_surface", points), rel=0.05)
    # A coarsened node keeps the earliest arrival within 50 m, which a wave on the shelf crosses in 10 s.
    assert out.sample("arrival_time", points) == pytest.approx(uniform.sample("arrival_time", points), abs=10)


def test_coarsening_keeps_the_peaks_of_the_maxima(tmp_path):
    out = run("tsunami", tmp_path, mesh_elements=8, amr_max_level=2, amr_threshold=0.3, case_sides="wall")
    peaks = [np.nanmax(out.field("max_surface", index)) for index in range(len(out.times))]
    assert out.diagnostics["elements"][-1] < out.diagnostics["elements"].max()
    assert peaks == sorted(peaks)
    assert not (out.field("surface") > out.field("max_surface"))[out.field("depth") > 0.01].any()


def test_a_dam_on_a_face_and_a_region_near_a_pole_are_found(tmp_path):
    dam = run("dam_break", tmp_path / "dam", mesh_elements=26, amr_max_level=2, run_end_time=0)
    assert sizes(dam)[1].min() == pytest.approx(10 / 26 / 4)
    keys = {"amr_indicator": "none", "amr_regions": (175, -175, 80, 85), "run_end_time": 0}
    assert len(run("williamson2", tmp_path / "pole", mesh_elements=3, amr_max_level=1, **keys).coordinates()) == 57


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"case_hills": 1.1}, "dry land; use DG"), ({"case_hills": 0.5, "mesh_degree": 1}, "at least 2")],
)
def test_bathymetry_that_cg_could_not_adapt_to_is_refused_at_the_start(keys, message, tmp_path):
    with pytest.raises(numa.InputError, match=message):
        run("lake", tmp_path, mesh_elements=2, method_space="cg", amr_max_level=3, **keys)


def test_a_lake_at_rest_is_not_refined(tmp_path):
    out = run("lake", tmp_path, mesh_elements=5, amr_max_level=2, amr_steps=2, run_max_steps=10)
    assert out.diagnostics["elements"].max() == 25


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"amr_max_level": 12, "amr_indicator": "threshold"}, r"amr.max_level gives .* nodes .* GiB of memory"),
        ({"amr_max_level": 12, "amr_regions": (0, 500, 0, 500)}, "GiB of memory"),
        ({"amr_max_level": 25}, "GiB of memory; lower it to 12"),
        ({"amr_field": "vorticty"}, "did you mean vorticity"),
        ({"amr_regions": (0, 1, 2)}, "low x, high x, low z, high z"),
        ({"amr_regions": (2e3, 3e3, 0, 1)}, "misses the mesh"),
        ({"amr_regions": (3, 1, 0, 1)}, "low end before"),
        ({"amr_regions": (0, 1, 0, 1), "amr_region_levels": 3}, "none over amr.max_level"),
        ({"amr_indicator": "none"}, "nothing would be refined"),
        ({"amr_indicator": "function"}, "go together"),
        ({"amr_indicator": "function", "amr_script": "none.py"}, "no such file"),
        ({"amr_budget": 3}, "under the 25"),
        ({"amr_budget": 30, "amr_regions": (0, 500, 0, 500)}, "too few for amr.regions"),
        ({"amr_interval": 1, "amr_steps": 1}, "only one of them"),
    ],
    ids=str,
)
def test_what_cannot_adapt_is_refused_before_anything_is_written(keys, message, tmp_path):
    with pytest.raises(numa.InputError, match=message):
        run("rising_bubble", tmp_path / "out", **(BUBBLE | keys))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = 1", "has no function indicator"),
        ("def indicator(points, fields, time):\n    return fields['rain']", "a.py:2: KeyError: 'rain'"),
        ("def indicator(points, fields, time):\n    return points", "of the shape"),
        ("raise SystemExit(0)", "SystemExit"),
        ("def indicator(:", "SyntaxError"),
    ],
)
def test_a_faulty_function_is_named_with_its_line(text, message, tmp_path):
    (tmp_path / "a.py").write_text(text)
    with pytest.raises(numa.InputError, match=message):
        run("rising_bubble", tmp_path / "out", amr_indicator="function", amr_script=tmp_path / "a.py", **BUBBLE)


def test_refinement_without_p4est_says_what_to_install(tmp_path):
    program = "import sys; sys.modules['numa.amr.forest.quadtrees'] = None; from numa.cli import main; sys.exit(main())"
    result = command(RUNS / "vortex.nml", program=("-c", program), cwd=tmp_path)
    assert result.returncode == 2
    assert "libp4est-dev" in result.stderr
