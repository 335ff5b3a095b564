from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.core.vectors import LinearCombination
from numa.cython_kernels.nodal.context import KernelContext
from numa.cython_kernels.nodal.sweep import Sweep

STIFFNESS: int
INERTIA: int

class FastWaveSystem(Sweep):
    coefficients: Array
    alpha: float
    def __init__(self, context: KernelContext, spherical: bool, buoyancy_eliminated: bool) -> None: ...
    def linearise(self, q: Array) -> None: ...
    def to_wave_variables(self, rhs: LinearCombination, saved: Array, potential: Array, flux: Array) -> None: ...
    def from_wave_variables(self, potential: Array, flux: Array, base: LinearCombination, saved: Array) -> None: ...

class PressureGradient(Sweep):
    def __init__(
        self,
        context: KernelContext,
        waves: FastWaveSystem,
        potential: Array,
        out: Array,
        flux: Array | None = None,
        buoyancy: Array | None = None,
        buoyancy_change: Array | None = None,
    ) -> None: ...

class Divergence(Sweep):
    def __init__(
        self,
        context: KernelContext,
        waves: FastWaveSystem,
        flux: Array,
        out: Array,
        potential: Array | None = None,
        radiation_boundary_term: Array | None = None,
    ) -> None: ...
