"""The faces, nodes and metric terms of boxes, and the location of points in curved elements."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from numa.amr.coarse.box import Box
from numa.amr.coarse.numbering import neighbour_face_nodes, pairing_number
from numa.amr.coarse.trees import face_nodes
from numa.amr.forest.mesh import distribute
from numa.amr.geometry.chart import vertical_chart
from numa.amr.geometry.locate import locate
from numa.amr.geometry.metrics import Geometry
from numa.amr.parallel.ranks import Ranks
from numa.cython_kernels.core.basis import apply_along, gauss, lobatto
from numa.fem.sampling import Probes

boxes = st.lists(st.tuples(st.integers(1, 4), st.booleans()), min_size=2, max_size=3)


def box(elements, periodic=None, **shape):
    dimension = len(elements)
    coarse = Box(
        vertical_chart(dimension), elements, [-1] * dimension, [2] * dimension, periodic or [False] * dimension, **shape
    )
    return distribute(coarse, Ranks())


@given(boxes)
def test_faces_that_meet_have_the_same_nodes(sides):
    mesh = box(*zip(*sides, strict=True), warp=0.03)
    positions = mesh.positions(slice(None), lobatto(2))
    faces = mesh.faces
    element, face = np.nonzero(faces.boundary < 0)
    pairing = pairing_number(mesh.dimension, face, faces.face[element, face], faces.orientation[element, face])
    ours = positions[element[:, None], face_nodes(mesh.dimension, 3)[face]]
    theirs = positions[faces.neighbour[element, face, None], neighbour_face_nodes(mesh.dimension, 3)[pairing]]
    assert np.allclose((ours - theirs + 1) % 3, 1)


@given(boxes, st.integers(1, 3))
def test_a_box_has_as_many_distinct_nodes_as_its_lattice(sides, degree):
    numbers, _ = box(*zip(*sides, strict=True)).nodes(degree)
    nodes_along = [count * degree if periodic else count * degree + 1 for count, periodic in sides]
    assert len(np.unique(numbers)) == np.prod(nodes_along)


def test_stretched_widths_grow_geometrically_to_the_given_ratio():
    widths = np.ptp(box((1, 5), stretch=(1, 16)).positions(slice(None), lobatto(3))[..., 1], axis=1)
    assert widths == pytest.approx(3 / 31 * np.array([1, 2, 4, 8, 16]))


@pytest.mark.parametrize("elements", [(3, 2), (3, 2, 3)])
def test_curved_elements_fill_the_box_and_their_metric_has_no_divergence(elements):
    basis = lobatto(4)
    dimension = len(elements)
    geometry = Geometry(box(elements, warp=0.03).positions(slice(None), basis), basis)
    assert (geometry.jacobian(gauss(6)) @ gauss(6).volume_weights(dimension)).sum() == pytest.approx(3**dimension)
    vectors = geometry.contravariant(basis).reshape(-1, *[5] * dimension, dimension, dimension)
    assert np.abs(sum(apply_along(basis.derivative, vectors[..., d, :], d) for d in range(dimension))).max() < 1e-13


@pytest.mark.parametrize("elements", [(4, 3), (3, 3, 3)])
def test_points_are_found_in_curved_elements_and_on_the_boundary_but_not_beyond(elements):
    basis = lobatto(4)
    positions = box(elements, warp=0.03).positions(slice(None), basis)
    points = np.random.default_rng(1).uniform(-1.2, 2.2, (300, len(elements))).clip(-1, 2)
    chart = vertical_chart(len(elements))
    element, reference = locate(positions, basis, chart, points)
    probes = Probes(chart, basis, points, reference, positions[element], dry_depth=None)
    found = probes.read(dict(zip(chart.axes, np.moveaxis(positions[element], 2, 0), strict=True)))
    assert np.transpose(list(found.values())) == pytest.approx(points, abs=1e-12)
    assert locate(positions, basis, chart, np.full((1, len(elements)), 2.0001)).element == [-1]
