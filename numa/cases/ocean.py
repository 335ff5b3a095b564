"""Cases of the ocean, and what their settings must agree on."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

import numpy as np

from numa.amr.chart import LINE, PLANE
from numa.amr.extruded import Extruded, Hills
from numa.cases.case import Domain
from numa.cases.regions import boundary_kinds, box, interval, named, stretch_of
from numa.cases.sponge import sponge_rate
from numa.cases.tracers import CarryingCase
from numa.earth.raster import Height
from numa.errors import SettingError
from numa.ocean.problem import Field, Ocean, OceanProblem
from numa.settings.groups import GLOBAL_AIR, NOT_OF_HDG, Amr, Mesh, Method, Output, Physics, Time

OCEAN: dict[str, Any] = {
    "method.space": "hdg",
    "time.scheme": "ars222",
    "time.implicit": "full",
    "physics.equations": "boussinesq",
    "mesh.y": None,
}
_UNUSED = (
    "microphysics",
    "open_speed",
    "sponge_top",
    "manning",
    "drag",
    "dry_depth",
    "rotation",
    "radius",
)


@dataclass(frozen=True)
class OceanCase(CarryingCase):
    """Its surface rests at the top of mesh.z. Without a mesh.y, the elements of a 3D box are square."""

    spaces: ClassVar[tuple[str, ...]] = ("hdg",)
    choices: ClassVar[Mapping[str, tuple[str, ...]]] = {key: (value,) for key, value in OCEAN.items() if value}
    idle: ClassVar[tuple[str, ...]] = (
        *GLOBAL_AIR,
        *(f"physics.{name}" for name in _UNUSED),
        *NOT_OF_HDG,
        *(f"amr.{one.name}" for one in fields(Amr) if one.name != "max_level"),
        *(f"mesh.{name}" for name in ("file", "scale", "coordinate", "decay")),
        "output.arrival_height",
    )

    @abstractmethod
    def ocean(self, domain: Domain, physics: Physics) -> Ocean: ...

    def bed(self, mesh: Mesh) -> Height | None:
        """Its height (m) over the bottom of mesh.z, unless it is flat."""
        return None

    def mesh(self, mesh: Mesh, physics: Physics, grouped: bool) -> Extruded:
        return self.columns(mesh, physics, grouped)

    def columns(self, mesh: Mesh, physics: Physics, grouped: bool) -> Extruded:
        flat = horizontal(mesh)
        if len(flat.elements) == 2 and not mesh.y:
            mesh = replace(mesh, y=tuple(np.multiply(interval("mesh.x", mesh.x), flat.elements[1] / flat.elements[0])))
        base = box(
            PLANE if len(flat.elements) == 2 else LINE, replace(flat, y=mesh.y), grouped and len(flat.elements) == 2
        )
        hills = [Hills(bed)] if (bed := self.bed(mesh)) else []
        return Extruded(base, mesh.elements[-1], interval("mesh.z", mesh.z), (mesh.stretch or [1])[-1], terrain=hills)

    def problem(self, domain: Domain, physics: Physics, method: Method, time: Time, output: Output) -> OceanProblem:
        _check(physics, domain)
        ocean = self.ocean(domain, physics)
        viscous = replace(physics, viscosity=physics.viscosity or physics.vertical_viscosity or 0)
        sides = np.array([name not in ("bottom", "top") for name in domain.boundary_names])
        passable = named("physics.open", physics.open, domain.boundary_names) & sides
        boundary_kinds(domain.boundary_names, domain.joined, viscous)
        no_slip = named("physics.no_slip", physics.no_slip, domain.boundary_names) & ~passable
        no_slip[-1] &= physics.rigid_lid

        def coriolis(points: np.ndarray) -> np.ndarray | float:
            return (
                physics.coriolis + physics.beta * (points[..., 1] - domain.centre[1])
                if physics.beta
                else physics.coriolis
            )

        across = ocean.coriolis or physics.coriolis or physics.wind_stress[1] or physics.tide_current[1]
        return OceanProblem(
            ocean,
            physics,
            len(domain.size),
            passable,
            no_slip,
            self.patterns(domain),
            ocean.coriolis or coriolis,
            self.sponge(domain, physics),
            bool(across),
        )

    def sponge(self, domain: Domain, physics: Physics) -> Field | None:
        return sponge_rate(domain, physics)


def horizontal(mesh: Mesh) -> Mesh:
    """The settings of the mesh under the columns."""
    if len(mesh.elements) == 1:
        raise SettingError("mesh.elements", "takes 2 or 3 values for the ocean, not 1; give them along x,z or x,y,z")
    if "z" in mesh.periodic:
        raise SettingError("mesh.periodic", "cannot join the ocean's surface to its bed; remove z")
    stretch = stretch_of(mesh)
    return replace(mesh, elements=mesh.elements[:-1], stretch=stretch and stretch[:-1])


def _check(physics: Physics, domain: Domain) -> None:
    open_sides, held = ({name.lower() for name in names} for names in (physics.open, physics.no_slip))
    vertical = physics.viscosity if physics.vertical_viscosity is None else physics.vertical_viscosity
    usual = Physics()
    refusals = {
        "gravity": not physics.gravity and "must be above 0 in the ocean; give it a value",
        "open": open_sides & {"top", "bottom"} and "cannot hold the ocean's top or bottom; name its sides",
        "no_slip": "top" in held and not physics.rigid_lid and "cannot hold a free surface; set physics.rigid_lid=T",
        "beta": physics.beta and len(domain.size) == 2 and "has no effect in a slice; leave it out",
        "tide_period": physics.tide_period != usual.tide_period
        and not any(physics.tide_current)
        and "has no effect without a tide; set physics.tide_current",
    }
    for name, stress, side in (
        ("wind_stress", any(physics.wind_stress), "top"),
        ("bottom_drag", physics.bottom_drag, "bottom"),
    ):
        if stress and not vertical:
            refusals[name] = "needs a viscosity to carry it into the water; set physics.vertical_viscosity"
        elif stress and (side in held or ("all" in held and (side == "bottom" or physics.rigid_lid))):
            refusals[name] = f"has no effect, as physics.no_slip holds the {side}; choose one"
    for name in ("thermal_expansion", "haline_contraction"):
        if physics.equation_of_state != "linear" and getattr(physics, name) != getattr(usual, name):
            refusals[name] = "has no effect without physics.equation_of_state='linear'; set that, or leave it out"
    for name, refusal in refusals.items():
        if refusal:
            raise SettingError(f"physics.{name}", str(refusal))
