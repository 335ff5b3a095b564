"""Norms of the difference between fields on two meshes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from numa.amr.locate import Location
from numa.cython_kernels.basis import gauss
from numa.export.quadrature import Batch, Quadrature
from numa.sampling import Elements

CLEARLY_FINER = 0.6  # the ratio of two elements' volumes; refinement at least halves one


class Solution(NamedTuple):
    mesh: Elements
    fields: dict[str, np.ndarray]  # (element, node)


@dataclass
class Norms:
    """Sums over the points at which both solutions have a value. Rows are the difference, and the reference."""

    volume: float = 0
    one_sided: float = 0  # the volume in which only one has a value
    _sums: np.ndarray = field(default_factory=lambda: np.zeros((2, 3)))

    def add(self, values: np.ndarray, reference: np.ndarray, weights: np.ndarray) -> None:
        both = ~np.isnan(values) & ~np.isnan(reference)
        self.volume += weights[both].sum()
        self.one_sided += weights[np.isnan(values) != np.isnan(reference)].sum()
        sizes = np.abs([values[both] - reference[both], reference[both]])
        self._sums[:, :2] += np.column_stack([sizes @ weights[both], sizes**2 @ weights[both]])
        self._sums[:, 2] = np.maximum(self._sums[:, 2], sizes.max(axis=1, initial=0))

    @property
    def absolute(self) -> np.ndarray:
        """The mean size of the difference, its root mean square and its greatest size."""
        return self._norms[0]

    @property
    def relative(self) -> np.ndarray:
        """Those, each over the same norm of the reference; NaN where that is 0."""
        difference, reference = self._norms
        return difference / np.where(reference > 0, reference, np.nan)

    @property
    def _norms(self) -> np.ndarray:
        if not self.volume:
            return np.full((2, 3), np.nan)
        mean, square, greatest = self._sums.T
        return np.column_stack([mean / self.volume, np.sqrt(square / self.volume), greatest])


class Difference:
    """Of one solution from another, the reference, over the domain that they share.

    Each place is integrated on the mesh that is finer there. Where elements nest, no rule then straddles a jump,
    and on straight elements the mean square is exact.
    """

    def __init__(self, one: Solution, reference: Solution, names: Sequence[str]) -> None:
        self._solutions = one, reference
        rule = gauss(max(one.mesh.basis.degree, reference.mesh.basis.degree) + 1)
        self._rules = [Quadrature(solution.mesh, rule) for solution in self._solutions]
        self._leader = int(len(reference.mesh.positions) >= len(one.mesh.positions))  # where neither is clearly finer
        self.norms = {name: Norms() for name in names}
        self._volumes = np.array([rule.volumes.sum() for rule in self._rules])
        self._lost = np.zeros(2)
        self.same_boundary = True

    @property
    def outside(self) -> np.ndarray:
        """The share of each mesh found outside the other so far. The volumes show a sliver that the points miss."""
        return 1 - (self._volumes - self._lost).min() / self._volumes

    def integrate(self, report: Callable[[float], None]) -> None:
        """`report` gets the share done after each batch, and may stop the work by raising."""
        done = 0
        total = sum(len(rule.volumes) for rule in self._rules)
        for side in (1 - self._leader, self._leader):
            for batch in self._rules[side].batches():
                self._add(side, batch)
                report((done + batch.where.element[-1] + 1) / total)
            done += len(self._rules[side].volumes)

    def _add(self, side: int, batch: Batch) -> None:
        there = self._solutions[1 - side].mesh.locate(batch.points)
        shared = there.element >= 0
        self._lost[side] += batch.weights[~shared].sum()
        self.same_boundary &= bool(shared.all())
        places = (there, batch.where) if side else (batch.where, there)
        sizes = [rule.volumes[place.element] for rule, place in zip(self._rules, places, strict=True)]
        led = sizes[1 - self._leader] > CLEARLY_FINER * sizes[self._leader]
        ours = shared & (led == (side == self._leader))
        one, reference = (
            mesh.read(fields, batch.points[ours], Location(place.element[ours], place.reference[ours]))
            for (mesh, fields), place in zip(self._solutions, places, strict=True)
        )
        for name, norms in self.norms.items():
            norms.add(one[name], reference[name], batch.weights[ours])
