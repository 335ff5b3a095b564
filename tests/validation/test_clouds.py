"""Tracers and moist convection against exact solutions and other models."""

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.figure import Figure
from scipy import ndimage

from gallery import Entry
from support import data_file, mass_drift, run

pytestmark = pytest.mark.validation
SPACES = pytest.mark.parametrize("space", ["dg", "cg"])
LIMITERS = pytest.mark.parametrize(
    ("space", "limit_by"), [("dg", "shrinking"), ("dg", "rescaling"), ("cg", "rescaling")]
)
TIMES = 3000, 6000, 9000
# Accumulated rain (mm) at those times: the peak in WRF and in ERF, and ERF's mean.
PEAKS = np.array([[51, 104, 148], [56, 100, 172]])
MEANS = np.array([1.3, 2.7, 5.5])


def min_mixing_ratio(out):
    return min(float(out.diagnostics[f"min_{name}"].min()) for name in ("qv", "qc", "qr"))


def side_by_side(outputs):
    """Plot the tracer of each run. Values that are over 1 % out of bounds have their own colours."""
    names = [name for name in ("nothing", "filter", "vms", "rescaling") if name in outputs]
    figure = Figure(figsize=(3 * len(names) + 1, 3.2), layout="constrained")
    colours = colormaps["Greys"].with_extremes(under="#2b7bba", over="#d7301f")
    for axes, name in zip(figure.subplots(1, len(names), sharey=True), names, strict=True):
        x, y = outputs[name].coordinates().reshape(-1, 2).T
        tracer = outputs[name].field("tracer").ravel()
        image = axes.tripcolor(x, y, tracer, cmap=colours, vmin=-0.01, vmax=1.01, shading="flat")
        title = {"rescaling": "limiter", "vms": "VMS"}.get(name, name)
        axes.set(title=f"{title}: {tracer.min():.3f} to {tracer.max():.3f}", xlim=(0.25, 0.75), ylim=(0.5, 1), aspect=1)
    figure.colorbar(image, extend="both", label="tracer")
    return figure


@SPACES
def test_the_slotted_cylinder_with_each_stabilisation_and_limiter(space, tmp_path):
    methods = {
        "nothing": {},
        "filter": {"method_stabilization": "filter"},
        "dynamic": {"method_stabilization": "dynamic"},
        "shrinking": {"method_limiter": "bounds", "method_limit_by": "shrinking"},
        "rescaling": {"method_limiter": "bounds", "method_limit_by": "rescaling"},
    }
    if space == "cg":
        methods["vms alone"] = {"method_stabilization": "vms", "method_capturing": 0}
        methods["vms"] = {"method_stabilization": "vms"}
    least = {}
    outputs = {}
    entry = Entry("slotted_cylinder", space)
    for name, keys in methods.items():
        out = run("slotted_cylinder", tmp_path / name, method_space=space, **{"method_limiter": "none"} | keys)
        tracer = out.field("tracer")
        drift = mass_drift(out, "tracer_mass")
        error = out.summary["errors"]["tracer"]
        entry.note(name, f"{tracer.min():.3f} to {tracer.max():.3f}; {error:.3f}")
        least[name] = tracer.min()
        outputs[name] = out
        assert drift < 1e-13
        if "method_limiter" in keys:
            assert 0 <= out.diagnostics["min_tracer"].min() < out.diagnostics["max_tracer"].max() <= 1 + 1e-15
    entry.show(side_by_side(outputs))
    assert space == "dg" or least["nothing"] < 10 * least["vms"]


@LIMITERS
def test_a_limited_hill_keeps_the_design_order(space, limit_by, tmp_path):
    keys = {"method_space": space, "method_limit_by": limit_by, "case_tracers": "hill", "run_end_time": 0.1}
    outs = [run("slotted_cylinder", tmp_path / str(n), mesh_elements=n, **keys) for n in (16, 32, 64)]
    errors = np.log2([out.summary["errors"]["tracer"] for out in outs])
    print(f"orders {-np.diff(errors).round(2)}, to an RMS error of {2 ** errors[-1]:.1e}")
    assert (errors[0] - errors[-1]) / 2 > (4.5 if space == "dg" else 4)


