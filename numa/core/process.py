"""Processes: the physics that is added to the fluxes of an equation set."""

from collections.abc import Mapping
from typing import Any


class Process:
    """A physical process, such as microphysics, radiation, a surface flux or a sponge.

    A subclass declares what it needs:

    species         the mixing ratios that the flow carries for it, each with its kind: "passive", or in moist air
                    "liquid" or "ice", which add their weight and heat capacity to the air
    surface_fields  its fields on the ground, each with its initial value
    parameters      its settings, each with its default; they are the keys of the namelist group `&process`
    units           the units of its species and surface fields

    A user's subclass defines one or more of three methods. Their arguments ask for coordinates, fields, parameters,
    `time` and `dt` by name, and they return a dictionary by the names of fields.

    tendencies         rates of change (per second) that depend on one point alone
    column_tendencies  rates of change on whole columns, as (column, level) from the ground up
    surface_fluxes     kinematic fluxes (the field's unit times m/s) into the fluid, at the ground or the sea surface
    """

    species: Mapping[str, str] = {}
    surface_fields: Mapping[str, float] = {}
    parameters: Mapping[str, Any] = {}
    units: Mapping[str, str] = {}

    @property
    def name(self) -> str:
        """The name by which messages refer to the process."""
        return type(self).__name__
