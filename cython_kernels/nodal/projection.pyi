from typing import Any

from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.nodal.sweep import Sweep

class ContinuousProjection(Sweep):
    def __init__(self, nodal: Any, source: Array, out: Array, iterations: int) -> None: ...
