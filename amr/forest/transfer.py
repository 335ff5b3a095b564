"""These functions transfer the solution from the old mesh to the new one, conservatively and well-balanced.

They work on families: an old element and its children, old children and their parent, or an element and itself. Each
family keeps its integrals, a flat free surface stays flat, and a uniform mixing ratio stays uniform.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from numa.amr.geometry.hanging import apply_child_matrices, child_offsets
from numa.cython_kernels.core.basis import Basis


class TransferWeights(NamedTuple):
    """A transfer needs the quadrature weights and the reference state, each as (family, member, node)."""

    mass: np.ndarray  # the quadrature weights
    reference: np.ndarray  # added to the first variable, gives the density or depth
    datum: np.ndarray  # added to the first variable, gives what is flat at rest, such as the free surface
    rest: np.ndarray  # the first variable at rest

    def integral(self, values: np.ndarray) -> np.ndarray:
        """Integrate `values` (family, member, node[, value]) over each family, keeping the number of dimensions."""
        if values.ndim == 4:
            return np.stack([self.integral(value) for value in np.moveaxis(values, 3, 0)], axis=3)
        return np.ascontiguousarray(self.mass * values).reshape(len(values), -1).sum(axis=1)[:, None, None]


class ParentChildTransfer(NamedTuple):
    """This prolongs values from parents to children, or restricts them from children to parents.

    A `level_change` of 1 refines, -1 coarsens and 0 keeps. Values are (family, member, node, value).
    """

    basis: Basis
    refined_directions: int
    level_change: int

    def transfer_polynomial(self, values: np.ndarray) -> np.ndarray:
        """Prolong by interpolation, or restrict by L2 projection."""
        return self._apply(self.basis.to_halves, self.basis.from_halves, values)

    def transfer_linear(self, values: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Interpolate linearly between the nearest nodes at which the values are `known`, or else give NaN."""
        basis = self.basis
        nodes = self.basis.nodes
        prolongation = basis.linear_interpolation(basis.nodes_of_halves)
        restriction = np.array(
            [basis.linear_interpolation(2 * nodes - side) * (side * nodes > -1e-9)[:, None] for side in (-1, 1)]
        )
        total = self._apply(prolongation, restriction, np.where(known, values, 0))
        weight = self._apply(prolongation, restriction, known.astype(float))
        return total / np.where(weight > 1e-9, weight, np.nan)

    def transfer_maximum(self, values: np.ndarray) -> np.ndarray:
        """Give a child's node the value at its parent's nearest, and a parent's node the maximum over those nearest it.

        NaN counts as less than any number.
        """
        if not self.level_change:
            return values
        children = 2**self.refined_directions
        nodes = np.arange(values.shape[2], dtype=float)[None, None, :, None]
        nearest = self._replace(level_change=1)._apply(self.basis.nearest_to_halves, nodes, nodes).astype(int).ravel()
        if self.level_change > 0:
            return values[:, 0, nearest].reshape(len(values), children, *values.shape[2:])
        order = np.argsort(nearest)
        by_parent_node = values.reshape(len(values), len(order), values.shape[3])[:, order]
        return np.fmax.reduceat(by_parent_node, np.searchsorted(nearest[order], nodes.ravel()), axis=1)[:, None]

    def _apply(self, prolongation: np.ndarray, restriction: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Apply the 1D `prolongation` or `restriction` matrices (half, point, point) in each refined direction."""
        if not self.level_change:
            return values
        count = len(values)
        children = 2**self.refined_directions
        offsets = np.tile(child_offsets(self.refined_directions), (count, 1))
        members = np.broadcast_to(values, (count, children, *values.shape[2:]))
        result = apply_child_matrices(
            prolongation if self.level_change > 0 else restriction, offsets, members.reshape(-1, *values.shape[2:])
        )
        result = result.reshape(members.shape)
        if self.level_change > 0:
            return result
        return sum((result[:, [i]] for i in range(1, children)), result[:, :1])


def transfer_state(
    parent_child: ParentChildTransfer,
    q: np.ndarray,
    old: TransferWeights,
    new: TransferWeights,
    dry_threshold: float,
    bounds: Mapping[int, tuple[float, float]],
) -> np.ndarray:
    """Return the state `q` (family, member, node, variable) on the new members of each family.

    What is transferred is the surface (the first variable plus the datum), and each other variable's departure from its
    mean ratio to the density or depth. The integrals are then restored; for the first variable, that of its departure
    from rest. A depth under `dry_threshold` is dry, and `bounds` are the limiter's, by variable.
    """
    density = q[..., 0] + old.reference
    target_integral = old.integral(q[..., 0] - old.rest) + new.integral(new.rest)
    total_mass = old.integral(density)[..., None]
    mean_ratios = old.integral(q[..., 1:]) / np.where(total_mass > 0, total_mass, np.inf)
    surface = (q[..., 0] + old.datum)[..., None]
    transferred = parent_child.transfer_polynomial(
        np.concatenate([surface, q[..., 1:] - mean_ratios * density[..., None]], axis=3)
    )

    volume = new.integral(np.ones(new.mass.shape))
    first_variable = transferred[..., 0] - new.datum
    first_variable += (target_integral - new.integral(first_variable)) / volume
    departures = transferred[..., 1:] - new.integral(transferred[..., 1:]) / volume[..., None]

    min_density = np.minimum(density.min(axis=(1, 2)), (first_variable + new.reference).min(axis=(1, 2)))
    shore = min_density <= dry_threshold + np.ptp(surface, axis=(1, 2, 3))
    if shore.any():
        before = TransferWeights._make(values[shore] for values in old)
        after = TransferWeights._make(values[shore] for values in new)
        first_variable[shore] = _transfer_at_shoreline(
            parent_child, surface[shore], density[shore] > dry_threshold, before, after, target_integral[shore]
        )
        departures[shore] = 0
    density = first_variable + new.reference
    # Scale each bounded variable towards its family's mean, until it is within its bounds.
    for variable, (low, high) in bounds.items():
        departure = departures[..., variable - 1]
        mean = mean_ratios[..., variable - 1]
        allowed = (np.where(departure > 0, high - mean, mean - low) * density).clip(1e-300, 1e300)
        departure *= (allowed / np.maximum(np.abs(departure), allowed)).min(axis=(1, 2), keepdims=True)
    return np.concatenate([first_variable[..., None], departures + mean_ratios * density[..., None]], axis=3)


def transfer_deposit(
    parent_child: ParentChildTransfer,
    deposit: np.ndarray,
    old_areas: np.ndarray,
    new_areas: np.ndarray,
    non_negative: bool,
) -> np.ndarray:
    """Transfer a `deposit` (family, member, node), such as rain on the ground, keeping its total.

    One that is `non_negative` stays so.
    """
    old = TransferWeights(old_areas, *np.zeros((3, *old_areas.shape)))
    new = TransferWeights(new_areas, *np.zeros((3, *new_areas.shape)))
    as_tracer = np.stack([np.ones_like(deposit), deposit], axis=3)
    return transfer_state(parent_child, as_tracer, old, new, -np.inf, {1: (0, np.inf)} if non_negative else {})[..., 1]


def _transfer_at_shoreline(
    parent_child: ParentChildTransfer,
    surface: np.ndarray,
    wet: np.ndarray,
    old: TransferWeights,
    new: TransferWeights,
    target_volume: np.ndarray,
) -> np.ndarray:
    """Return the new depth in partly dry families, where a polynomial cannot represent it.

    The surface is taken from the nearest wet nodes, and the depth is then scaled to hold `target_volume`.
    """
    wet_area = old.integral(wet.astype(float))
    mean_surface = old.integral(surface[..., 0] * wet) / np.where(wet_area > 0, wet_area, np.nan)
    new_surface = parent_child.transfer_linear(surface, wet[..., None])[..., 0]
    new_surface = np.where(np.isnan(new_surface), mean_surface, new_surface)
    depth = np.where(np.isnan(new_surface), new.rest, np.maximum(new_surface - new.datum, 0))
    # If that leaves a family dry, its water goes to its deepest nodes.
    deepest = new.datum == new.datum.min(axis=(1, 2), keepdims=True)
    depth = np.where(new.integral(depth) > 0, depth, deepest)
    return depth * np.maximum(target_volume, 0) / new.integral(depth)
