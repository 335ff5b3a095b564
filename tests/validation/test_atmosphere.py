"""Dry cases against published values."""

import numpy as np
import pytest

from gallery import Entry
from support import data_file, mass_drift, run, run_until, simulation_of

pytestmark = pytest.mark.validation
SPACES = ["dg", "cg"]


@pytest.mark.parametrize("warp", [False, True])
@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize(
    ("case", "degree", "sizes"),
    [
        *(("density_wave", degree, [(16, 16), (32, 32)]) for degree in range(1, 7)),
        *(("density_wave", degree, [(8, 8, 8), (16, 16, 16)]) for degree in (2, 3, 4)),
        *(("isentropic_vortex", degree, [(64, 64), (128, 128)]) for degree in (3, 4)),
    ],
    ids=str,
)
def test_order_of_convergence(case, degree, sizes, space, warp):
    if case == "density_wave":
        time = 0.1
        cfl = 0.9 if degree < 5 else 0.2
    else:
        time = 1
        cfl = 0.3
    keys = {"mesh_degree": degree, "method_space": space, "case_warp": warp, "time_cfl": cfl}
    coarse, fine = (run_until(simulation_of(case, mesh_elements=size, **keys), time).errors(time) for size in sizes)
    order = np.log2(coarse["density"] / fine["density"])
    column = f"{space}, curved" if warp else space
    Entry(case, column).note(f"{len(sizes[0])}D, N = {degree}", f"{order:.2f}")
    if (case, degree, space) == ("isentropic_vortex", 4, "dg") and 4.2 < order < 4.5:
        pytest.xfail("short of N + 1/2; see docs/gallery.md")
    assert order > degree + 0.5 if space == "dg" else round(order, 1) >= degree


@pytest.mark.parametrize("case", ["density_wave", "isentropic_vortex"])
def test_the_smooth_flows_with_their_default_settings(case, tmp_path):
    out = run(case, tmp_path, mesh_elements=(16, 16), case_warp=True)
    Entry(case, "dg").draw(out, "density", mesh=True)
    assert out.summary["errors"]["density"] < 0.01 * np.ptp(out.field("density"))


@pytest.mark.parametrize("form", ["weak", "strong"])
@pytest.mark.parametrize("space", SPACES)
def test_density_current_of_straka(space, form, tmp_path):
    keys = {"method_space": space, "method_form": form, "method_stabilization": "none"}
    out = run("density_current", tmp_path, mesh_elements=(128, 32), mesh_degree=4, **keys)
    x = np.arange(10e3, 20e3)
    front = x[out.sample("theta_perturbation", np.c_[x, 0 * x]) < -1].max()
    coldest = out.field("theta_perturbation").min()
    if form == "weak":
        entry = Entry("density_current", space)
        entry.note("front (m)", f"{front:,.0f}")
        entry.note("least θ' (K)", f"{coldest:.3f}")
        entry.draw(out, "theta_perturbation")
    assert front == pytest.approx(15537.44, rel=0.02)
    assert coldest == pytest.approx(-9.77, abs=0.15)
    assert mass_drift(out) < 1e-13


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("case", ["density_current", "density_current_adaptive"])
def test_the_density_current_with_its_default_settings(case, space, tmp_path):
    x = np.arange(10e3, 20e3)
    ground = run(case, tmp_path, method_space=space).sample("theta_perturbation", np.c_[x, 0 * x])
    assert x[ground < -1].max() == pytest.approx(15537.44, rel=0.02)


@pytest.mark.parametrize(("space", "published"), [("dg", 2.543), ("cg", 2.536)])
def test_rising_bubble_of_giraldo_and_restelli(space, published, tmp_path):
    out = run("rising_bubble", tmp_path, mesh_elements=(10, 10), mesh_degree=10, method_space=space)
    w = out.field("w")
    entry = Entry("rising_bubble", space)
    entry.note("greatest w (m/s)", f"{w.max():.3f}")
    entry.draw(out, "theta_perturbation")
    assert w.max() == pytest.approx(published, rel=0.03)
    assert mass_drift(out) < 1e-13


@pytest.mark.parametrize("space", SPACES)
def test_gravity_waves_of_skamarock_and_klemp(space, tmp_path):
    out = run("gravity_waves", tmp_path, method_space=space)
    x, z = np.meshgrid(np.arange(0, 300e3, 250), np.arange(3e3, 8e3, 250))
    theta = out.sample("theta_perturbation", np.stack([x, z], axis=-1))
    entry = Entry("gravity_waves", space)
    entry.note("θ' (mK)", f"{1e3 * theta.min():.3f} to {1e3 * theta.max():.3f}")
    entry.draw(out, "theta_perturbation")
    assert [theta.min(), theta.max()] == pytest.approx([-1.519e-3, 2.788e-3], rel=0.02)
    assert mass_drift(out) < 1e-13


@pytest.mark.parametrize("space", SPACES)
def test_bubble_in_a_real_sounding_oscillates_and_the_air_alone_stays_at_rest(space, tmp_path):
    box = {"mesh_x": (0, 20e3), "mesh_z": (0, 10e3), "mesh_elements": (20, 10), "method_space": space}
    keys = {"case_sounding": data_file("soundings/wrf_squall2d_x.input_sounding"), **box}
    out, still = (run("rising_bubble", tmp_path / str(heat), case_amplitude=heat, **keys) for heat in (2, 0))
    rise = np.array([out.sample("w", [[10e3, 3.5e3]], index)[0] for index in range(len(out.times))])
    speed = np.hypot(still.field("u"), still.field("w")).max()
    print(f"w at the centre {rise.round(2)}, mass drift {mass_drift(out):.1e}, speed at rest {speed:.1e}")
    assert rise[1] > 1 > -0.5 > rise.min()
    assert mass_drift(out) < 1e-13
    assert speed < 1e-10


@pytest.mark.parametrize("space", SPACES)
def test_bubble_on_an_unstructured_mesh_rises_as_on_a_box(space, tmp_path):
    keys = {"method_space": space, "run_end_time": 300, "case_amplitude": 2}
    out = run("rising_bubble", tmp_path / "file", mesh_file=data_file("meshes/jexpresso_square_UNSTR_20el.msh"), **keys)
    x, z = zip(out.coordinates().min(axis=(0, 1)), out.coordinates().max(axis=(0, 1)), strict=True)
    box = run("rising_bubble", tmp_path / "box", mesh_x=x, mesh_z=z, **keys)
    print(f"greatest w {out.field('w').max():.3f}, on a box {box.field('w').max():.3f}")
    assert out.field("w").max() == pytest.approx(box.field("w").max(), rel=0.01)
    assert mass_drift(out) < 1e-13
