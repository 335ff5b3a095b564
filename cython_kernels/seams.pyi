import numpy as np

from numa.cython_kernels.basis import Basis
from numa.cython_kernels.grid import NodalGrid

class HangingFaceCorrection:
    def __init__(self, grid: NodalGrid, basis: Basis, coarse: np.ndarray, width: int) -> None: ...
