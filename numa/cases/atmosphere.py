"""Cases of air: in a box, over terrain, or in a spherical shell."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np

from numa.amr.chart import LINE, PLANE, upright
from numa.amr.coarse import CoarseMesh
from numa.amr.cubed_sphere import CubedSphere
from numa.amr.extruded import Extruded
from numa.cases.air import EulerProblem, Flow
from numa.cases.case import Domain
from numa.cases.layered_air import LayeredAir
from numa.cases.regions import box, imported, interval, stretch_of
from numa.cases.terrain import check_coordinate, ground_from, levels_over
from numa.cases.tracers import CarryingCase
from numa.compatible.problem import LayeredProblem
from numa.earth.raster import Height
from numa.errors import SettingError
from numa.nodal.problem import Problem
from numa.settings.declaration import setting
from numa.settings.groups import GLOBAL_AIR, Mesh, Method, Output, Physics, Time

OF_WATER = (
    *(f"physics.{name}" for name in ("manning", "drag", "wind_stress", "dry_depth", "interfaces", "reduced_gravity")),
    "output.arrival_height",
)
HYDROSTATIC = ("dg", "cg", "compatible")  # the spaces of a case that is nearly so
UPWINDED = {"compatible": {"method.stabilization": "upwind"}}


@dataclass(frozen=True)
class AirCase(CarryingCase):
    idle: ClassVar[tuple[str, ...]] = (*OF_WATER, *GLOBAL_AIR, "physics.rotation", "physics.radius")
    choices: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "physics.equations": ("potential_temperature", "total_energy"),
        "method.flux": ("lmars", "rusanov"),
    }

    @property
    def bend(self) -> float:
        """How far a box's interior is warped, as a share of its size."""
        return 0

    @property
    def hilly(self) -> bool:
        return False

    def ground(self, base: CoarseMesh, mesh: Mesh) -> Height:
        """If the case is `hilly`, the height (m) of its ground over the mesh's floor, at points of `base`'s chart."""
        raise NotImplementedError

    @abstractmethod
    def flow(self, domain: Domain, physics: Physics) -> Flow: ...

    def mesh(self, mesh: Mesh, physics: Physics, grouped: bool) -> CoarseMesh:
        if self.hilly:
            return self.columns(mesh, physics, grouped)
        check_coordinate(mesh, hilly=False)
        if mesh.file:
            if self.bend:
                raise SettingError("case.warp", "bends a box; it cannot be used with mesh.file")
            return imported(mesh, periodic=(True, True, not physics.gravity))
        _check_box(mesh, physics)
        return box(upright(len(mesh.elements)), mesh, grouped, self.bend)

    def columns(self, mesh: Mesh, physics: Physics, grouped: bool) -> Extruded:
        if mesh.file or self.bend:
            raise SettingError(
                "mesh.file" if mesh.file else "case.warp",
                "leaves no columns of elements, which " + self._needing_columns(physics),
            )
        _check_box(mesh, physics)
        stretch = stretch_of(mesh)
        flat = len(mesh.elements) == 2
        horizontal = replace(mesh, elements=mesh.elements[:-1], stretch=stretch and stretch[:-1])
        return self._over(box(LINE if flat else PLANE, horizontal, grouped and not flat), mesh, physics)

    def problem(
        self, domain: Domain, physics: Physics, method: Method, time: Time, output: Output
    ) -> Problem | LayeredProblem:
        if method.space == "compatible":
            return LayeredAir(self.flow(domain, physics), self.patterns(domain), domain, physics)
        return EulerProblem(self.flow(domain, physics), self.patterns(domain), domain, physics, method, time)

    def _needing_columns(self, physics: Physics) -> str:
        if self.hilly or physics.microphysics == "kessler":
            return f"{'terrain' if self.hilly else 'rain'} needs; use a plain box"
        return "time.implicit='vertical' needs; use a plain box, or time.implicit='schur'"

    def _over(self, base: CoarseMesh, mesh: Mesh, physics: Physics) -> Extruded:
        check_coordinate(mesh, self.hilly)
        terrain = levels_over(self.ground(base, mesh), base, mesh) if self.hilly else ()
        heights = interval("mesh.z", mesh.z)
        stretch = mesh.stretch[-1] if mesh.stretch else 1
        periodic = "z" in mesh.periodic
        deep = physics.atmosphere == "deep"
        return Extruded(base, mesh.elements[-1], heights, stretch, periodic, terrain, deep)


