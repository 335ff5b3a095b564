import numpy as np

from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.nodal.context import KernelContext
from numa.cython_kernels.nodal.gather_scatter import GatherScatter
from numa.cython_kernels.nodal.sweep import Sweep

class DegreeRestriction(Sweep):
    def __init__(
        self,
        context: KernelContext,
        source: Array,
        matrix: np.ndarray,
        out: Array,
        gather_scatter: GatherScatter | None,
        masses: tuple[Array, Array],
    ) -> None: ...

class DegreeProlongation(Sweep):
    coarse_weight: float
    alpha_squared: float
    def __init__(
        self,
        context: KernelContext,
        source: Array,
        matrix: np.ndarray,
        out: Array,
        gather_scatter: GatherScatter | None,
        residual: Array,
        diagonal: Array,
    ) -> None: ...

class ChebyshevRelaxation(Sweep):
    def __init__(
        self,
        context: KernelContext,
        rhs: Array,
        coupling: Array,
        x: Array,
        increment: Array,
        gather_scatter: GatherScatter | None,
    ) -> None: ...
    def advance(self, alpha_squared: float, increment_weight: float, residual_weight: float) -> None: ...
