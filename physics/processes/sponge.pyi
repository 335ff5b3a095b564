from numa.cython_kernels.nodal.equations import Equations
from numa.cython_kernels.nodal.process import ProcessKernel

class RayleighDampingKernel(ProcessKernel):
    def __init__(self, equations: Equations) -> None: ...
