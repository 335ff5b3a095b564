import numpy as np

from numa.cython_kernels.core.storage import Array

def linear_equation_of_state(
    coefficients: np.ndarray, reference_values: np.ndarray, tracers: Array, reduced_gravity: Array
) -> None: ...
def contravariant_velocity(vertical: int, velocity: Array, stretch: Array, mesh_slope: Array, out: Array) -> None: ...
def apply_pressure_gradient(
    vertical: int, dt: float, gradient: Array, stretch: Array, mesh_slope: Array, velocity: Array, out: Array
) -> None: ...

class BoussinesqForces:
    def __init__(
        self,
        vertical: int,
        hydrostatic: bool,
        coriolis: Array,
        sponge: Array,
        stretch: Array,
        mesh_slope: Array,
        reduced_gravity: Array,
    ) -> None: ...
    def add(
        self, velocity: Array, exterior: Array, tidal_force: np.ndarray, geostrophic_fraction: float, out: Array
    ) -> None: ...

def remove_normal_velocity(wall_normals: Array, traces: Array) -> None: ...
def boundary_stress(drag_coefficient: Array, wind_stress: Array, traces: Array, out: Array) -> None: ...
