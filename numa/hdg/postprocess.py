"""HDG's local post-processing, which gains a degree and an order of accuracy from the solution's gradient."""

from functools import reduce

import numpy as np

from numa.core.batches import chunks
from numa.cython_kernels.core.basis import gauss
from numa.cython_kernels.core.storage import Array
from numa.fem.metrics import compute_metrics, interpolate_to_nodes
from numa.hdg.space import HybridSpace


def gradient_of(space: HybridSpace, values: Array, traces: Array) -> np.ndarray:
    """Return the HDG gradient of a solution, as (element, node, component)."""
    gradient = space.node_array(space.mesh.dimension)
    space.elements.compute_gradient(values, traces, gradient, space.mesh.dimension)
    return space.unpack(gradient)


def postprocess_solution(space: HybridSpace, values: Array, traces: Array) -> np.ndarray:
    """Return the superconvergent solution of one degree more, as (element, node) on the Gauss nodes of that degree.

    In each element it is the polynomial that has the solution's mean and whose gradient is nearest to the HDG gradient
    in L2 (Stenberg 1991).
    """
    rule = gauss(space.degree + 1)
    dimension = space.mesh.dimension
    identity = np.eye(rule.points)
    derivative_matrices = []
    for direction in range(dimension):
        factors = [rule.derivative if axis == direction else identity for axis in range(dimension)]
        derivative_matrices.append(reduce(np.kron, factors[::-1]))
    derivatives = np.array(derivative_matrices)
    value_and_gradient = np.dstack([space.unpack(values), gradient_of(space, values, traces)])
    solution = interpolate_to_nodes(value_and_gradient, space.rule, rule, dimension)
    result = np.empty(solution.shape[:2])
    for chunk in chunks(len(solution), solution.shape[1] ** 2):
        mass, metric_terms, _ = compute_metrics(space.mesh, np.arange(chunk.start, chunk.stop), space.degree, rule)
        metric_terms = metric_terms.reshape(*mass.shape[:2], dimension, dimension)
        sqrt_mass = np.sqrt(mass)
        test_gradients = np.einsum("endc,dnj->ejnc", metric_terms / sqrt_mass[..., None], derivatives)
        test_gradients = test_gradients.reshape(*mass.shape[:2], -1)
        stiffness = test_gradients @ test_gradients.mT
        load = test_gradients @ (sqrt_mass * solution[chunk, :, 1:]).reshape(len(mass), -1, 1)
        # A rank-one term of the stiffness matrix's size fixes the mean, which that matrix leaves free.
        stiffness_scale = np.sqrt(stiffness.trace(axis1=1, axis2=2))[:, None, None]
        mean = mass / mass.sum(axis=1, keepdims=True) * stiffness_scale
        matrix = stiffness + mean @ mean.mT
        right_hand_side = load + mean @ (mean.mT @ solution[chunk, :, :1])
        result[chunk] = np.linalg.solve(matrix, right_hand_side)[..., 0]
    return result
