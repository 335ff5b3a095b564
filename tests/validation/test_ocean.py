"""The ocean against theory, published values and its parents."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.signal import find_peaks

from gallery import Entry
from numa.data.parent import read_parent
from oceans import REAL_BOXES, errors_against_parent, period_of
from support import data_file, run

pytestmark = pytest.mark.validation
# From the eigenproblem W'' + k^2 (N^2 / omega^2 - 1) W = 0 between two lids: the period (s) at each depth (m).
PERIODS = {1.25: 135.5, 2.5: 89.87, 5: 65.39, 10: 54.55, 16: 52.46, 20: 52.20, 40: 52.10}


@pytest.mark.parametrize("depth", PERIODS)
def test_internal_seiches_have_the_periods_of_their_eigenproblem(depth, tmp_path):
    gauge = {"output_gauges": (5, -0.4 * depth), "output_gauge_interval": 2, "output_interval": None}
    out = run("internal_seiche", tmp_path, case_depth=depth, run_end_time=3 * PERIODS[depth], **gauge)
    period = period_of(out.gauges.time.values, out.gauges["u"].values[:, 0], PERIODS[depth])
    entry = Entry("internal_seiche", "hdg")
    entry.note(f"{depth} m deep", f"{period:.2f}")
    if depth == 5:
        entry.draw(out, "density_perturbation")
    assert period == pytest.approx(PERIODS[depth], rel=0.01)


def test_the_lock_exchanges_fronts_have_haertels_froude_numbers(tmp_path):
    out = run("lock_exchange", tmp_path, run_end_time=25, output_interval=0.5)
    x = np.linspace(0, 0.8, 1601)
    z = np.linspace(-0.1, 0, 51)
    entry = Entry("lock_exchange", "hdg")
    entry.draw(out, "density", index=30)
    points = np.stack(np.meshgrid(x, z), axis=-1)
    fronts = []
    for index in range(len(out.times)):
        dense = out.sample("density", points, index) > 1000 + 5 / 9.81
        fronts.append((x[dense.any(axis=0)].max() - 0.4, 0.4 - x[~dense.all(axis=0)].min()))
    for name, distance, nearest, published in zip(
        ("no-slip", "free-slip"), np.transpose(fronts), (0.2, 0.25), (0.406, 0.477), strict=True
    ):
        within = (nearest <= distance) & (distance <= 0.3)
        froude = np.polyfit(out.times[within], distance[within], 1)[0] / np.sqrt(0.01 * 0.1)
        entry.note(f"{name} front", f"{froude:.3f}")
        assert froude == pytest.approx(published, rel=0.05)


def pycnocline(out, x):
    """The pycnocline's height after a tide and a half, from the part of each column that is lighter than its middle."""
    z = np.linspace(-500, 0, 251)
    lighter = out.sample("density", np.stack(np.meshgrid(x, z), axis=-1), 6) - 1025
    return -np.trapezoid((0.5 - lighter / 0.2).clip(0, 1), z, axis=0)


def compare_trains(fine, outs, entry):
    """Draw each run over the `fine` one, and return how many solitary waves each has, and its RMS error (m)."""
    x = np.arange(-95e3, -60e3, 50)
    figure = Figure(figsize=(9, 6), layout="constrained")
    found = []
    reference = pycnocline(fine, x)
    for axes, (name, out) in zip(figure.subplots(len(outs), sharex=True, sharey=True), outs.items(), strict=True):
        height = pycnocline(out, x)
        axes.plot(x / 1e3, reference, "0.75", x / 1e3, height, "#17598c", linewidth=1)
        axes.set(title=name, ylabel="pycnocline (m)", xlim=x[[0, -1]] / 1e3)
        counts = [len(find_peaks(-one, prominence=15, width=10)[0]) for one in (height, reference)]
        found.append((counts[0], np.sqrt(np.mean((height - reference) ** 2))))
        entry.note(name, f"{counts[0]} of {counts[1]} waves; {found[-1][1]:.2g} m")
    axes.set(xlabel="x (km)")
    entry.show(figure)
    return np.transpose(found)


def test_only_the_non_hydrostatic_model_of_high_degree_resolves_the_solitary_waves(tmp_path):
    variants = {
        "degree 4": {"mesh_elements": (200, 4)},
        "degree 4, hydrostatic": {"mesh_elements": (200, 4), "physics_hydrostatic": True},
        "degree 1, at the same cost": {"mesh_degree": 1, "mesh_elements": (500, 10)},
    }
    outs = {name: run("solitary_waves", tmp_path / name, run_end_time=67071, **keys) for name, keys in variants.items()}
    fine = run("solitary_waves", tmp_path / "fine", run_end_time=67071)
    counts, errors = compare_trains(fine, outs, Entry("solitary_waves", "hdg"))
    assert counts[0] >= 6 > 2 * counts[1:].max()
    assert 4 * errors[0] < errors[1:].min()


@pytest.mark.parametrize("elements", [(6, 6, 6), (16, 8)], ids=["box", "section"])
@pytest.mark.parametrize("name", REAL_BOXES)
def test_a_nest_starts_as_its_parent_and_stays_near_it_for_a_day(name, elements, tmp_path):
    path = data_file(f"ocean_parent/{name}")
    (longitude, latitude) = REAL_BOXES[name]
    out = run(
        "nested_ocean",
        tmp_path,
        case_parent=path,
        case_longitude=longitude,
        case_latitude=latitude,
        mesh_elements=elements,
    )
    corners = np.transpose([longitude, latitude]) if len(elements) == 2 else None
    first, last = (errors_against_parent(out, read_parent(path), index, corners) for index in (0, -1))
    print({key: f"{first[key]:.3f}, then {last[key]:.3f}" for key in first}, f"in {out.summary['wall_seconds']:.0f} s")
    assert out.times[-1] == 86400
    assert max(first.values()) < 0.1
    assert max(last.values()) < 1
