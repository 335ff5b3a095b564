"""One finite-element space of the de Rham complex: the differential forms of one degree."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from numa.amr.forest.mesh import Mesh
from numa.amr.parallel.shared_entries import SharedEntries
from numa.compatible.numbering import DofNumbering, tensor_indices
from numa.compatible.pairs import SpacePair
from numa.core.batches import pad_to_batch
from numa.cython_kernels.compatible.forms import BasisEvaluator
from numa.cython_kernels.core.basis import Basis
from numa.cython_kernels.core.storage import LANE_COUNT, Array
from numa.cython_kernels.linalg.kronecker import Kronecker


def form_components(dimension: int, degree: int) -> list[tuple[bool, ...]]:
    """List the components of a form, each by whether it is broken (discontinuous) in each direction.

    A component is the wedge product of the differentials of `degree` directions, and it is broken in just those.
    """
    directions = range(dimension)
    return [tuple(d in chosen for d in directions) for chosen in combinations(directions, degree)]


class FormSpace:
    """Holds the numbering of the forms of one `degree`, and the operators that evaluate them.

    A vector has `size` entries: each coefficient that this rank's elements touch, and then zeros to fill the lanes. An
    element's `width` coefficients, component after component, are the entries `index` times `sign`. Values at the
    points of the `rule` are (component, point), in reference coordinates. Every rank must construct it.
    """

    def __init__(self, mesh: Mesh, pair: SpacePair, rule: Basis, degree: int, numbering: DofNumbering) -> None:
        self.mesh = mesh
        self.pair = pair
        self._rule = rule
        self.degree = degree
        self.components = form_components(mesh.dimension, degree)
        labels, signs = zip(*map(numbering.labels_and_signs, self.components), strict=True)
        component_sizes = [component_labels.shape[1] for component_labels in labels]
        self._component_starts = np.cumsum([0, *component_sizes]).tolist()
        self.sign = np.hstack(signs)
        distinct_labels, index = np.unique(np.hstack(labels), return_inverse=True)
        self.index = index.reshape(self.sign.shape)
        self.size = LANE_COUNT * (len(distinct_labels) // LANE_COUNT + 1)
        self.width: int = self._component_starts[-1]
        self.sharing = SharedEntries.from_labels(mesh.ranks, distinct_labels, self.size)
        self._batched_index = _to_batches(self.index, np.intc)
        self._batched_sign = _to_batches(self.sign, np.float32)

    def build_evaluator(self, terms: Sequence[tuple[int, int, float, list[np.ndarray]]]) -> BasisEvaluator:
        """Build an operator from `terms`, each a `Kronecker` block with a component in place of its first column."""
        blocks = [(row, self._component_starts[c], scale, matrices) for row, c, scale, matrices in terms]
        return BasisEvaluator(self._batched_index, self._batched_sign, self.mesh.count, Kronecker(blocks))

    @cached_property
    def values(self) -> BasisEvaluator:
        """Evaluate a form at the quadrature points."""
        points = self._rule.points**self.mesh.dimension
        terms = [(c * points, c, 1, self._tabulate(broken)) for c, broken in enumerate(self.components)]
        return self.build_evaluator(terms)

    @cached_property
    def exterior_derivative(self) -> BasisEvaluator:
        """Evaluate a form's exterior derivative at the quadrature points."""
        points = self._rule.points**self.mesh.dimension
        terms = [
            (row * points, c, sign, self._tabulate(self.components[c], derivative_direction=direction))
            for row, c, sign, direction in self._exterior_derivative_terms()
        ]
        return self.build_evaluator(terms)

    @cached_property
    def derivative_coefficients(self) -> BasisEvaluator:
        """Give each element's coefficients of the exterior derivative, in the next space."""
        next_components = form_components(self.mesh.dimension, self.degree + 1)
        size = math.prod(self.pair.tensor_shape(next_components[0]))
        terms = []
        for row, c, sign, direction in self._exterior_derivative_terms():
            matrices = [np.eye(count) for count in self.pair.tensor_shape(self.components[c])]
            matrices[direction] = self.pair.derivative
            terms.append((row * size, c, sign, matrices))
        return self.build_evaluator(terms)

    @cached_property
    def broken_gradient(self) -> BasisEvaluator:
        """Evaluate the reference gradient of the first component within each element, at the quadrature points."""
        points = self._rule.points**self.mesh.dimension
        terms = [
            (direction * points, 0, 1, self._tabulate(self.components[0], derivative_direction=direction))
            for direction in range(self.mesh.dimension)
        ]
        return self.build_evaluator(terms)

    def trace_evaluator(self, outputs: Sequence[Sequence[tuple[int, float]]]) -> BasisEvaluator:
        """Build the operator that evaluates a form on the faces, as (output, face, point).

        For each face, each of the `outputs` names the component to evaluate there and a factor for it.
        """
        points = self._rule.points ** (self.mesh.dimension - 1)
        sides = 2 * self.mesh.dimension
        terms = []
        for output, faces in enumerate(outputs):
            for face, (c, factor) in enumerate(faces):
                row = (output * sides + face) * points
                terms.append((row, c, factor, self._tabulate(self.components[c], face=face)))
        return self.build_evaluator(terms)

    @cached_property
    def has_trace(self) -> np.ndarray:
        """Mark each (face, coefficient) of an element that has a trace there. If functions overlap, all may have."""
        marks = []
        end_indices = np.array([0, self.pair.order])[:, None]
        for broken in self.components:
            indices = tensor_indices(self.pair.tensor_shape(broken)).T[:, None]
            is_continuous = ~np.array(broken)[:, None, None]
            marks.append(((indices == end_indices) & is_continuous).reshape(2 * len(broken), -1))
        return np.hstack(marks) | self.pair.overlaps

    @property
    def is_shared(self) -> np.ndarray:
        """Mark each coefficient of an element that may also be a neighbour's."""
        return self.has_trace.sum(axis=0) > 0

    def entries_on_faces(self, faces: np.ndarray) -> np.ndarray:
        """Mark each entry of a vector that lies on the marked `faces` (element, face). Every rank must call it."""
        marks = np.zeros(self.size)
        marks[self.index[faces @ self.has_trace]] = 1
        return self.sharing.add(marks) > 0

    @cached_property
    def workspace(self) -> list[Array]:
        """Allocate the five vectors of conjugate gradients, which all solves in this space share."""
        return [Array(1, self.size // LANE_COUNT, 1) for _ in range(5)]

    def _tabulate(
        self, broken: tuple[bool, ...], derivative_direction: int | None = None, face: int | None = None
    ) -> list[np.ndarray]:
        """Tabulate a component's basis along each direction, at the quadrature points of the element or of a `face`."""
        matrices = []
        for direction, is_broken in enumerate(broken):
            points = self._rule.nodes
            if face is not None and direction == face // 2:
                points = np.array([1.0 if face % 2 else -1.0])
            matrices.append(self.pair.tabulate(is_broken, points, direction == derivative_direction))
        return matrices

    def _exterior_derivative_terms(self) -> list[tuple[int, int, int, int]]:
        """List the terms of the exterior derivative.

        Each holds the derivative's component, the form's component, a sign, and the direction of differentiation.
        """
        next_components = form_components(self.mesh.dimension, self.degree + 1)
        terms = []
        for c, broken in enumerate(self.components):
            for direction, is_broken in enumerate(broken):
                if not is_broken:
                    row = next_components.index((*broken[:direction], True, *broken[direction + 1 :]))
                    sign = (-1) ** broken[:direction].count(True)
                    terms.append((row, c, sign, direction))
        return terms


def _to_batches(values: np.ndarray, dtype: type) -> np.ndarray:
    """Rearrange `values` (element, coefficient) as a contiguous (batch, coefficient, lane)."""
    batches = pad_to_batch(values).reshape(-1, LANE_COUNT, values.shape[1])
    return np.array(batches.swapaxes(1, 2), dtype, order="C")
