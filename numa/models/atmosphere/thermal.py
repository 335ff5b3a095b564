"""The base class of the cases that add an anomaly of potential temperature to a hydrostatic base state."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from numa.core.errors import SettingError
from numa.data.time_dependent import steady_field
from numa.models.atmosphere.base_state import Background, background_from_sounding, extend_isothermally
from numa.models.atmosphere.case import TopographyCase
from numa.models.atmosphere.setup import AtmosphereSetup, AtmosphereState
from numa.models.domain import Domain
from numa.physics.thermodynamics import hydrostatic
from numa.physics.thermodynamics.hydrostatic import Atmosphere
from numa.readers.soundings.sounding import read_sounding
from numa.settings.declaration import setting
from numa.settings.groups import PhysicsSettings


@dataclass(frozen=True)
class ThermalCase(TopographyCase):
    """A case that adds an anomaly of potential temperature to a hydrostatic base state.

    The anomaly changes the density, and leaves the pressure and the mixing ratios as they are.
    """

    sounding: Path | None = setting(
        None, "a WRF or CM1 input_sounding, or a University of Wyoming sounding, to replace the case's base state"
    )
    above_sounding: Literal["refuse", "isothermal"] = setting(
        "refuse", "what to do if the sounding ends below the model top: refuse it, or extend it isothermally"
    )

    def buoyancy_frequency_and_wind(self) -> tuple[float, float]:
        """Return the constant buoyancy frequency (1/s) and wind along x (m/s) of the default base state."""
        return 0, 0

    def default_background(self, domain: Domain, physics: PhysicsSettings) -> Background:
        """Return the base state that is used when no sounding is given."""
        frequency, speed = self.buoyancy_frequency_and_wind()
        return Background(
            lambda z: hydrostatic.constant_stratification(z, physics.gravity, 300, frequency),
            lambda z: (np.full_like(z, speed), np.zeros_like(z)),
        )

    @abstractmethod
    def anomaly(self, positions: np.ndarray, domain: Domain, background: Atmosphere) -> np.ndarray:
        """Return the anomaly of potential temperature (K) at `positions`, where the base state is `background`."""

    def atmosphere_setup(self, domain: Domain, physics: PhysicsSettings) -> AtmosphereSetup:
        background, wind, notes, smooth = self._background(domain, physics)
        if not background(domain.size[-1:]).exner[0] > 0:
            raise SettingError("mesh.z", f"spans {domain.size[-1]:g} m, past the top of this atmosphere; lower it")
        # A wind into a wall would only launch a pressure wave at the start, so it is left out.
        throughflow = domain.allows_throughflow(physics)
        keeps_u = throughflow[0]
        keeps_v = throughflow[1] if len(domain.lower) == 3 else physics.coriolis != 0
        u_factor = 1 if keeps_u else 0
        v_factor = 1 if keeps_v else 0
        u_profile, v_profile = wind(np.linspace(0, domain.size[-1]))
        if (np.any(u_profile) and not keeps_u) or (np.any(v_profile) and not keeps_v):
            notes += ("the background wind is kept only along directions that are periodic or open",)

        def initial(positions: np.ndarray, perturbed: bool = True) -> AtmosphereState:
            height = domain.height(positions)
            air = background(height)
            if perturbed:
                air = air.with_theta_perturbation(self.anomaly(positions, domain, air))
            u, v = wind(height)
            return AtmosphereState.from_atmosphere(air, (u * u_factor, v * v_factor, 0))

        return AtmosphereSetup(
            lambda positions: AtmosphereState.from_atmosphere(background(domain.height(positions))),
            initial,
            environment=steady_field(partial(initial, perturbed=False)),
            notes=notes,
            smooth=smooth,
        )

    def _background(self, domain: Domain, physics: PhysicsSettings) -> Background:
        """Return the base state, from `case.sounding` if that is given."""
        if self.sounding is None:
            if self.above_sounding != "refuse":
                raise SettingError("case.above_sounding", "has no effect without case.sounding; leave it out")
            return self.default_background(domain, physics)
        sounding = read_sounding(self.sounding)
        top = domain.size[-1]
        moist = physics.microphysics != "none"
        if sounding.height[-1] < top * (1 - 1e-9):
            if self.above_sounding == "refuse":
                raise SettingError(
                    "case.sounding",
                    f"ends at {sounding.height[-1]:g} m, below the model top at {top:g} m; lower the top in mesh.z, "
                    "continue it with case.above_sounding='isothermal', or add levels to it",
                )
            sounding = extend_isothermally(sounding, physics.gravity, top)
        background = background_from_sounding(sounding, physics.gravity, moist)
        notes = []
        if sounding.vapour.any() and not moist:
            notes.append("the air is dry: the sounding's vapour is not used without physics.microphysics")
        if self.has_topography:
            notes.append(f"the sounding's heights count from z={domain.lower[-1]:g} m, not from the terrain")
        return background._replace(notes=(*background.notes, *notes))
