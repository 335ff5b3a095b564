import numpy as np

from numa.cython_kernels.core.storage import Array

class PoissonBracket:
    def __init__(self, weights: np.ndarray, inverse_jacobian: Array, metric: Array) -> None: ...
    def kinetic_energy_derivatives(
        self,
        old: Array,
        new: Array,
        mass: Array,
        velocity: Array,
        momentum: Array,
        bernoulli: Array,
        kinetic_factor: float,
    ) -> None: ...
    def wedge(self, scalar: Array, form: Array, out: Array) -> Array: ...
    def anticipate_potential_vorticity(
        self, time: float, gradient: Array, flux: Array, mass: Array, q: Array
    ) -> None: ...
    def subtract_friction(
        self, drag: float, roughness: float, old: Array, new: Array, mass: Array, velocity: Array, force: Array
    ) -> None: ...
    def crossing_rate(self, flux: Array) -> float: ...
