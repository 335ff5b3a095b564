from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.nodal.context import KernelContext
from numa.cython_kernels.nodal.sweep import Sweep

class ContinuousProjection(Sweep):
    def __init__(self, context: KernelContext, source: Array, out: Array, iterations: int) -> None: ...
