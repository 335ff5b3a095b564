from numa.cython_kernels.nodal.equations import Equations
from numa.cython_kernels.nodal.process import ProcessKernel

class PrescribedForcingKernel(ProcessKernel):
    def __init__(self, equations: Equations) -> None: ...

class AtmosphericForcingKernel(ProcessKernel):
    def __init__(self, equations: Equations) -> None: ...
