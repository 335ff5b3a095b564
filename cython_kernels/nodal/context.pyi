import numpy as np

from numa.cython_kernels.core.basis import Basis
from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.nodal.equations import Equations
from numa.cython_kernels.nodal.faces import FaceSchedule
from numa.cython_kernels.nodal.gather_scatter import GatherScatter
from numa.cython_kernels.nodal.grid import NodalGrid
from numa.cython_kernels.nodal.hanging_faces import HangingFaceCorrection

class KernelContext:
    equations: Equations
    grid: NodalGrid
    faces: FaceSchedule
    basis: Basis
    quadrature: Basis
    layers: int
    continuous: bool
    def __init__(
        self,
        equations: Equations,
        grid: NodalGrid,
        faces: FaceSchedule,
        basis: Basis,
        quadrature: Basis,
        layers: int,
        continuous: bool,
    ) -> None: ...
    def array(self, nodes: int, width: int) -> Array: ...
    def gather_scatter(self, values: Array) -> GatherScatter | None: ...
    def hanging_face_correction(self) -> HangingFaceCorrection | None: ...
    def face_node_tables(self, points: int) -> np.ndarray: ...
    def flux_tables(self) -> np.ndarray: ...
    def result_tables(self, two_sided: bool) -> np.ndarray: ...