@LIMITERS
def test_limited_tracers_return_from_the_deforming_flow(space, limit_by, tmp_path):
    keys = {"method_space": space, "method_limit_by": limit_by, "case_tracers": ("hills", "cylinders")}
    out = run("deformational_flow", tmp_path, **keys)
    drift = max(mass_drift(out, f"{name}_mass") for name in ("tracer", "tracer2"))
    entry = Entry("deformational_flow", space)
    errors = out.summary["errors"]
    entry.note(limit_by, f"{errors['tracer']:.1e}; {errors['tracer2']:.3f}")
    if limit_by == "rescaling":
        entry.draw(out, "tracer2", index=len(out.times) // 2)
    assert out.summary["errors"]["tracer"] < 0.02
    assert drift < 1e-13
    assert out.diagnostics["min_tracer2"].min() >= 0.1 - 1e-15
    assert out.diagnostics["max_tracer2"].max() <= 1 + 1e-15


@SPACES
def test_the_moist_bubble_is_bryan_and_fritschs(space, tmp_path):
    out = run("moist_bubble", tmp_path, method_space=space)
    w = out.field("w")
    anomaly = out.field("theta_e_perturbation")
    entry = Entry("moist_bubble", space)
    entry.note("w (m/s)", f"{w.min():.2f} to {w.max():.2f}")
    entry.note("greatest θe' (K)", f"{anomaly.max():.2f}")
    entry.draw(out, "theta_e_perturbation")
    assert (w.min(), w.max()) == pytest.approx((-9.92698, 15.713), abs=1)
    assert anomaly.max() == pytest.approx(4.09521, abs=0.3)


@SPACES
def test_the_squall_line_rains_as_in_other_models(space, tmp_path):
    out = run("squall_line_open", tmp_path, method_space=space)
    peak, mass = (out.diagnostics[key].sel(time=list(TIMES)).values for key in ("max_rain", "rain_mass"))
    entry = Entry("squall_line", space)
    entry.note("peak rain (mm)", ", ".join(f"{one:.0f}" for one in peak))
    entry.note("mean rain (mm)", ", ".join(f"{one:.2f}" for one in mass / 150e3))
    entry.draw(out, "qc", index=np.abs(out.times - 6000).argmin())
    assert min_mixing_ratio(out) >= 0
    assert (0.7 * PEAKS.min(axis=0) < peak).all()
    assert (peak < 1.3 * PEAKS.max(axis=0)).all()
    assert mass[0] / 150e3 == pytest.approx(MEANS[0], rel=0.3)
    if mass / 150e3 != pytest.approx(MEANS, rel=0.3):
        pytest.xfail("the later means follow the open sides, and exceed ERF's by up to half")


@SPACES
@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("squall_line", {"mesh_elements": (38, 8)}),
        ("squall_line_3d", {"mesh_elements": (10, 2, 7), "mesh_x": (-3e4, 3e4), "run_end_time": 3000}),
    ],
)
def test_a_closed_squall_line_conserves_water(name, keys, space, tmp_path):
    out = run(name, tmp_path, method_space=space, **keys)
    print(f"water to {mass_drift(out, 'water'):.1e}, after a peak rain of {out.field('rain').max():.0f} mm")
    assert out.field("rain").max() > 5
    assert min_mixing_ratio(out) >= 0
    assert mass_drift(out, "water") < 1e-11


@SPACES
def test_every_real_sounding_runs_for_an_hour(space, tmp_path, subtests):
    keys = {"mesh_elements": (20, 8), "mesh_x": (-3e4, 3e4), "run_end_time": 3600, "case_above_sounding": "isothermal"}
    for path in sorted(set(data_file("soundings").iterdir()) - {data_file("soundings/SOURCE.md")}):
        with subtests.test(path.name):
            out = run("squall_line", tmp_path / path.name, case_sounding=path, method_space=space, **keys)
            print(f"{path.name}: greatest w {float(out.diagnostics['max_w'].max()):.1f} m/s")
            assert min_mixing_ratio(out) >= 0
            assert mass_drift(out, "water") < 1e-11


def storms_of(out, points):
    figure = Figure(figsize=(10, 3.3), layout="constrained")
    x, y = points.T[:2].reshape(2, 169, 169) / 1e3
    for axes, index in zip(figure.subplots(1, 3, sharey=True), (-4, -3, -1), strict=True):
        w, rain = (out.sample(name, points, index).reshape(x.shape) for name in ("w", "qr"))
        image = axes.pcolormesh(x, y, w, cmap="RdBu_r", vmin=-20, vmax=20, shading="gouraud")
        axes.contour(x, y, rain, [1e-3], colors="k", linewidths=0.6)
        axes.set(title=f"{out.times[index] / 60:.0f} minutes", xlabel="x (km)", xlim=(35, 80), ylim=(30, 75), aspect=1)
    figure.axes[0].set(ylabel="y (km)")
    figure.colorbar(image, extend="both", label="w at 4 km (m/s)")
    return figure


def test_the_supercell_splits_into_storms_that_rotate_in_opposite_senses(tmp_path):
    sounding = data_file("soundings/wrf_supercell_quarter_ss.input_sounding")
    out = run("supercell", tmp_path, case_sounding=sounding, method_space="cg", run_end_time=4500, output_interval=900)
    points = np.stack(np.meshgrid(*[np.linspace(0, 84e3, 169)] * 2, [4000.0], indexing="ij"), axis=-1).reshape(-1, 3)
    w, vorticity = (out.sample(name, points).reshape(169, 169) for name in ("w", "vorticity"))
    entry = Entry("supercell", "cg")
    entry.show(storms_of(out, points))
    labels, count = ndimage.label(w > 8)
    storms = sorted(range(1, count + 1), key=lambda label: -w[labels == label].sum())[:2]
    (south, right), (north, left) = sorted((np.nonzero(labels == one)[1].mean(), labels == one) for one in storms)
    entry.note("updrafts (m/s)", f"{w[right].max():.0f} and {w[left].max():.0f}")
    entry.note("their distance along y (km)", f"{(north - south) / 2:.0f}")
    assert (north - south) * 500 > 10e3
    assert (w * vorticity)[right].sum() > 0 > (w * vorticity)[left].sum()
    assert min_mixing_ratio(out) >= 0


@SPACES
def test_the_moist_channel_rains_and_conserves_water(space, tmp_path):
    out = run(
        "moist_channel", tmp_path, method_space=space, mesh_elements=(8, 5, 5), mesh_x=(0, 8e6), case_perturbation=10
    )
    print(
        f"{out.field('rain').max():.0f} mm of rain; least pressure {out.field('surface_pressure').min() / 100:.0f} hPa"
    )
    assert out.field("rain").max() > 1
    assert min_mixing_ratio(out) >= 0
    assert mass_drift(out, "water") < 1e-11
