from typing import Any

from numa.cython_kernels.basis import Basis
from numa.cython_kernels.elements import Elements
from numa.cython_kernels.storage import Array

class Carrier:
    def __init__(self, elements: Elements, layers: int, rule: Basis, share: Array, widest: int) -> None: ...
    def complete(self, velocity: Array, flow: Any) -> None: ...
    def weigh(self, density: Array, out: Array) -> None: ...
    def carry(
        self,
        flow: Any,
        values: Array,
        own: Array,
        beyond: Array,
        resting: Array,
        drag: Array | None,
        conserved: bool,
        out: Array,
    ) -> None: ...
    def crossing_rate(self, flow: Any) -> float: ...
    def collapse(self, at_nodes: Array, at_faces: Array, base_nodes: Array, base_faces: Array) -> None: ...
    def extend(self, base_values: Array, base_traces: Array, values: Array, traces: Array) -> None: ...
