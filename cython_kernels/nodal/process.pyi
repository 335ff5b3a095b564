from collections.abc import Sequence

from numa.cython_kernels.core.storage import Coefficients

class ProcessKernel: ...

class StageForcing:
    dt: float
    def __init__(
        self,
        sources: Sequence[tuple[ProcessKernel, Coefficients]],
        boundary_fluxes: Sequence[tuple[ProcessKernel, Coefficients]],
        exterior: Coefficients,
    ) -> None: ...
