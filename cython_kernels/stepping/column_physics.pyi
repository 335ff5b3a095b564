from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.nodal.context import KernelContext
from numa.cython_kernels.nodal.sweep import Sweep

class ColumnPhysicsSweep(Sweep):
    def __init__(self, context: KernelContext, q: Array, diagnostics: Array, areas: Array) -> None: ...
    def advance(self, dt: float) -> None: ...
