import numpy as np

from numa.cython_kernels.storage import Array

class Hamiltonian:
    def __init__(
        self,
        weights: np.ndarray,
        thinning: Array,
        start: Array,
        floor: Array,
        gain: float,
        scale: float,
        exponent: float,
        buoyancies: np.ndarray | None,
    ) -> None: ...
    def derive(
        self,
        old_masses: list[Array],
        masses: list[Array],
        old_contents: list[Array],
        contents: list[Array],
        by_mass: list[Array],
        by_content: list[Array],
    ) -> None: ...
