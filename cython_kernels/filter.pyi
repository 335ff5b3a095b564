from typing import Any

import numpy as np

from numa.cython_kernels.limiter import Limiter
from numa.cython_kernels.storage import Array
from numa.cython_kernels.sweep import Sweep

class LimiterSweep(Sweep):
    def __init__(self, nodal: Any, limiter: Limiter, q: Array, continuous: bool = True) -> None: ...

class ModalFilter(LimiterSweep):
    def __init__(self, nodal: Any, limiter: Limiter, q: Array, matrix: np.ndarray, directions: int) -> None: ...
