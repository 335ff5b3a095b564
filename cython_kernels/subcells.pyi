from typing import Any

from numa.cython_kernels.volume import WeakForm

class Subcells(WeakForm):
    def __init__(self, nodal: Any, smooth: WeakForm) -> None: ...
