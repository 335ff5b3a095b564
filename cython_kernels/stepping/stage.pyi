from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.nodal.context import KernelContext
from numa.cython_kernels.nodal.process import StageForcing
from numa.cython_kernels.nodal.sweep import Sweep
from numa.cython_kernels.nodal.volume import WeakForm
from numa.cython_kernels.stabilisation.limiter import Limiter

class Stage(Sweep):
    def __init__(
        self,
        context: KernelContext,
        volume: WeakForm,
        forcing: StageForcing,
        limiter: Limiter,
        q: Array,
        diffusive: Array | None = None,
    ) -> None: ...
    def advance(self, to_state: tuple[float, ...], to_register: tuple[float, ...], dt: float) -> None: ...

class Tendency(Sweep):
    def __init__(
        self,
        context: KernelContext,
        volume: WeakForm,
        forcing: StageForcing,
        q: Array,
        diffusive: Array | None,
        out: Array,
        continuous: bool,
    ) -> None: ...
