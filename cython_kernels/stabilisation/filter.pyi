import numpy as np

from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.nodal.context import KernelContext
from numa.cython_kernels.nodal.sweep import Sweep
from numa.cython_kernels.stabilisation.limiter import Limiter

class LimiterSweep(Sweep):
    def __init__(self, context: KernelContext, limiter: Limiter, q: Array, continuous: bool = True) -> None: ...

class ModalFilter(LimiterSweep):
    def __init__(
        self, context: KernelContext, limiter: Limiter, q: Array, matrix: np.ndarray, directions: int
    ) -> None: ...
