import numpy as np

from numa.cython_kernels.nodal.equations import Equations

class ShallowWater(Equations):
    def __init__(
        self,
        *,
        spherical: bool,
        current: tuple[float, float],
        tracers: list[str],
        gravity: float,
        dry_depth: float,
        wetting_and_drying: bool,
        arrival_height: float,
        implicit: bool = False,
        air_pressure: bool = False,
    ) -> None: ...
    def auxiliary(
        self,
        bed: np.ndarray,
        still_water_depth: np.ndarray,
        coriolis: np.ndarray,
        positions: np.ndarray,
    ) -> np.ndarray: ...
    def bed_and_still_water_depth(self, aux: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...
    def state(self, depth: np.ndarray, velocity: np.ndarray, tracers: list[np.ndarray]) -> np.ndarray: ...
