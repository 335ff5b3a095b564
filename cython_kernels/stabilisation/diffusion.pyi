from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.nodal.context import KernelContext
from numa.cython_kernels.nodal.sweep import Sweep

class GradientVariables(Sweep):
    def __init__(self, context: KernelContext, q: Array, phi: Array) -> None: ...

class ViscousFlux(Sweep):
    def __init__(
        self, context: KernelContext, phi: Array, flux: Array, scale: float, q: Array | None = None
    ) -> None: ...

class LaplacianOfGradientVariables(Sweep):
    def __init__(
        self, context: KernelContext, phi: Array, flux: Array, viscosity: float, hyperviscosity: float
    ) -> None: ...
