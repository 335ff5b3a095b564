from typing import Any

from numa.cython_kernels.storage import Array
from numa.cython_kernels.sweep import Sweep

class Stage(Sweep):
    def __init__(self, nodal: Any, form: str, q: Array, diffusive: Array | None = None) -> None: ...
    def advance(self, to_state: tuple[float, ...], to_register: tuple[float, ...], dt: float) -> None: ...
