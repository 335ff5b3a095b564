"""Properties of a coarse mesh, measured through its positions and face table alone."""

import numpy as np
from numpy.polynomial import legendre

from numa.amr.coarse.trees import INTERIOR, face_nodes, face_permutation


def tree_positions(mesh, nodes):
    trees = len(mesh.faces.neighbour)
    return mesh.positions(np.arange(trees), np.zeros((trees, mesh.dimension)), np.ones(trees), np.asarray(nodes, float))


def volume(mesh, points=6):
    """Integrate the Jacobian by Gauss quadrature, and check that it is positive."""
    nodes, weights = legendre.leggauss(points)
    slopes = legendre.legval(nodes, legendre.legder(np.eye(points))).T
    derivative = slopes @ np.linalg.inv(legendre.legvander(nodes, points - 1))
    x = tree_positions(mesh, (nodes + 1) / 2).reshape(-1, *[points] * mesh.dimension, mesh.dimension)
    axes = range(mesh.dimension, 0, -1)
    jacobian = np.linalg.det(np.stack([np.moveaxis(np.tensordot(derivative, x, (1, a)), 0, a) for a in axes], axis=-1))
    assert jacobian.min() > 0
    for _ in axes:
        jacobian = jacobian @ weights
    return jacobian.sum()


def assert_watertight(mesh):
    """Check that the face table is symmetric, and that neighbours' face nodes coincide up to a periodic shift."""
    faces = mesh.faces
    extent = mesh.upper - mesh.lower
    x = tree_positions(mesh, [0, 0.3, 0.7, 1])[:, face_nodes(mesh.dimension, 4)]
    cell, side = np.nonzero(faces.boundary == INTERIOR)
    other = faces.neighbour[cell, side]
    other_side = faces.face[cell, side]
    assert (faces.neighbour[other, other_side] == cell).all()
    assert (faces.face[other, other_side] == side).all()
    cases = np.c_[side, other_side, faces.orientation[cell, side]].tolist()
    places = np.array([face_permutation(mesh.dimension, 4, *case) for case in cases])
    gap = (x[cell, side] - x[other[:, None], other_side[:, None], places]) / extent
    assert np.abs(gap - gap[:, :1].round() * mesh.periodic).max() < 1e-12


def boundary_counts(mesh):
    return {name: int((mesh.faces.boundary == index).sum()) for index, name in enumerate(mesh.boundary_names)}
