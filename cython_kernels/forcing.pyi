from typing import Any

from numa.cython_kernels.storage import Array
from numa.cython_kernels.sweep import Sweep

class ColumnPhysicsSweep(Sweep):
    def __init__(self, nodal: Any, q: Array, diagnostics: Array, areas: Array) -> None: ...
    def advance(self, dt: float) -> None: ...
