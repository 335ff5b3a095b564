from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.nodal.context import KernelContext

class Sweep:
    def __init__(
        self, context: KernelContext, output: Array | None, face_width: int = 0, two_sided: bool = False
    ) -> None: ...
    def run(self) -> None: ...
