from numa.cython_kernels.nodal.context import KernelContext
from numa.cython_kernels.nodal.volume import WeakForm

class SubcellFiniteVolumes(WeakForm):
    def __init__(self, context: KernelContext, high_order: WeakForm) -> None: ...
