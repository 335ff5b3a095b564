import numpy as np

from numa.cython_kernels.basis import Basis
from numa.cython_kernels.grid import Grid

class Seams:
    def __init__(self, grid: Grid, basis: Basis, coarse: np.ndarray, width: int) -> None: ...
