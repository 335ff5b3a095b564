"""The processes of shallow water. Each names the `setting_keys` that it reads."""

import numpy as np

from numa.amr.geometry.chart import Chart
from numa.cython_kernels.nodal.equations import Equations
from numa.cython_kernels.nodal.process import ProcessKernel
from numa.data.time_dependent import TimeDependentField, steady_field
from numa.models.shallow_water.setup import Values
from numa.nodal.prescribed import PrescribedValues
from numa.nodal.process import CompiledProcess
from numa.physics.processes.friction import BottomFrictionKernel, WindStressKernel
from numa.physics.thermodynamics.constants import WATER_DENSITY
from numa.settings.declaration import keys
from numa.settings.groups import PhysicsSettings


class BottomFriction(CompiledProcess):
    """Linear drag and Manning's friction. A prescribed `manning` takes the place of the setting."""

    setting_keys = keys("physics", "manning drag")
    name = "bottom friction"

    def __init__(
        self, physics: PhysicsSettings, manning: TimeDependentField[np.ndarray] | None, wetting_and_drying: bool
    ) -> None:
        self.max_rate = physics.drag
        self._rough = bool(manning or physics.manning)
        self._capped = wetting_and_drying
        self.source_data = PrescribedValues(
            manning or steady_field(lambda points: np.asarray(physics.manning)),
            lambda roughness, points, aux: (physics.gravity * roughness * roughness)[..., None],
            1,
        )

    def kernel(self, equations: Equations) -> ProcessKernel:
        return BottomFrictionKernel(equations, self.max_rate, self._rough, self._capped)


class WindStress(CompiledProcess):
    """The wind stress (Pa): the setting's, plus a field of its components along x and y, or east and north."""

    setting_keys = keys("physics", "wind_stress")
    name = "wind stress"

    def __init__(
        self, physics: PhysicsSettings, stress: TimeDependentField[tuple[Values, Values]], chart: Chart
    ) -> None:
        def convert(record: tuple[Values, Values], points: np.ndarray, aux: np.ndarray) -> np.ndarray:
            uniform = chart.cartesian_vectors(points, physics.wind_stress)
            return (chart.cartesian_vectors(points, record) + uniform) / WATER_DENSITY

        self.source_data = PrescribedValues(stress, convert, chart.components)

    def kernel(self, equations: Equations) -> ProcessKernel:
        return WindStressKernel(equations)
