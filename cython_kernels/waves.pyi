from typing import Any

from numa.cython_kernels.storage import Array
from numa.cython_kernels.sums import Sum
from numa.cython_kernels.sweep import Sweep

STIFFNESS: int
INERTIA: int

class Waves(Sweep):
    coefficients: Array
    alpha: float
    def __init__(self, nodal: Any, varies: bool, eliminated: bool) -> None: ...
    def linearise(self, q: Array) -> None: ...
    def enter(self, given: Sum, kept: Array, level: Array, flux: Array) -> None: ...
    def leave(self, level: Array, flux: Array, base: Sum, kept: Array) -> None: ...

class Push(Sweep):
    def __init__(
        self,
        nodal: Any,
        waves: Waves,
        level: Array,
        out: Array,
        flux: Array | None = None,
        buoyancy: Array | None = None,
        rising: Array | None = None,
    ) -> None: ...

class Squeeze(Sweep):
    def __init__(
        self, nodal: Any, waves: Waves, flux: Array, out: Array, level: Array | None = None, leak: Array | None = None
    ) -> None: ...