def _check_box(mesh: Mesh, physics: Physics) -> None:
    if physics.gravity and "z" in mesh.periodic:
        raise SettingError("mesh.periodic", "cannot hold z under gravity; remove z, or set physics.gravity=0")
    if len(mesh.elements) == 1:
        raise SettingError("mesh.elements", "takes 2 or 3 values for air, not 1; give them along x,z or x,y,z")


@dataclass(frozen=True)
class GroundedCase(AirCase):
    """Its ground may come from relief files."""

    relief: tuple[Path, ...] = setting((), "relief files for the ground, of which the finest wins")
    positive: tuple[Literal["up", "down"], ...] = setting(
        (), "whether the files hold elevation or depth, where they do not say; once, or for each"
    )
    origin: tuple[float, ...] | None = setting(
        None,
        "the longitude and latitude of x=y=0; without it a box's relief is in metres",
        "degrees",
        least=-720,
        most=720,
        lengths=(2,),
    )
    smoothing: float | None = setting(
        None, "the wavelength at which the relief is halved; by default 6 node spacings", "m", least=0, most=1e12
    )

    @property
    def hilly(self) -> bool:
        return bool(self.relief)

    def ground(self, base: CoarseMesh, mesh: Mesh) -> Height:
        return ground_from(self.relief, self.positive, self.origin, self.smoothing, base, mesh)

    def problem(
        self, domain: Domain, physics: Physics, method: Method, time: Time, output: Output
    ) -> Problem | LayeredProblem:
        for name in ("positive", "origin", "smoothing"):
            if getattr(self, name) not in (None, ()) and not self.relief:
                raise SettingError(f"case.{name}", "has no effect without case.relief; leave it out")
        problem = super().problem(domain, physics, method, time, output)
        if isinstance(problem, Problem):
            problem.smooth &= not self.relief
        return problem


@dataclass(frozen=True)
class ShellCase(GroundedCase):
    """`flow` is given the radius and rotation of the small planet, if there is one."""

    idle: ClassVar[tuple[str, ...]] = (
        *OF_WATER,
        *(f"mesh.{name}" for name in ("x", "y", "periodic", "file", "scale")),
        *(f"physics.{name}" for name in ("coriolis", "beta", "open", "open_speed", "sponge_sides")),
        "case.origin",
    )

    def mesh(self, mesh: Mesh, physics: Physics, grouped: bool) -> CoarseMesh:
        return self.columns(mesh, physics, grouped)

    def columns(self, mesh: Mesh, physics: Physics, grouped: bool) -> Extruded:
        if len(mesh.elements) != 2:
            raise SettingError("mesh.elements", "takes two values for a shell: along a cube's edge, and upward")
        if not -physics.radius / physics.small_planet < interval("mesh.z", mesh.z)[0] or np.ptp(mesh.z or ()) > 1e6:
            raise SettingError("mesh.z", "must start above the planet's centre and span at most 1e6 m")
        if (stretch := stretch_of(mesh)) and stretch[0] != 1:
            raise SettingError("mesh.stretch", "can only stretch a shell upward; make its first value 1")
        return self._over(CubedSphere(mesh.elements[0], physics.radius / physics.small_planet, grouped), mesh, physics)

    def problem(
        self, domain: Domain, physics: Physics, method: Method, time: Time, output: Output
    ) -> Problem | LayeredProblem:
        small = replace(physics, radius=domain.chart.radius, rotation=physics.rotation * physics.small_planet)
        return super().problem(domain, small, method, time, output)
