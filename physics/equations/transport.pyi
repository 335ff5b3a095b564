from collections.abc import Sequence

import numpy as np

from numa.cython_kernels.nodal.equations import Equations

class PrescribedWindTransport(Equations):
    amplitudes: np.ndarray
    def __init__(self, spherical: bool, patterns: int, ambient: Sequence[float]) -> None: ...
    def auxiliary(self, patterns: Sequence[np.ndarray], positions: np.ndarray) -> np.ndarray: ...
