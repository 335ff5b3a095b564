from collections.abc import Mapping

from numa.cython_kernels.nodal.context import KernelContext

class Limiter:
    def __init__(
        self, context: KernelContext, positive: bool, bounds: Mapping[int, tuple[float, float]], rescales: bool
    ) -> None: ...
