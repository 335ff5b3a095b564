"""Forcing that is prescribed in space and time, as a source in every stage of CG and DG."""

from collections.abc import Callable, Sequence

import numpy as np

from numa.amr.geometry.chart import Chart
from numa.cython_kernels.nodal.equations import Equations
from numa.cython_kernels.nodal.process import ProcessKernel
from numa.data.time_dependent import NamedValues, TimeDependentField
from numa.nodal.prescribed import PrescribedValues
from numa.nodal.process import CompiledProcess
from numa.physics.processes.prescribed_forcing import PrescribedForcingKernel


class PrescribedForcing(CompiledProcess):
    """Adds the named `rates` of change to the primitive variables of a state.

    `names` gives the field behind each variable but the first; "u", "v" and "w" stand for the components of the
    momentum.
    """

    name = "prescribed forcing"

    def __init__(
        self,
        rates: TimeDependentField[NamedValues],
        names: Sequence[str],
        chart: Chart,
        kernel_class: Callable[[Equations], ProcessKernel] = PrescribedForcingKernel,
    ) -> None:
        self._kernel_class = kernel_class
        # On a sphere the rates are eastward, northward and upward, and the momentum is Cartesian.
        momentum = [index for index, name in enumerate(names) if name in ("u", "v", "w")]

        def convert(record: NamedValues, points: np.ndarray, aux: np.ndarray) -> np.ndarray:
            values = np.zeros((*points.shape[:-1], len(names)))
            for index, name in enumerate(names):
                values[..., index] = record.get(name, 0)
            if chart.radius:
                local = tuple(values[..., index] for index in momentum[: len(chart.axes)])
                values[..., momentum] = chart.cartesian_vectors(points, local)
            return values

        self.source_data = PrescribedValues(rates, convert, len(names))

    def kernel(self, equations: Equations) -> ProcessKernel:
        return self._kernel_class(equations)
