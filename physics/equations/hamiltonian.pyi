import numpy as np

from numa.cython_kernels.core.storage import Array

class Hamiltonian:
    def __init__(
        self,
        weights: np.ndarray,
        inverse_jacobian: Array,
        s_0: Array,
        ground_geopotential: Array,
        ds_dm: float,
        scale: float,
        exponent: float,
        buoyancies: np.ndarray | None,
    ) -> None: ...
    def discrete_gradient(
        self,
        old_masses: list[Array],
        masses: list[Array],
        old_contents: list[Array],
        contents: list[Array],
        dh_dmass: list[Array],
        dh_dcontent: list[Array],
    ) -> None: ...
