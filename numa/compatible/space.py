"""One space of the complex: the differential forms of one degree."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from numa.amr.mesh import Mesh
from numa.amr.sharing import Sharing
from numa.compatible.numbering import Numbering, places
from numa.compatible.pairs import Pair
from numa.cython_kernels.basis import Basis
from numa.cython_kernels.forms import Sampler
from numa.cython_kernels.kronecker import Kronecker
from numa.cython_kernels.storage import LANE_COUNT, Array
from numa.nodal.layout import padded


def components(dimension: int, degree: int) -> list[tuple[bool, ...]]:
    """Each is a product of the differentials of some directions, in which it is broken."""
    return [tuple(d in some for d in range(dimension)) for some in combinations(range(dimension), degree)]


class Space:
    """A vector has `size` entries: each coefficient that this rank's elements touch, then zeros to fill the lanes.

    An element's `width` coefficients, component after component, are the entries `index` times `sign`. Values at the
    points of the `rule` are (component, point), in reference coordinates. Making one is collective.
    """

    def __init__(self, mesh: Mesh, pair: Pair, rule: Basis, degree: int, numbering: Numbering) -> None:
        self.mesh = mesh
        self.pair = pair
        self._rule = rule
        self.degree = degree
        self.components = components(mesh.dimension, degree)
        labels, signs = zip(*map(numbering.labels, self.components), strict=True)
        self._starts = np.cumsum([0, *(one.shape[1] for one in labels)]).tolist()
        self.sign = np.hstack(signs)
        distinct, index = np.unique(np.hstack(labels), return_inverse=True)
        self.index = index.reshape(self.sign.shape)
        self.size = LANE_COUNT * (len(distinct) // LANE_COUNT + 1)
        self.width: int = self._starts[-1]
        self.sharing = Sharing.of_labels(mesh.ranks, distinct, self.size)
        self._index, self._sign = [
            np.array(padded(one).reshape(-1, LANE_COUNT, one.shape[1]).swapaxes(1, 2), kind, order="C")
            for one, kind in ((self.index, np.intc), (self.sign, np.float32))
        ]

    def sampler(self, terms: Sequence[tuple[int, int, float, list[np.ndarray]]]) -> Sampler:
        """Each of the `terms` is a block of a `Kronecker`, with a component in place of its first column."""
        table = Kronecker([(row, self._starts[component], scale, each) for row, component, scale, each in terms])
        return Sampler(self._index, self._sign, self.mesh.count, table)

    @cached_property
    def values(self) -> Sampler:
        points = self._rule.points**self.mesh.dimension
        return self.sampler([(c * points, c, 1, self._tables(one)) for c, one in enumerate(self.components)])

    @cached_property
    def slopes(self) -> Sampler:
        """The values of the exterior derivative."""
        points = self._rule.points**self.mesh.dimension
        return self.sampler(
            [(row * points, c, sign, self._tables(self.components[c], slope=d)) for row, c, sign, d in self._exterior()]
        )

    @cached_property
    def derivative(self) -> Sampler:
        """The coefficients of the exterior derivative, in the next space."""
        size = math.prod(self._shape(components(self.mesh.dimension, self.degree + 1)[0]))
        terms = []
        for row, c, sign, d in self._exterior():
            each = [np.eye(count) for count in self._shape(self.components[c])]
            terms.append((row * size, c, sign, [*each[:d], self.pair.derivative, *each[d + 1 :]]))
        return self.sampler(terms)

    @cached_property
    def gradient(self) -> Sampler:
        """Of the first component, within each element."""
        points = self._rule.points**self.mesh.dimension
        directions = range(self.mesh.dimension)
        return self.sampler([(d * points, 0, 1, self._tables(self.components[0], slope=d)) for d in directions])

    def traces(self, faces: Sequence[Sequence[tuple[int, float]]]) -> Sampler:
        """For each run of values in turn, and each face in turn, a component with a factor."""
        points = self._rule.points ** (self.mesh.dimension - 1)
        sides = 2 * self.mesh.dimension
        return self.sampler(
            [
                ((run * sides + face) * points, c, factor, self._tables(self.components[c], face=face))
                for run, each in enumerate(faces)
                for face, (c, factor) in enumerate(each)
            ]
        )

    @cached_property
    def on_faces(self) -> np.ndarray:
        """Whether each (face, coefficient) of an element has a trace there. If functions overlap, all may have."""
        ends = []
        sides = np.array([0, self.pair.order])[:, None]
        for broken in self.components:
            place = places(self._shape(broken)).T[:, None]
            ends.append(((place == sides) & ~np.array(broken)[:, None, None]).reshape(2 * len(broken), -1))
        return np.hstack(ends) | self.pair.overlaps

    @property
    def outer(self) -> np.ndarray:
        """Whether each coefficient of an element may be a neighbour's too."""
        return self.on_faces.sum(axis=0) > 0

    def on(self, faces: np.ndarray) -> np.ndarray:
        """Whether each entry lies on the chosen `faces` (element, face). Collective."""
        found = np.zeros(self.size)
        found[self.index[faces @ self.on_faces]] = 1
        return self.sharing.add(found) > 0

    @cached_property
    def workspace(self) -> list[Array]:
        """Five vectors, which all solves in this space share."""
        return [Array(1, self.size // LANE_COUNT, 1) for _ in range(5)]

    def _shape(self, broken: tuple[bool, ...]) -> list[int]:
        return [self.pair.order + 1 - one for one in broken]

    def _tables(self, broken: tuple[bool, ...], slope: int = -1, face: int = -1) -> list[np.ndarray]:
        end = np.array([2.0 * (face % 2) - 1])
        return [
            self.pair.values(one, end if d == face // 2 else self._rule.nodes, d == slope)
            for d, one in enumerate(broken)
        ]

    def _exterior(self) -> list[tuple[int, int, int, int]]:
        """The terms of the exterior derivative: its component, ours, a sign, and the direction of the slope."""
        following = components(self.mesh.dimension, self.degree + 1)
        return [
            (following.index((*broken[:d], True, *broken[d + 1 :])), c, (-1) ** sum(broken[:d]), d)
            for c, broken in enumerate(self.components)
            for d, one in enumerate(broken)
            if not one
        ]
