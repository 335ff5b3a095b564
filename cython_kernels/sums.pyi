from typing import Any

import numpy as np

from numa.cython_kernels.storage import Array
from numa.cython_kernels.sweep import Sweep

class LinearCombination:
    def __init__(self, *terms: tuple[float, Array]) -> None: ...
    def into(self, out: Array) -> None: ...

def inner_product(weights: Array, a: Array, b: Array) -> np.ndarray: ...

class ContinuousProjection(Sweep):
    def __init__(self, nodal: Any, source: Array, out: Array, iterations: int) -> None: ...
