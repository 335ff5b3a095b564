import numpy as np

from numa.cython_kernels.core.storage import Array

class VerticalRemap:
    mass_transfers: list[Array]
    max_displacement: float
    def __init__(self, masses: list[Array], mass_fractions: np.ndarray) -> None: ...
    def content_transfer(self, values: list[Array], layer: int) -> Array: ...
