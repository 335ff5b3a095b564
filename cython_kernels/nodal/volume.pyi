from numa.cython_kernels.nodal.context import KernelContext

class WeakForm:
    def __init__(self, context: KernelContext) -> None: ...

FORMS: dict[str, type[WeakForm]]
