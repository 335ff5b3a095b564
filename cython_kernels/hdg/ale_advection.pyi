from typing import Any

from numa.cython_kernels.core.basis import Basis
from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.hdg.element_operators import HdgElements

class AleAdvection:
    def __init__(
        self, elements: HdgElements, layers: int, rule: Basis, inverse_line_volume: Array, max_width: int
    ) -> None: ...
    def integrate_continuity(self, velocity: Array, flow: Any) -> None: ...
    def integrate_to_surface(self, integrand: Array, out: Array) -> None: ...
    def advect(
        self,
        flow: Any,
        values: Array,
        own_traces: Array,
        neighbour_traces: Array,
        background_jumps: Array,
        jump_penalty: Array | None,
        conservative: bool,
        out: Array,
    ) -> None: ...
    def advective_rate(self, flow: Any) -> float: ...
    def sum_over_depth(
        self, node_residuals: Array, face_residuals: Array, base_nodes: Array, base_faces: Array
    ) -> None: ...
    def add_depth_independent(self, base_values: Array, base_traces: Array, values: Array, traces: Array) -> None: ...
