"""The solution on a new mesh, from that on the old one.

It works on families: an old element and its children, old children and their parent, or an element and itself.
Each family keeps its integrals, a flat level stays flat, and whatever is proportional to the fluid stays so.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from numa.amr.hanging import by_halves, family_halves
from numa.cython_kernels.basis import Basis


class Ground(NamedTuple):
    """What lies under the state, each as (family, member, node)."""

    mass: np.ndarray  # the quadrature weights
    reference: np.ndarray  # added to the first variable, gives the amount of fluid
    datum: np.ndarray  # added to the first variable, gives the level
    rest: np.ndarray  # the first variable at rest

    def integral(self, values: np.ndarray) -> np.ndarray:
        """Of `values` (family, member, node[, value]), keeping their dimensions."""
        if values.ndim == 4:
            return np.stack([self.integral(value) for value in np.moveaxis(values, 3, 0)], axis=3)
        return np.ascontiguousarray(self.mass * values).reshape(len(values), -1).sum(axis=1)[:, None, None]


class Kinship(NamedTuple):
    """A `step` of 1 refines, -1 coarsens and 0 keeps. Values are (family, member, node, value)."""

    basis: Basis
    halved: int  # directions
    step: int

    def polynomial(self, values: np.ndarray) -> np.ndarray:
        return self._mapped(self.basis.to_halves, self.basis.from_halves, values)

    def linear(self, values: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Between the nearest nodes at which the values are `known`, or NaN."""
        basis = self.basis
        nodes = self.basis.nodes
        down = basis.linear_interpolation(basis.in_halves)
        up = np.array(
            [basis.linear_interpolation(2 * nodes - side) * (side * nodes > -1e-9)[:, None] for side in (-1, 1)]
        )
        total, weight = (self._mapped(down, up, part) for part in (np.where(known, values, 0), 1.0 * known))
        return total / np.where(weight > 1e-9, weight, np.nan)

    def greatest(self, values: np.ndarray) -> np.ndarray:
        """A child's node takes the parent's nearest, and a parent's the greatest of those. NaN counts least."""
        if not self.step:
            return values
        children = 2**self.halved
        nodes = np.arange(values.shape[2], dtype=float)[None, None, :, None]
        nearest = self._replace(step=1)._mapped(self.basis.nearest_to_halves, nodes, nodes).astype(int).ravel()
        if self.step > 0:
            return values[:, 0, nearest].reshape(len(values), children, *values.shape[2:])
        order = np.argsort(nearest)
        listed = values.reshape(len(values), len(order), values.shape[3])[:, order]
        return np.fmax.reduceat(listed, np.searchsorted(nearest[order], nodes.ravel()), axis=1)[:, None]

    def _mapped(self, down: np.ndarray, up: np.ndarray, values: np.ndarray) -> np.ndarray:
        if not self.step:
            return values
        count = len(values)
        children = 2**self.halved
        upper = np.tile(family_halves(self.halved), (count, 1))
        members = np.broadcast_to(values, (count, children, *values.shape[2:]))
        result = by_halves(down if self.step > 0 else up, upper, members.reshape(-1, *values.shape[2:]))
        result = result.reshape(members.shape)
        return result if self.step > 0 else sum((result[:, [i]] for i in range(1, children)), result[:, :1])


def transfer(
    kin: Kinship, q: np.ndarray, old: Ground, new: Ground, thin: float, bounds: Mapping[int, tuple[float, float]]
) -> np.ndarray:
    """The state `q` on the new members. Fluid under `thin` is dry, and `bounds` are the limiter's.

    What is conserved of the first variable is its departure from rest.
    """
    amount = q[..., 0] + old.reference
    wanted = old.integral(q[..., 0] - old.rest) + new.integral(new.rest)
    total = old.integral(amount)[..., None]
    means = old.integral(q[..., 1:]) / np.where(total > 0, total, np.inf)
    level = (q[..., 0] + old.datum)[..., None]
    moved = kin.polynomial(np.concatenate([level, q[..., 1:] - means * amount[..., None]], axis=3))

    volume = new.integral(np.ones(new.mass.shape))
    first = moved[..., 0] - new.datum
    first += (wanted - new.integral(first)) / volume
    departures = moved[..., 1:] - new.integral(moved[..., 1:]) / volume[..., None]

    least = np.minimum(amount.min(axis=(1, 2)), (first + new.reference).min(axis=(1, 2)))
    if (shore := least <= thin + np.ptp(level, axis=(1, 2, 3))).any():
        before, after = (Ground._make(part[shore] for part in ground) for ground in (old, new))
        first[shore] = _at_shore(kin, level[shore], amount[shore] > thin, before, after, wanted[shore])
        departures[shore] = 0
    amount = first + new.reference
    for variable, (low, high) in bounds.items():
        departure = departures[..., variable - 1]
        mean = means[..., variable - 1]
        room = (np.where(departure > 0, high - mean, mean - low) * amount).clip(1e-300, 1e300)
        departure *= (room / np.maximum(np.abs(departure), room)).min(axis=(1, 2), keepdims=True)
    return np.concatenate([first[..., None], departures + means * amount[..., None]], axis=3)


def spread(kin: Kinship, deposit: np.ndarray, old_areas: np.ndarray, new_areas: np.ndarray) -> np.ndarray:
    """A `deposit` (family, member, node) on the new members: as much in all, and nowhere negative."""
    old, new = (Ground(areas, *np.zeros((3, *areas.shape))) for areas in (old_areas, new_areas))
    return transfer(kin, np.stack([np.ones_like(deposit), deposit], axis=3), old, new, -np.inf, {1: (0, np.inf)})[
        ..., 1
    ]


def _at_shore(
    kin: Kinship, level: np.ndarray, wet: np.ndarray, old: Ground, new: Ground, wanted: np.ndarray
) -> np.ndarray:
    """The amount where a polynomial cannot serve: the level of the nearest wet nodes, scaled to what is `wanted`."""
    area = old.integral(1.0 * wet)
    mean = old.integral(level[..., 0] * wet) / np.where(area > 0, area, np.nan)
    near = kin.linear(level, wet[..., None])[..., 0]
    near = np.where(np.isnan(near), mean, near)
    amount = np.where(np.isnan(near), new.rest, np.maximum(near - new.datum, 0))
    amount = np.where(new.integral(amount) > 0, amount, new.datum == new.datum.min(axis=(1, 2), keepdims=True))
    return amount * np.maximum(wanted, 0) / new.integral(amount)
