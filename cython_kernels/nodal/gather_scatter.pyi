from typing import Any

import numpy as np

from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.nodal.hanging_nodes import HangingNodeInterpolation

class SharedNodeGroups:
    def __init__(self, positions: np.ndarray, weights: np.ndarray, runs: np.ndarray) -> None: ...

class GatherScatter:
    def __init__(
        self,
        values: Array,
        constraints: HangingNodeInterpolation,
        local: SharedNodeGroups,
        first_run: np.ndarray,
        shared: SharedNodeGroups,
        owned_positions: np.ndarray,
        sent_positions: np.ndarray,
        halo: Any,
    ) -> None: ...
