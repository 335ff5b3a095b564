from numa.cython_kernels.nodal.equations import Equations
from numa.cython_kernels.nodal.process import ProcessKernel

class BottomFrictionKernel(ProcessKernel):
    def __init__(self, equations: Equations, drag: float, rough: bool, capped: bool) -> None: ...

class WindStressKernel(ProcessKernel):
    def __init__(self, equations: Equations) -> None: ...

class SurfaceDragKernel(ProcessKernel):
    def __init__(self, equations: Equations) -> None: ...
