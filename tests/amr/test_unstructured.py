"""The connectivity, geometry and validation of unstructured coarse meshes."""

from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mesh_checks import assert_watertight, boundary_counts, tree_positions, volume
from numa.amr.coarse.periodic_faces import PeriodicLink
from numa.amr.coarse.trees import MeshError
from numa.amr.coarse.unstructured import NamedFaces, UnstructuredMesh
from numa.amr.geometry.cell_maps import fill_transfinite, grid_indices

STRAIGHT = np.array([0.0, 1.0])


def block(counts, degree=1):
    """Return the nodes, cells and knots of the unit square or cube, with `counts` cells along each direction."""
    sizes = degree * np.array(counts) + 1
    nodes = np.indices(sizes).reshape(len(sizes), -1).T / (sizes - 1)
    indices = degree * np.array(list(np.ndindex(*counts)))[:, None] + grid_indices(len(counts), degree + 1)
    return nodes, np.ravel_multi_index(np.moveaxis(indices, -1, 0), sizes), np.linspace(0, 1, degree + 1)


def symmetries(dimension, points):
    """Return every renumbering (symmetry, node) of a cell by a rotation or a reflection."""
    grid = np.arange(points**dimension).reshape((points,) * dimension)
    turns = product(permutations(range(dimension)), product((1, -1), repeat=dimension))
    return np.array([grid.transpose(axes)[tuple(np.s_[::step] for step in steps)].ravel() for axes, steps in turns])


def sheared(nodes):
    """Return the `nodes` after a nonlinear shear, which curves the cells and preserves their volumes."""
    nodes = nodes.copy()
    nodes[:, 0] += 0.4 * nodes[:, -1] * (1 - nodes[:, -1])
    return nodes


def link(nodes, axis):
    return PeriodicLink(f"link {axis}", np.flatnonzero(nodes[:, axis] == 1), np.flatnonzero(nodes[:, axis] == 0))


def side(name, nodes, cells, axis, *ends):
    """Return the faces of straight `cells` on which the coordinate `axis` is one of `ends`."""
    corners = [cell[nodes[cell, axis] == end] for end in ends for cell in cells]
    return NamedFaces(name, name, np.array([face for face in corners if len(face)]))


@pytest.mark.parametrize("dimension", [2, 3])
def test_faces_match_under_every_pair_of_orientations(dimension):
    nodes, (left, right), knots = block((2, 1, 1)[:dimension], degree=2)
    turns = symmetries(dimension, 3)
    pairs = np.array([(left[first], right[second]) for first, second in product(turns, turns)])
    copies = np.arange(len(pairs))[:, None, None]
    apart = sheared(nodes) + 2 * np.eye(dimension)[1] * copies
    mesh = UnstructuredMesh(apart.reshape(-1, dimension), np.concatenate(pairs + len(nodes) * copies), knots)
    assert_watertight(mesh)
    assert volume(mesh, 3) == pytest.approx(len(pairs), rel=1e-11)
    assert boundary_counts(mesh) == {"boundary": len(pairs) * (4 * dimension - 2)}


@settings(max_examples=30)
@given(st.lists(st.integers(1, 3), min_size=2, max_size=3), st.integers(1, 3), st.integers(0, 2**32))
def test_periodic_block_closes_however_it_is_numbered(counts, degree, seed):
    random = np.random.default_rng(seed)
    nodes, cells, knots = block(counts, degree)
    turns = random.choice(symmetries(len(counts), degree + 1), len(cells))
    cells = random.permutation(np.take_along_axis(cells, turns, axis=1))
    links = [link(nodes, axis) for axis in range(len(counts))]
    mesh = UnstructuredMesh(nodes, cells, knots, links=links)
    assert all(mesh.periodic)
    assert mesh.boundary_names == ()
    assert_watertight(mesh)
    assert volume(mesh) == pytest.approx(1, rel=1e-12)


def test_area_of_a_quarter_annulus_converges_with_the_degree():
    errors = []
    for degree in (1, 2, 4, 6):
        nodes, cells, knots = block((1, 2), degree)
        angle = np.pi / 2 * nodes[:, 1]
        mesh = UnstructuredMesh((1 + nodes[:, :1]) * np.c_[np.cos(angle), np.sin(angle)], cells, knots)
        errors.append(abs(volume(mesh, 8) - 3 * np.pi / 4))
    assert (np.diff(np.log10(errors)) < -2).all()
    assert errors[-1] < 1e-8


