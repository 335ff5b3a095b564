import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from manufactured import columns, errors, solved, warped
from numa.amr.forest.mesh import distribute
from numa.amr.parallel.ranks import Ranks
from numa.core.errors import ConvergenceError
from numa.cython_kernels.hdg.condensation import StaticCondensation
from numa.hdg import preconditioner
from numa.hdg.equation import AdvectionDiffusionEquation
from numa.hdg.solver import HdgSolver
from numa.hdg.space import HybridSpace
from numa.readers.meshes.mesh_file import read_mesh
from support import ROOT

SKEWED = np.array([[1.2, 0.3, 0.1], [0.3, 0.7, 0.2], [0.1, 0.2, 1.0]])


def orders(dimension, degree, counts, boundary, velocity=0.0, decay=0.0):
    found = []
    for count in counts:
        space = warped(dimension, count, degree)
        wind = (lambda points: velocity + 0 * points) if np.any(velocity) else None
        equation = AdvectionDiffusionEquation.of(space, SKEWED[:dimension, :dimension].copy(), decay, wind)
        dirichlet = np.isin(space.skeleton.boundary, boundary)
        values, traces, _ = solved(HdgSolver(equation, dirichlet), equation, dirichlet, velocity)
        found.append(errors(space, values, traces, up_to_a_constant=not (boundary or decay)))
    return np.log2(found[0] / found[1])


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
@pytest.mark.parametrize("boundary", [(0, 1, 2, 3), (0,), ()], ids=["dirichlet", "mixed", "neumann"])
def test_the_solution_and_its_gradient_converge_on_curved_elements_and_postprocessing_gains_an_order(boundary, degree):
    assert orders(2, degree, (16, 32), boundary) == pytest.approx(degree + np.array([1, 1, 2]), abs=0.12)


@pytest.mark.parametrize("boundary", [(0, 3), ()], ids=["mixed", "neumann"])
def test_it_converges_in_three_dimensions(boundary):
    assert orders(3, 2, (5, 10), boundary) == pytest.approx([3, 3, 4], abs=0.3)


@pytest.mark.parametrize("degree", [1, 3])
def test_advection_and_decay_keep_the_orders(degree):
    found = orders(2, degree, (16, 32), (0, 2), np.array([5.0, 3.0]), decay=2)
    assert found == pytest.approx(degree + np.array([1, 1, 2]), abs=0.2)


def test_advection_may_outweigh_diffusion_a_millionfold():
    space = warped(2, 8, 3)
    velocity = np.array([1.0, 0.5])
    equation = AdvectionDiffusionEquation.of(space, 1e-6 * np.eye(2), 0, lambda points: velocity + 0 * points)
    inflow = np.isin(space.skeleton.boundary, (0, 2))
    assert errors(space, *solved(HdgSolver(equation, inflow), equation, inflow, velocity)[:2])[0] < 1e-4


@pytest.mark.parametrize("method", ["direct", "two_level"])
def test_a_pure_neumann_problem_ignores_the_part_of_its_data_that_has_no_solution(method):
    space = warped(2, 4, 3)
    solver = HdgSolver(AdvectionDiffusionEquation.of(space, np.eye(2)), method=method)
    results = []
    source = space.metrics.mass[..., 0] * np.cos(np.pi * space.points()[..., 0])
    for surplus in (0, 5):
        values = space.node_array()
        traces = space.trace_array()
        inflow = space.pack(surplus * np.where(space.skeleton.boundary < 0, 0.5, 1))
        solver.solve(values, traces, space.pack(source), inflow, 1e-12)
        results.append(space.unpack(values))
        assert (
            abs(space.global_inner_product(space.trace_weights, space.pack(np.ones(space.areas().shape)), traces))
            < 1e-12
        )
    assert results[1] == pytest.approx(results[0], abs=1e-11)
    assert np.ptp(results[0]) == pytest.approx(2 / np.pi**2, rel=0.01)


@settings(max_examples=12)
@given(
    elements=st.lists(st.integers(1, 3), min_size=2, max_size=3),
    degree=st.integers(1, 3),
    depth=st.sampled_from([1, 0.01]),
    boundary=st.integers(0, 4),
)
def test_every_method_finds_the_same_solution(elements, degree, depth, boundary):
    space = columns(elements, degree, depth)
    equation = AdvectionDiffusionEquation.of(space, np.eye(len(elements)), 1)
    dirichlet = space.skeleton.boundary == boundary
    direct, *others = (
        space.unpack(solved(HdgSolver(equation, dirichlet, method), equation, dirichlet)[0])
        for method in ("direct", "two_level", "block_jacobi")
    )
    for other in others:
        assert other == pytest.approx(direct, abs=1e-8)


@pytest.mark.parametrize("name", ["quad9_v4.msh", "hex27_v2.msh"])
def test_faces_of_an_imported_mesh_meet_in_any_orientation(name):
    space = HybridSpace(distribute(read_mesh(ROOT / "tests/readers/meshes" / name), Ranks()), 3)
    points = space.points(on_faces=True)[..., 1:]  # x is periodic
    assert space.skeleton.neighbour_values(points) == pytest.approx(points, abs=1e-12)
    equation = AdvectionDiffusionEquation.of(space, np.eye(space.mesh.dimension))
    dirichlet = space.skeleton.boundary >= 0
    direct, iterated = (
        solved(HdgSolver(equation, dirichlet, method), equation, dirichlet)[0] for method in ("direct", "two_level")
    )
    assert iterated.values == pytest.approx(direct.values, abs=1e-9)


def iterations(elements, depth):
    space = columns(elements, 2, depth)
    equation = AdvectionDiffusionEquation.of(space, np.eye(len(elements)))
    top = space.skeleton.boundary == 2 * len(elements) - 1
    return solved(HdgSolver(equation, top, "two_level"), equation, top, tolerance=1e-8)[2]


@pytest.mark.parametrize("depth", [1, 0.01])
@pytest.mark.parametrize("factored", [True, False], ids=["factored", "multigrid"])
def test_iterations_grow_by_less_than_half_for_tenfold_unknowns(factored, depth, monkeypatch):
    if not factored:
        monkeypatch.setattr(preconditioner, "MAX_CORNERS_FACTORED", 0)
    assert iterations([15, 15, 9], depth) < 1.5 * iterations([7, 7, 4], depth) < 90


def test_equal_columns_share_their_matrices():
    space = columns([32, 3], 2, hill=0)
    equation = AdvectionDiffusionEquation.of(space, np.eye(2))
    shared, own = (
        StaticCondensation(space.elements, equation, representatives)
        for representatives in (equation.representative_batches(), np.arange(space.layout.batches))
    )
    assert shared.matrix_index.max() == 2
    everything = slice(None), slice(None)
    assert shared.matrices.submatrix(*everything)[shared.matrix_index] == pytest.approx(
        own.matrices.submatrix(*everything), abs=1e-10
    )
    assert (
        len(set(AdvectionDiffusionEquation.of(columns([32, 3], 2), np.eye(2)).representative_batches()))
        == space.layout.batches
    )


def test_a_solve_that_runs_out_of_iterations_says_so():
    equation = AdvectionDiffusionEquation.of(warped(2, 8, 2), np.eye(2), 1)
    with pytest.raises(ConvergenceError, match="after 3 iterations"):
        solved(HdgSolver(equation, method="block_jacobi", max_iterations=3), equation)
