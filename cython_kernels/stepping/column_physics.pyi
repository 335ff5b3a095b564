from typing import Any

from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.nodal.sweep import Sweep

class ColumnPhysicsSweep(Sweep):
    def __init__(self, nodal: Any, q: Array, diagnostics: Array, areas: Array) -> None: ...
    def advance(self, dt: float) -> None: ...
