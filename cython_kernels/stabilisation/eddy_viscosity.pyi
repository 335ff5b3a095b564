import numpy as np

from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.nodal.context import KernelContext
from numa.cython_kernels.nodal.sweep import Sweep

class AdvectiveResidual(Sweep):
    elementwise: Array
    assembled: Array
    contravariant_velocity: Array
    def __init__(self, context: KernelContext, phi: Array, q: Array, viscosity: float) -> None: ...
    def residual_rates(self, strength: float, ranges: np.ndarray | None, rates: Array) -> None: ...

def extrema(values: Array, batches: int) -> np.ndarray: ...

class SmagorinskyRates(Sweep):
    def __init__(
        self, context: KernelContext, phi: Array, q: Array, rates: Array, constant: float, prandtl: float
    ) -> None: ...
