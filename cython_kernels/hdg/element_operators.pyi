from numa.cython_kernels.core.basis import Basis
from numa.cython_kernels.core.storage import Array

class HdgElements:
    dimension: int
    points: int
    nodes: int
    face_nodes: int
    traces: int
    batches: int
    mass: Array
    metric_terms: Array
    normals: Array
    def __init__(self, rule: Basis, mass: Array, metric_terms: Array, normals: Array) -> None: ...
    def compute_traces(self, values: Array, out: Array) -> None: ...
    def compute_gradient(self, values: Array, traces: Array, out: Array, directions: int) -> None: ...
    def compute_hybrid_flux(self, field: Array, penalty: Array, values: Array, traces: Array, out: Array) -> None: ...
    def compute_convergence(self, field: Array, normal_flux: Array, out: Array) -> None: ...
