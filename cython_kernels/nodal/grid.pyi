from numa.cython_kernels.core.basis import Basis
from numa.cython_kernels.core.storage import Coefficients

class NodalGrid:
    dimension: int
    refined_directions: int
    explicit_directions: int
    batches: int
    points: int
    nodes: int
    face_nodes: int
    state_nodes: int
    metric: Coefficients
    aux: Coefficients
    state_aux: Coefficients
    mass: Coefficients
    def __init__(
        self,
        dimension: int,
        refined_directions: int,
        explicit_directions: int,
        batches: int,
        basis: Basis,
        quadrature: Basis,
        metric: Coefficients,
        aux: Coefficients,
        state_aux: Coefficients,
        mass: Coefficients,
        gauss_jacobian: Coefficients,
    ) -> None: ...
