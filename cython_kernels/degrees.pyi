from typing import Any

import numpy as np

from numa.cython_kernels.continuity import Continuity
from numa.cython_kernels.storage import Array
from numa.cython_kernels.sweep import Sweep

class Restrict(Sweep):
    def __init__(
        self,
        nodal: Any,
        source: Array,
        matrix: np.ndarray,
        out: Array,
        continuity: Continuity | None,
        masses: tuple[Array, Array],
    ) -> None: ...

class Prolong(Sweep):
    share: float
    square: float
    def __init__(
        self,
        nodal: Any,
        source: Array,
        matrix: np.ndarray,
        out: Array,
        continuity: Continuity | None,
        residual: Array,
        diagonal: Array,
    ) -> None: ...

class Relax(Sweep):
    def __init__(
        self, nodal: Any, given: Array, coupling: Array, x: Array, change: Array, continuity: Continuity | None
    ) -> None: ...
    def advance(self, square: float, kept: float, gain: float) -> None: ...
