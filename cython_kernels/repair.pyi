import numpy as np

from numa.cython_kernels.limiter import Limiter
from numa.cython_kernels.storage import Array

class MassFixer:
    sums: Array
    def __init__(self, limiter: Limiter, q: Array) -> None: ...
    def clip(self, locally: bool) -> None: ...
    def redistribute(self, fractions: np.ndarray) -> None: ...
