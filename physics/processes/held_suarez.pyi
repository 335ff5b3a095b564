from numa.cython_kernels.nodal.equations import Equations
from numa.cython_kernels.nodal.process import ProcessKernel

class HeldSuarezKernel(ProcessKernel):
    def __init__(self, equations: Equations, small_planet_factor: float) -> None: ...