@pytest.mark.parametrize("counts", [(3, 2), (2, 2, 2)])
def test_positions_of_an_element_are_exact_and_independent_of_the_others(counts):
    nodes, cells, knots = block(counts, degree=3)
    mesh = UnstructuredMesh(sheared(nodes), cells, knots)
    random = np.random.default_rng(0)
    tree = random.integers(len(cells), size=40)
    size = 0.5 ** random.integers(1, 4, size=40)
    origin = random.integers(2, size=(40, len(counts))) * size[:, None]
    points = np.array([0, 0.17, 0.5, 0.83, 1])
    together = mesh.positions(tree, origin, size, points)
    within = origin[:, None] + size[:, None, None] * points[grid_indices(len(counts), 5)]
    assert_allclose(together, [sheared(x) for x in nodes[cells[tree, :1]] + within / counts], atol=1e-14)
    for some in ([7], [39, 0], np.arange(3, 30, 2), np.arange(0)):
        assert_array_equal(mesh.positions(tree[some], origin[some], size[some], points), together[some])


def test_transfinite_interpolation_recovers_a_cell_from_its_edges():
    knots = np.linspace(0, 1, 5)
    indices = grid_indices(3, 5)
    x, y, z = knots[indices].T
    shape = np.c_[x + y**3 * z, y + x * z**4, z + x**2 * y * z][None]
    edges = np.where((indices % 4 == 0).sum(axis=1)[:, None] >= 2, shape, np.nan)
    assert_allclose(fill_transfinite(edges, knots, 3), shape, atol=1e-14)


def test_noisy_periodic_sides_become_exact_translates():
    nodes, cells, knots = block((2, 3, 2), degree=2)
    noise = 1e-8 * np.random.default_rng(0).uniform(-1, 1, nodes.shape)
    mesh = UnstructuredMesh(nodes + noise, cells, knots, links=[link(nodes, 0), link(nodes, 1)])
    x = tree_positions(mesh, knots)
    for axis in (0, 1):
        periods = x[nodes[cells, axis] == 1] - x[nodes[cells, axis] == 0]
        assert np.ptp(periods, axis=0).max() < 1e-15


@pytest.mark.parametrize("counts", [(1, 1, 1), (3, 1, 2)])
def test_periodic_names_join_sides_except_along_a_forbidden_direction(counts):
    nodes, cells, knots = block(counts)
    named = [side(f"periodic{letter}", nodes, cells, axis, 0, 1) for axis, letter in enumerate("xyz")]
    mesh = UnstructuredMesh(nodes, cells, knots, named=named, periodic=(True, True, False))
    assert mesh.periodic == (True, True, False)
    assert boundary_counts(mesh) == {"periodicz": 2 * counts[0]}
    assert mesh.notes == ("periodicz stays a boundary, because this run is not periodic in that direction",)
    assert_watertight(mesh)


def test_boundary_face_takes_its_first_name_and_an_inner_face_none():
    nodes, cells, knots = block((2, 3))
    groups = {"inlet": (0,), "ends": (0, 1), "screen": (0.5,)}
    mesh = UnstructuredMesh(nodes, cells, knots, named=[side(n, nodes, cells, 0, *ends) for n, ends in groups.items()])
    assert boundary_counts(mesh) == {"boundary": 4, "ends": 3, "inlet": 3}
    assert mesh.notes == ("screen lies inside the mesh and is not a wall",)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([[0, 1, 4, 3]], "element 0 is tangled"),
        ([[0, 1, 3, 3]], "element 0 is degenerate"),
        ([[0, 1, 3, 4], [0, 2, 3, 5]], "element 0 is folded over its neighbour"),
        ([[0, 1, 3, 4], [1, 2, 4, 5], [1, 2, 4, 5]], "element 2 has a face that two other cells share"),
        ([[0, 1, 3, 4], [9, 2, 10, 5]], "without sharing a face"),  # duplicate nodes
        ([[0, 1, 3, 4], [1, 2, 4, 5], [3, 5, 6, 8]], "without sharing a face"),  # a hanging node
    ],
)
def test_cells_that_do_not_tile_a_region_are_refused(cells, message):
    nodes = np.r_[grid_indices(2, 3), [(1, 0), (1, 1)]].astype(float)
    with pytest.raises(MeshError, match=message):
        UnstructuredMesh(nodes, np.array(cells), STRAIGHT)


def test_curved_cell_with_valid_corners_can_be_tangled():
    nodes, cells, knots = block((1, 1), degree=2)
    nodes[cells[0, 1], 1] = 0.9
    with pytest.raises(MeshError, match="is tangled"):
        UnstructuredMesh(nodes, cells, knots)


def test_periodic_sides_must_be_translates_of_the_same_shape():
    nodes, cells, knots = block((2, 1), degree=2)
    ends = link(nodes, 0)
    with pytest.raises(MeshError, match="is not a translation"):
        UnstructuredMesh(nodes, cells, knots, links=[PeriodicLink("twist", ends.images, ends.originals[::-1])])
    nodes[ends.images[1], 0] += 0.05
    with pytest.raises(MeshError, match=r"disagree by 0\.05"):
        UnstructuredMesh(nodes, cells, knots, links=[ends])
