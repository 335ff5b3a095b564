from typing import Any

import numpy as np

from numa.cython_kernels.eddies import AdvectiveResidual
from numa.cython_kernels.storage import Array
from numa.cython_kernels.sweep import Sweep

class EddyViscosityFlux(Sweep):
    def __init__(
        self,
        nodal: Any,
        phi: Array,
        flux: Array,
        viscosity: float,
        q: Array,
        rates: Array,
        factors: np.ndarray,
        symmetric: bool,
    ) -> None: ...

class VariationalMultiscaleFlux(Sweep):
    def __init__(
        self,
        nodal: Any,
        phi: Array,
        flux: Array,
        viscosity: float,
        q: Array,
        rates: Array,
        residual: AdvectiveResidual,
    ) -> None: ...
