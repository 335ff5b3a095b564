import numpy as np

from numa.cython_kernels.storage import Array

class Remap:
    crossing: list[Array]
    max_displacement: float
    def __init__(self, masses: list[Array], mass_fractions: np.ndarray) -> None: ...
    def carried(self, values: list[Array], layer: int) -> Array: ...
