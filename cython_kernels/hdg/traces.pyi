import numpy as np

from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.linalg.dense import DenseMatrices

def combine_sides(
    opposite: np.ndarray, own_weight: float, neighbour_weight: float, traces: Array, out: Array
) -> None: ...

class TraceBlockJacobi:
    def __init__(
        self,
        separate_faces: int,
        face_inverses: DenseMatrices,
        layers: int,
        inverse_pivots: DenseMatrices | None,
        upper_factors: DenseMatrices | None,
        lower_factors: DenseMatrices | None,
    ) -> None: ...
    def solve(self, residual: Array, out: Array) -> None: ...

def restrict(hat_functions: np.ndarray, weights: Array, traces: Array, out: Array) -> None: ...
def prolong(hat_functions: np.ndarray, weights: Array, corners: Array, out: Array) -> None: ...
