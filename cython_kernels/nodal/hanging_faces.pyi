import numpy as np

from numa.cython_kernels.core.basis import Basis
from numa.cython_kernels.nodal.grid import NodalGrid

class HangingFaceCorrection:
    def __init__(self, grid: NodalGrid, basis: Basis, coarse: np.ndarray, width: int) -> None: ...
