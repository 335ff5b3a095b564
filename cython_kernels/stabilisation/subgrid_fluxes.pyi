import numpy as np

from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.nodal.context import KernelContext
from numa.cython_kernels.nodal.sweep import Sweep
from numa.cython_kernels.stabilisation.eddy_viscosity import AdvectiveResidual

class EddyViscosityFlux(Sweep):
    def __init__(
        self,
        context: KernelContext,
        phi: Array,
        flux: Array,
        viscosity: float,
        q: Array,
        rates: Array,
        factors: np.ndarray,
        symmetric: bool,
    ) -> None: ...

class VariationalMultiscaleFlux(Sweep):
    def __init__(
        self,
        context: KernelContext,
        phi: Array,
        flux: Array,
        viscosity: float,
        q: Array,
        rates: Array,
        residual: AdvectiveResidual,
    ) -> None: ...
