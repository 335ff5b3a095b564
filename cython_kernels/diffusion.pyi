from typing import Any

from numa.cython_kernels.storage import Array
from numa.cython_kernels.sweep import Sweep

class Potential(Sweep):
    def __init__(self, nodal: Any, q: Array, phi: Array) -> None: ...

class Gradient(Sweep):
    def __init__(self, nodal: Any, phi: Array, flux: Array, scale: float, q: Array | None = None) -> None: ...

class Hyperpotential(Sweep):
    def __init__(self, nodal: Any, phi: Array, flux: Array, viscosity: float, hyperviscosity: float) -> None: ...
