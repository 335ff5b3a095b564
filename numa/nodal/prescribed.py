"""Time-dependent fields at the nodes where the kernels read them."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np

from numa.amr.forest.mesh import Mesh
from numa.core.batches import BatchLayout, chunks
from numa.cython_kernels.core.basis import interpolate
from numa.cython_kernels.core.storage import LANE_COUNT, Array, Coefficients
from numa.data.time_dependent import TimeDependentField, steady_field
from numa.nodal.space import NodalSpace

CACHED_STAGE_TIMES = 3  # SSP schemes return to the times of earlier stages.


class PrescribedValues(NamedTuple):
    """A `field`, and how one of its records becomes the `width` values that a kernel reads at a node.

    `convert(record, points, aux)` is given the points and the auxiliary values of some nodes, and returns an array that
    broadcasts to (row, node, width). A field that varies in time is evaluated only in the batches where `support`, a
    function of points, holds somewhere. On the boundary it is evaluated only on the `boundaries` in this mask over the
    mesh's boundary names. Elsewhere the values are 0.
    """

    field: TimeDependentField[Any]
    convert: Callable[[Any, np.ndarray, np.ndarray], np.ndarray]
    width: int
    support: Callable[[np.ndarray], np.ndarray] | None = None
    boundaries: np.ndarray | None = None


def constant_values(value: float) -> PrescribedValues:
    """Return one value that is the same everywhere and always."""
    return PrescribedValues(steady_field(lambda points: value), lambda record, points, aux: np.asarray(record), 1)


class NodeRows(NamedTuple):
    """The nodes behind each lane of some batches of coefficients.

    Row r holds the nodes `tables[table[r]]` of the element `elements[r]`: the whole element, or one of its faces. They
    form a tensor product of this `dimension`.
    """

    elements: np.ndarray
    table: np.ndarray
    tables: np.ndarray
    dimension: int


class NodeSampler:
    """Evaluates prescribed values at the state's nodes, and interpolates them to the quadrature nodes if asked to."""

    def __init__(self, mesh: Mesh, layout: BatchLayout, space: NodalSpace, state_aux: Coefficients) -> None:
        self._mesh = mesh
        self._layout = layout
        self._space = space
        self._state_aux = state_aux

    def points(self, rows: NodeRows, selected: np.ndarray | slice) -> np.ndarray:
        """Return the coordinates (row, node, axis) of the `selected` rows."""
        positions = self._mesh.positions(rows.elements[selected], self._space.basis)
        nodes = rows.tables[rows.table[selected]]
        return self._mesh.coarse.chart.from_cartesian(np.take_along_axis(positions, nodes[..., None], axis=1))

    def record_function(
        self, values: PrescribedValues, rows: NodeRows, selected: np.ndarray | slice, at_quadrature: bool
    ) -> Callable[[float], np.ndarray]:
        """Return a function that gives the record (row, node, value) of the `selected` rows at a record time."""
        points = self.points(rows, selected)
        aux = self._state_aux.read(self._layout.slot[rows.elements[selected]], rows.tables[rows.table[selected]])
        sample = values.field.sampler(points)
        shape = (*points.shape[:2], values.width)
        to_quadrature = self._space.basis.interpolation(self._space.quadrature.nodes)

        def record(time: float) -> np.ndarray:
            converted = np.asarray(values.convert(sample(time), points, aux), float)
            if converted.shape != shape:
                converted = np.broadcast_to(converted, shape)
            if at_quadrature and self._space.over_integrated:
                return interpolate(to_quadrature, np.ascontiguousarray(converted), rows.dimension)
            return converted

        return record


class FieldUpdater:
    """Keeps some values of the `target`, from `first_value` on, equal to a field on the rows where `mask` holds.

    It holds the two records around the present time, between which a kernel interpolates.
    """

    def __init__(
        self,
        sampler: NodeSampler,
        values: PrescribedValues,
        rows: NodeRows,
        mask: np.ndarray,
        target: Coefficients,
        first_value: int = 0,
        at_quadrature: bool = True,
    ) -> None:
        self._field = values.field
        self._target = target
        self._first_value = first_value
        self._width = values.width
        by_batch = mask.reshape(-1, LANE_COUNT)
        self._batches = np.flatnonzero(by_batch.any(axis=1))
        places = np.flatnonzero(by_batch[self._batches])  # of the masked rows, in a record
        masked = np.flatnonzero(mask)
        self._parts = [
            (places[chunk], sampler.record_function(values, rows, masked[chunk], at_quadrature))
            for chunk in chunks(len(masked), target.nodes)
        ]
        target.make_writable(self._batches)
        self._records: dict[float, Array] = {}
        self._weights: dict[float, float] = {}

    def update(self, time: float) -> None:
        weights = self._field.weights(time)
        if weights == self._weights:
            return
        records = [self._record(record_time, weights) for record_time in weights]
        last_weight = weights[max(weights)]
        self._target.interpolate(self._batches, self._first_value, records[0], records[-1], last_weight)
        self._weights = weights

    def _record(self, time: float, needed: Collection[float]) -> Array:
        """Return the record of a time. A new one takes the array of the oldest that is not `needed`."""
        if time in self._records:
            return self._records[time]
        if len(self._records) < (2 if len(needed) == 2 else CACHED_STAGE_TIMES):
            record = Array(len(self._batches), self._target.nodes, self._width)
        else:
            record = self._records.pop(next(other for other in self._records if other not in needed))
        for places, evaluate in self._parts:
            record.write_rows(places, evaluate(time))
        self._records[time] = record
        return record
