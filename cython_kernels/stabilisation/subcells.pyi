from typing import Any

from numa.cython_kernels.nodal.volume import WeakForm

class SubcellFiniteVolumes(WeakForm):
    def __init__(self, nodal: Any, high_order: WeakForm) -> None: ...
