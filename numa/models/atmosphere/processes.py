"""The processes of the atmosphere that the settings choose. Each names the `setting_keys` that it reads."""

from collections.abc import Callable
from typing import Any

import numpy as np

from numa.core.errors import SettingError
from numa.cython_kernels.nodal.equations import Equations
from numa.cython_kernels.nodal.process import ProcessKernel
from numa.models.domain import Domain
from numa.nodal.prescribed import PrescribedValues, constant_values
from numa.nodal.process import CompiledProcess
from numa.physics.equations.fluid import BOUNDARIES
from numa.physics.processes.friction import SurfaceDragKernel
from numa.physics.processes.held_suarez import HeldSuarezKernel
from numa.physics.processes.microphysics import WarmRainKernel
from numa.physics.processes.sponge import RayleighDampingKernel
from numa.settings.declaration import keys
from numa.settings.groups import PhysicsSettings

MAX_SURFACE_WIND = 100.0  # The time step keeps the surface drag stable up to this wind speed (m/s).


class WarmRain(CompiledProcess):
    """Saturation adjustment, and with `kessler` the formation, sedimentation and evaporation of rain."""

    setting_keys = keys("physics", "microphysics")
    acts_on_columns = True

    def __init__(self, physics: PhysicsSettings) -> None:
        self.species = {"qv": "vapour", "qc": "liquid", "qr": "liquid"}
        if physics.microphysics == "kessler":
            self.precipitation = "rain"
            self.surface_fields = {"rain": 0}

    @property
    def name(self) -> str:
        return "Kessler's warm rain" if self.precipitation else "saturation adjustment"

    def kernel(self, equations: Equations) -> ProcessKernel:
        return WarmRainKernel(equations, precipitates=bool(self.precipitation))


class HeldSuarezForcing(CompiledProcess):
    """The relaxation of temperature and the boundary-layer friction of Held and Suarez (1994)."""

    setting_keys = keys("physics", "forcing small_planet")
    name = "Held-Suarez forcing"
    acts_on_columns = True

    def __init__(self, physics: PhysicsSettings) -> None:
        self._small_planet_factor = physics.small_planet

    def kernel(self, equations: Equations) -> ProcessKernel:
        return HeldSuarezKernel(equations, self._small_planet_factor)


class Sponge(CompiledProcess):
    """Rayleigh damping, at a `rate` that is a function of points, towards the state of the `environment`."""

    setting_keys = keys("physics", "sponge_top sponge_rate")
    name = "the sponge"

    def __init__(
        self,
        physics: PhysicsSettings,
        rate: Callable[[np.ndarray], np.ndarray],
        environment: PrescribedValues,
        components: int,
    ) -> None:
        relaxed_variables = components + 2

        def convert(record: Any, points: np.ndarray, aux: np.ndarray) -> np.ndarray:
            return np.dstack([rate(points), environment.convert(record, points, aux)[..., :relaxed_variables]])

        self.max_rate = physics.sponge_rate
        self.source_data = PrescribedValues(
            environment.field, convert, 1 + relaxed_variables, support=lambda points: rate(points) > 0
        )

    def kernel(self, equations: Equations) -> ProcessKernel:
        return RayleighDampingKernel(equations)


class SurfaceDrag(CompiledProcess):
    """The quadratic drag of the ground, as a flux of momentum through the boundary that is named bottom."""

    setting_keys = keys("physics", "bottom_drag")
    name = "surface drag"

    def __init__(self, physics: PhysicsSettings, domain: Domain, kinds: np.ndarray) -> None:
        is_ground = np.array([name.lower() == "bottom" for name in domain.boundary_names])
        if "bottom" in domain.periodic_sides or not (kinds[is_ground] == BOUNDARIES["free_slip"]).any():
            raise SettingError("physics.bottom_drag", "needs a free-slip wall that is named bottom; leave it out")
        self.max_transfer_velocity = 2 * physics.bottom_drag * MAX_SURFACE_WIND
        self.boundary_data = constant_values(physics.bottom_drag)._replace(boundaries=is_ground)

    def kernel(self, equations: Equations) -> ProcessKernel:
        return SurfaceDragKernel(equations)
