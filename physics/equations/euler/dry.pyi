from collections.abc import Sequence

import numpy as np

from numa.cython_kernels.nodal.equations import Equations

class Euler(Equations):
    def __init__(
        self,
        components: int,
        *,
        total_energy: bool,
        low_mach: bool,
        gravity: float,
        coriolis: float = 0,
        implicit: str = "none",
        split_profiles: bool = False,
        open_side: bool = False,
        variable_gravity_and_rotation: bool = False,
        spherical: bool = False,
        rotation: float = 0,
        curvature: float = 0,
        tracers: Sequence[str] = (),
        moist: bool = False,
        open_speed: float = ...,
    ) -> None: ...
    def auxiliary(
        self, density: np.ndarray, pressure: np.ndarray, height: np.ndarray, mixing_ratios: Sequence[np.ndarray] = ()
    ) -> np.ndarray: ...
    def state(
        self,
        aux: np.ndarray,
        density: np.ndarray,
        velocity: np.ndarray,
        pressure: np.ndarray,
        mixing_ratios: Sequence[np.ndarray] = (),
    ) -> np.ndarray: ...
    def with_density(self, aux: np.ndarray, density: np.ndarray) -> np.ndarray: ...
    def sound_speed(self, aux: np.ndarray) -> np.ndarray: ...
