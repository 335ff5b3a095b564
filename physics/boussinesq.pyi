import numpy as np

from numa.cython_kernels.storage import Array

def weigh_linearly(
    coefficients: np.ndarray, reference_values: np.ndarray, tracers: Array, reduced_gravity: Array
) -> None: ...
def transport(vertical: int, velocity: Array, stretch: Array, mesh_slope: Array, out: Array) -> None: ...
def push(
    vertical: int, dt: float, gradient: Array, stretch: Array, mesh_slope: Array, velocity: Array, out: Array
) -> None: ...

class Forces:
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

def slip(wall_normals: Array, traces: Array) -> None: ...
def drag(drag_coefficient: Array, wind_stress: Array, traces: Array, out: Array) -> None: ...
