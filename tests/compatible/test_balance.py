"""Steady states, the linear spectrum, and exact solutions."""

import numpy as np
import pytest

from layers import FAMILIES, compatible, compatible_simulation
from numa.amr.coarse.box import Box
from numa.cases.shallow_water.thermal_and_layered import DoubleVortex
from support import fields_of, run, run_until, take_steps

LINEAR = {"physics_equations": "linear_shallow_water", "case_amplitude": 0, "time_scheme": "conserving"}
CORIOLIS = 6.147e-5
GRAVITY = 9.80616
DEPTH = 750
SIDE = 5e6


@pytest.fixture
def warped(monkeypatch):
    straight = DoubleVortex.mesh

    def mesh(*arguments):
        box = straight(*arguments)
        return Box(box.chart, box.counts, box.lower, box.upper, box.periodic, warp=0.04)

    monkeypatch.setattr(DoubleVortex, "mesh", mesh)


@pytest.mark.parametrize("scheme", ["conserving", "semi_implicit"])
@pytest.mark.parametrize("quadrature", ["lobatto", "exact"])
@pytest.mark.parametrize("family", FAMILIES)
def test_random_geostrophic_states_are_steady_on_a_curved_mesh(family, quadrature, scheme, warped):
    keys = LINEAR | {"method_family": family, "method_quadrature": quadrature, "time_scheme": scheme}
    simulation = compatible_simulation("double_vortex", mesh_elements=(6, 5), mesh_degree=2, **keys)
    model = simulation.model
    surface = model.surface
    state = model.coefficients
    stream = 1e6 * np.random.default_rng(4).normal(size=surface.h1_space.size)
    rise = -CORIOLIS / GRAVITY * surface.proxy(0, surface.h1_space.values.evaluate(stream, surface.array()))
    state.velocity[0] = surface.derivative(0, stream)
    state.densities[0, 0] = surface.project(2, DEPTH + rise)
    model.dynamics.flux[0] = DEPTH * state.velocity[0]
    model.stepper.accept_state(1e-15)
    simulation.refresh()
    before = fields_of(model)
    after = fields_of(take_steps(simulation, 10))
    assert np.abs(before["u"]).max() > 1
    assert after["u"] == pytest.approx(before["u"], abs=1e-11)
    assert after["depth"] == pytest.approx(before["depth"], abs=1e-10)


def frequencies(model):
    """Of the linear equations, from the conserving step, which turns a wave by 2 arctan(omega dt / 2)."""
    state = model.coefficients
    dt = 1000
    rest = state.values.copy()
    used = np.zeros(len(state.values), bool)
    used[model.surface.hdiv_space.index] = True
    used[state.velocity.size + model.surface.l2_space.index] = True
    sizes = np.where(np.arange(len(rest)) < state.velocity.size, 1e5, rest.max() / 10)
    columns = []
    for entry in np.flatnonzero(used):
        state.values[:] = rest
        state.values[entry] += sizes[entry]
        model.stepper.start_from(0)
        model.step(0, dt)
        columns.append(((state.values - rest) / sizes)[used])
    turns = np.linalg.eigvals(columns)
    assert np.abs(turns) == pytest.approx(1, abs=1e-9)
    return np.sort(np.abs(np.tan(np.angle(turns) / 2))) * 2 / dt


@pytest.mark.parametrize(
    ("family", "elements", "degree"), [("lagrange", 2, 2), ("lagrange", 4, 0), ("differences", 6, 2)]
)
@pytest.mark.parametrize("coriolis", [0, CORIOLIS])
def test_the_spectrum_has_no_spurious_modes(family, elements, degree, coriolis):
    """A third of the modes are steady. Of the rest, only the two uniform ones are slower than the longest wave."""
    keys = LINEAR | {"method_family": family, "physics_coriolis": coriolis, "method_quadrature": "exact"}
    found = frequencies(compatible("double_vortex", mesh_elements=(elements,) * 2, mesh_degree=degree, **keys))
    steady = len(found) // 3
    longest = np.hypot(coriolis, np.sqrt(GRAVITY * DEPTH) * 2 * np.pi / SIDE)
    assert found[: steady + 2] == pytest.approx([0] * steady + [coriolis] * 2, abs=1e-11)
    assert found[steady + 2 : steady + 10] == pytest.approx(longest, rel=0.11 if degree == 0 else 0.01)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("williamson5", {"case_wind": 0, "mesh_elements": 3}),
        ("lake", {"case_hills": 0.7, "mesh_elements": 5, "physics_interfaces": -0.1, "physics_reduced_gravity": 1}),
        ("lake", {"case_hills": 0.7, "mesh_elements": 5, "physics_equations": "thermal_shallow_water"}),
    ],
)
def test_a_lake_stays_at_rest(name, keys):
    fields = fields_of(take_steps(compatible_simulation(name, **keys), 10))
    assert np.ptp(fields["bed"]) > 0.5
    assert max(np.abs(fields["u"]).max(), np.ptp(fields["surface"]) / 100) < 1e-11


@pytest.mark.parametrize(("degree", "size"), [(1, 4), (2, 3), (3, 3)])
def test_the_tilted_zonal_flow_converges_at_the_order_of_its_depth(degree, size):
    keys = {"case_tilt": 45, "mesh_degree": degree}
    errors = [
        run_until(compatible_simulation("williamson2", mesh_elements=n, **keys), 4e4).errors(4e4)
        for n in (size, 2 * size)
    ]
    assert np.log2(errors[0]["depth"] / errors[1]["depth"]) > degree + 0.5


@pytest.mark.parametrize("scheme", ["conserving", "semi_implicit"])
def test_the_step_is_of_second_order_in_an_unsteady_flow(scheme):
    def depth(count):
        keys = {"mesh_elements": 2, "mesh_degree": 3, "time_scheme": scheme, "time_dt": 4000 / count}
        return fields_of(run_until(compatible_simulation("lauter", **keys), 4000))["depth"]

    coarse, middle, fine = map(depth, (8, 16, 32))
    assert np.log2(np.std(coarse - middle) / np.std(middle - fine)) == pytest.approx(2, abs=0.25)


def test_the_thermal_vortex_is_steady_to_the_order_of_the_elements():
    simulations = (
        compatible_simulation("thermal_instability", case_amplitude=0, mesh_elements=(n, n), mesh_degree=2)
        for n in (8, 16)
    )
    coarse, fine = (run_until(simulation, 2).errors(2)["u"] for simulation in simulations)
    assert np.log2(coarse / fine) > 2.5


def test_a_vortex_crosses_the_plane_with_its_current():
    model = run_until(
        compatible_simulation("vortex", mesh_elements=(8, 8), case_radius=1e5, case_swirl=10, amr_max_level=0), 1e4
    )
    assert model.errors(1e4)["depth"] < 1e-3 * np.ptp(fields_of(model)["depth"])


def test_wind_and_drag_hold_stommels_gyre(tmp_path):
    out = run("stommel", tmp_path, method_space="compatible", mesh_elements=4, physics_drag=3e-6, run_end_time=4e6)
    assert out.summary["errors"]["v"] < 1e-3 * out.field("v").max()
