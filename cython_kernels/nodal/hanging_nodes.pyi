import numpy as np

from numa.cython_kernels.core.basis import Basis
from numa.cython_kernels.core.storage import Array, Coefficients

class HangingNodeInterpolation:
    count: int
    mass: Array
    def __init__(
        self,
        dimension: int,
        basis: Basis,
        batches: int,
        constrained_batches: np.ndarray,
        lines: np.ndarray,
        nodes: np.ndarray,
        upper: np.ndarray,
        element_mass: Coefficients,
    ) -> None: ...
    def master_slots(self, slots: np.ndarray) -> np.ndarray: ...
    def scatter(self, values: Array) -> None: ...
