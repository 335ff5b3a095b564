import numpy as np

from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.stabilisation.limiter import Limiter

class MassFixer:
    sums: Array
    def __init__(self, limiter: Limiter, q: Array) -> None: ...
    def clip(self, locally: bool) -> None: ...
    def redistribute(self, fractions: np.ndarray) -> None: ...
