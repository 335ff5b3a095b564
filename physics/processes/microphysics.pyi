from numa.cython_kernels.nodal.equations import Equations
from numa.cython_kernels.nodal.process import ProcessKernel

class WarmRainKernel(ProcessKernel):
    def __init__(self, equations: Equations, precipitates: bool) -> None: ...
