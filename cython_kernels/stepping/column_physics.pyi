from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.nodal.context import KernelContext
from numa.cython_kernels.nodal.process import ProcessKernel
from numa.cython_kernels.nodal.sweep import Sweep

class ColumnPhysicsSweep(Sweep):
    def __init__(
        self,
        context: KernelContext,
        process: ProcessKernel,
        q: Array,
        surface_fields: Array,
        precipitation_index: int,
        areas: Array,
    ) -> None: ...
    def advance(self, dt: float) -> None: ...
