"""One tracer by HDG, and HDG's hanging faces."""

import numpy as np
import pytest

import numa
from manufactured import errors, solved
from numa.amr.coarse.box import Box
from numa.amr.forest.mesh import distribute
from numa.amr.forest.refinement import AdaptationPlan
from numa.amr.geometry.chart import vertical_chart
from numa.amr.parallel.ranks import Ranks
from numa.core.mpi import with_p4est
from numa.hdg.equation import AdvectionDiffusionEquation
from numa.hdg.solver import HdgSolver
from numa.hdg.space import HybridSpace
from numa.readers.meshes.mesh_file import read_mesh
from support import ROOT, mass_drift, needs_p4est, run, run_many

UNIFORM = {"amr_max_level": 0}
MOVING = {"method_space": "hdg", "mesh_degree": 3, "case_width": 0.12, "run_end_time": 0.25}
ADAPTING = MOVING | {"mesh_elements": (4, 4), "amr_max_level": 2, "amr_steps": 3, "physics_viscosity": 1e-3}


def randomly_refined(coarse, degree):
    """A third of the elements are refined."""
    needs_p4est()
    mesh = distribute(coarse, with_p4est(Ranks()))
    return HybridSpace(AdaptationPlan(mesh, np.random.default_rng(0).random(mesh.count) < 1 / 3).execute().mesh, degree)


@pytest.mark.parametrize(
    ("dimension", "degree", "counts", "boundary", "speed"),
    [(2, 1, (16, 32), (0, 2), 4), (2, 3, (12, 24), (0, 2), 4), (2, 2, (16, 32), (), 0), (3, 2, (3, 6), (0, 3), 0)],
)
def test_the_solution_keeps_its_order_across_curved_hanging_faces(dimension, degree, counts, boundary, speed):
    found = []
    velocity = speed * np.array([1, 0.6, 0])[:dimension]
    for count in counts:
        sides = [count] * dimension, [0] * dimension, [1] * dimension, [0] * dimension
        space = randomly_refined(Box(vertical_chart(dimension), *sides, warp=0.02), degree)
        equation = AdvectionDiffusionEquation.of(
            space, np.eye(dimension), 0, (lambda points: velocity + 0 * points) if speed else None
        )
        dirichlet = np.isin(space.skeleton.boundary, boundary)
        values, traces, _ = solved(HdgSolver(equation, dirichlet), equation, dirichlet, velocity)
        found.append(errors(space, values, traces, up_to_a_constant=not boundary)[0])
    assert np.log2(found[0] / found[1]) > degree + 0.7


@pytest.mark.parametrize("name", ["quad9_v4.msh", "hex27_v2.msh"])
def test_hanging_faces_of_an_imported_mesh_meet_in_any_orientation(name):
    space = randomly_refined(read_mesh(ROOT / "tests/readers/meshes" / name), 3)
    (constrained, constraints) = space.skeleton.hanging_constraints(space.rule)
    numbers = space.skeleton.traces.local
    heights = space.points(on_faces=True)[..., -1]
    owns_trace = space.skeleton.owns_face.repeat(space.elements.face_nodes, axis=1)
    unknowns = np.empty(numbers.max() + 1)
    unknowns[numbers[owns_trace]] = heights[owns_trace]
    assert len(constrained)
    assert (constraints @ unknowns[numbers[constrained], None])[..., 0] == pytest.approx(heights[constrained], abs=1e-3)


STRIPS = [
    ("smooth_jump", {"case_width": 0.1}),
    ("smooth_jump", {"case_width": 0.1, "case_tracers": "packet", "physics_viscosity": 0.1}),
    ("boundary_layer", {"physics_viscosity": 0.1}),
]
TURNING = [("rotating_jump", {"case_width": 0.08}), ("rotating_jump", {"case_width": 0.06, "physics_viscosity": 0.01})]


@pytest.mark.parametrize(
    ("name", "keys", "directions"), [(*one, 1) for one in STRIPS] + [(*one, 2) for one in STRIPS + TURNING], ids=str
)
def test_steady_cases_converge_to_their_solutions(name, keys, directions, tmp_path):
    coarse, fine = (
        run(name, tmp_path / str(n), mesh_elements=(n,) * directions, **UNIFORM, **keys).summary["errors"]["tracer"]
        for n in (16, 32)
    )
    assert np.log2(coarse / fine) > 3.5


def test_diffusion_limits_the_step_in_a_faint_wind(tmp_path):
    keys = MOVING | {"mesh_elements": 8, "physics_viscosity": 0.01, "case_wind": (1e-6, 0), "run_end_time": 1}
    assert run("pulse", tmp_path, **keys).summary["errors"]["tracer"] < 3e-4


