import numpy as np

from numa.cython_kernels.dense import Matrices
from numa.cython_kernels.storage import Array

def mix_sides(across: np.ndarray, own: float, other: float, traces: Array, out: Array) -> None: ...

class Blocks:
    def __init__(
        self,
        alone: int,
        sides: Matrices,
        layers: int,
        levels: Matrices | None,
        down: Matrices | None,
        up: Matrices | None,
    ) -> None: ...
    def solve(self, residual: Array, out: Array) -> None: ...

def restrict(hats: np.ndarray, weights: Array, traces: Array, out: Array) -> None: ...
def prolong(hats: np.ndarray, weights: Array, corners: Array, out: Array) -> None: ...
