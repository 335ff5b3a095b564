from numa.cython_kernels.basis import Basis
from numa.cython_kernels.storage import Array

class Elements:
    dimension: int
    points: int
    nodes: int
    face_nodes: int
    traces: int
    batches: int
    mass: Array
    vectors: Array
    normals: Array
    def __init__(self, rule: Basis, mass: Array, vectors: Array, normals: Array) -> None: ...
    def find_traces(self, values: Array, out: Array) -> None: ...
    def find_gradient(self, values: Array, traces: Array, out: Array, directions: int) -> None: ...
    def find_outflow(self, field: Array, penalty: Array, values: Array, traces: Array, out: Array) -> None: ...
    def find_convergence(self, field: Array, outflow: Array, out: Array) -> None: ...
