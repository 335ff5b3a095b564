from typing import Any

import numpy as np

from numa.cython_kernels.constraints import Constraints
from numa.cython_kernels.storage import Array

class Groups:
    def __init__(self, positions: np.ndarray, weights: np.ndarray, runs: np.ndarray) -> None: ...

class Continuity:
    def __init__(
        self,
        values: Array,
        constraints: Constraints,
        local: Groups,
        first_run: np.ndarray,
        shared: Groups,
        owned_positions: np.ndarray,
        sent_positions: np.ndarray,
        halo: Any,
    ) -> None: ...