def test_a_steady_state_stays(tmp_path):
    out = run("boundary_layer", tmp_path, run_end_time=0.2, **UNIFORM)
    assert out.summary["steps"] > 1
    assert out.field("tracer") == pytest.approx(out.field("tracer", 0), abs=1e-12)


@pytest.mark.parametrize(("scheme", "order"), [("ars232", 2), ("ars343", 3)])
def test_steps_have_their_order(scheme, order, tmp_path):
    keys = MOVING | {"mesh_elements": 12, "mesh_degree": 8, "time_scheme": scheme, "physics_viscosity": 0.01}
    long, short = (run("pulse", tmp_path / str(dt), time_dt=dt, **keys).summary["errors"] for dt in (0.005, 0.0025))
    assert np.log2(long["tracer"] / short["tracer"]) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("space", ["dg", "cg", "hdg"])
def test_every_method_brings_the_ring_back_and_spreads_the_pulse(space, tmp_path):
    keys = {"method_space": space, "mesh_elements": (8, 8), "physics_viscosity": 0.01}
    assert run("pulse", tmp_path / "pulse", **(MOVING | keys)).summary["errors"]["tracer"] < 1e-3
    ring = run(
        "ring",
        tmp_path / "ring",
        method_space=space,
        mesh_elements=(12, 12),
        time_cfl=2 if space == "hdg" else 1,
        **UNIFORM,
    )
    start, middle, end = (ring.field("tracer", index).ravel() for index in range(3))
    assert np.corrcoef(start, middle)[0, 1] < 0.2 < 0.6 < np.corrcoef(start, end)[0, 1]
    assert mass_drift(ring, "tracer_mass") < 1e-12


@pytest.mark.parametrize("elements", [(4,), (4, 4)])
def test_an_adapting_mesh_keeps_the_tracer_and_restarts_bit_for_bit(elements, tmp_path):
    needs_p4est()
    keys = ADAPTING | {"mesh_elements": elements, "output_gauges": (0.7, 0.6)}
    whole = run("pulse", tmp_path / "whole", **keys)
    run("pulse", tmp_path / "parts", run_max_steps=7, **keys)
    assert np.array_equal(run("pulse", tmp_path / "parts", resume=True, **keys).field("tracer"), whole.field("tracer"))
    assert whole.summary["adaptations"] > 1
    assert whole.summary["errors"]["tracer"] < 1e-3
    assert mass_drift(whole, "tracer_mass") < 1e-13
    assert whole.gauges["tracer"][-1] == pytest.approx(whole.sample("tracer", [[0.7, 0.6]]))


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_agree(ranks, tmp_path):
    pytest.importorskip("petsc4py")
    jobs = {
        "moving": {"name": "pulse", "run_max_steps": 7, **ADAPTING},
        "strip": {"name": "smooth_jump", "mesh_elements": 2, "amr_budget": 12},
        "layer": {"name": "boundary_layer", "amr_budget": 100, "amr_max_level": 3},
    }
    run_many([job | {"folder": tmp_path / name} for name, job in jobs.items()], ranks)
    for name, job in jobs.items():
        alone = run(folder=tmp_path / f"{name}-alone", **job)
        assert numa.open(tmp_path / name).field("tracer") == pytest.approx(alone.field("tracer"), abs=1e-9), name


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("smooth_jump", {"method_space": "dg"}, "use hdg"),
        ("smooth_jump", {"case_wind": (0, 1), "mesh_elements": 4}, "carries nothing"),
        ("boundary_layer", {"physics_viscosity": 0}, "no layer"),
        ("pulse", {"method_space": "hdg", "time_scheme": "ark3"}, "use ars343 or ars232"),
        ("pulse", {"method_space": "hdg", "method_limiter": "bounds"}, "no effect with method.space='hdg'"),
        ("pulse", {"method_space": "hdg", "time_implicit": "none"}, "cannot be none with HDG; use full"),
        ("pulse", {"time_implicit": "schur"}, "cannot be schur in the case pulse; use none"),
        ("pulse", {"method_space": "hdg", "physics_diffusivity": 1}, "no effect in the case pulse"),
    ],
    ids=str,
)
def test_what_cannot_run_is_refused(name, keys, message, tmp_path):
    with pytest.raises(numa.InputError, match=message):
        run(name, tmp_path, **UNIFORM, **keys)


def test_restarting_a_steady_case_solves_it_with_the_new_budget(tmp_path):
    needs_p4est()
    sizes = [len(run("smooth_jump", tmp_path, resume=True, amr_budget=budget).field("tracer")) for budget in (60, 150)]
    assert sizes[0] <= 60 < sizes[1]


def test_a_wind_too_faint_to_compute_with_is_refused(tmp_path):
    with pytest.raises(numa.InputError, match="too small"):
        run("smooth_jump", tmp_path, case_wind=(1e-320, 0))
