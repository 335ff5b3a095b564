"""A field of one more degree, and one more order of accuracy, from an HDG solution's gradient."""

from functools import reduce

import numpy as np

from numa.cython_kernels.basis import gauss
from numa.cython_kernels.storage import Array
from numa.hdg.metrics import at_nodes, metrics_of
from numa.hdg.space import HybridSpace
from numa.nodal.layout import chunks


def gradient_of(space: HybridSpace, values: Array, traces: Array) -> np.ndarray:
    """As (element, node, component)."""
    gradient = space.on_nodes(space.mesh.dimension)
    space.elements.find_gradient(values, traces, gradient, space.mesh.dimension)
    return space.unpack(gradient)


def postprocessed(space: HybridSpace, values: Array, traces: Array) -> np.ndarray:
    """In each element, the polynomial that has the same mean and whose gradient is nearest (Stenberg 1991).

    It is given as (element, node), on the Gauss nodes of its degree.
    """
    rule = gauss(space.degree + 1)
    dimension = space.mesh.dimension
    same = np.eye(rule.points)
    slopes = np.array(
        [
            reduce(np.kron, [rule.derivative if k == d else same for k in range(dimension)][::-1])
            for d in range(dimension)
        ]
    )
    known = at_nodes(np.dstack([space.unpack(values), gradient_of(space, values, traces)]), space.rule, rule, dimension)
    result = np.empty(known.shape[:2])
    for part in chunks(len(known), known.shape[1] ** 2):
        mass, vectors, _ = metrics_of(space.mesh, np.arange(part.start, part.stop), space.degree, rule)
        vectors = vectors.reshape(*mass.shape[:2], dimension, dimension)
        root = np.sqrt(mass)
        tests = np.einsum("endc,dnj->ejnc", vectors / root[..., None], slopes).reshape(*mass.shape[:2], -1)
        matrix = tests @ tests.mT
        given = tests @ (root * known[part, :, 1:]).reshape(len(mass), -1, 1)
        mean = mass / mass.sum(axis=1, keepdims=True) * np.sqrt(matrix.trace(axis1=1, axis2=2))[:, None, None]
        result[part] = np.linalg.solve(matrix + mean @ mean.mT, given + mean @ (mean.mT @ known[part, :, :1]))[..., 0]
    return result
