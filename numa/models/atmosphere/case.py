"""Base classes of the atmospheric cases: in a box, over topography, or in a spherical shell."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from numa.amr.coarse.cubed_sphere import CubedSphere
from numa.amr.coarse.extruded import Extruded
from numa.amr.coarse.trees import CoarseMesh
from numa.amr.geometry.chart import LINE, PLANE, vertical_chart
from numa.compatible.problem import LayeredProblem
from numa.core.errors import SettingError
from numa.data.topography.raster import HeightFunction
from numa.models.atmosphere.hydrostatic import HydrostaticAtmosphereProblem
from numa.models.atmosphere.problem import EulerProblem
from numa.models.atmosphere.processes import HeldSuarezForcing
from numa.models.atmosphere.setup import AtmosphereSetup
from numa.models.atmosphere.topography import check_vertical_coordinate, topography_components, topography_from_files
from numa.models.catalogue import ATMOSPHERE
from numa.models.domain import Domain
from numa.models.meshes import box_mesh, checked_interval, imported_mesh, stretch_per_direction
from numa.models.specification import BETA_PLANE_KEYS, MESH_FILE_KEYS, PLANE_KEYS, SPHERE_KEYS
from numa.models.tracers import PassiveTracerCase
from numa.nodal.problem import NodalProblem
from numa.settings.declaration import keys, setting
from numa.settings.groups import MeshSettings, PhysicsSettings, SettingGroups

LATERAL_BOUNDARY_KEYS = keys("physics", "open open_speed sponge_sides")
NEARLY_HYDROSTATIC_SPACES = ("dg", "cg", "compatible")  # compatible elements solve the hydrostatic equations
COMPATIBLE_UPWIND_DEFAULTS = {"compatible": {"method.stabilization": ("upwind",)}}


@dataclass(frozen=True)
class AtmosphereCase(PassiveTracerCase):
    """A case of the atmosphere, by default in a 2D or 3D box or on an imported mesh."""

    model = ATMOSPHERE
    domain_keys = PLANE_KEYS | MESH_FILE_KEYS | BETA_PLANE_KEYS | LATERAL_BOUNDARY_KEYS

    @property
    def warp_amplitude(self) -> float:
        """The amplitude by which the interior of a box is warped, as a fraction of its size."""
        return 0

    @property
    def has_topography(self) -> bool:
        return False

    def topography(self, base: CoarseMesh, mesh: MeshSettings) -> HeightFunction:
        """Return the height (m) of the ground above the bottom of the mesh, as a function of points in `base`'s chart.

        It is called only if `has_topography` is true.
        """
        raise NotImplementedError

    @abstractmethod
    def atmosphere_setup(self, domain: Domain, physics: PhysicsSettings) -> AtmosphereSetup:
        """Return the reference state, the initial state and any exact solution."""

    def mesh(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> CoarseMesh:
        if self.has_topography:
            return self.columns(mesh, physics, allow_multi_element_trees)
        check_vertical_coordinate(mesh, has_topography=False)
        if mesh.file:
            if self.warp_amplitude:
                raise SettingError("case.warp", "bends a box; it cannot be used with mesh.file")
            return imported_mesh(mesh, periodic=(True, True, not physics.gravity))
        _check_box(mesh, physics)
        return box_mesh(vertical_chart(len(mesh.elements)), mesh, allow_multi_element_trees, self.warp_amplitude)

    def columns(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> Extruded:
        if mesh.file or self.warp_amplitude:
            raise SettingError(
                "mesh.file" if mesh.file else "case.warp",
                "leaves no columns of elements, which " + self._why_columns_are_needed(physics),
            )
        _check_box(mesh, physics)
        stretch = stretch_per_direction(mesh)
        is_slice = len(mesh.elements) == 2
        horizontal = replace(mesh, elements=mesh.elements[:-1], stretch=stretch and stretch[:-1])
        base = box_mesh(LINE if is_slice else PLANE, horizontal, allow_multi_element_trees and not is_slice)
        return self._extrude(base, mesh, physics)

    def problem(self, domain: Domain, settings: SettingGroups) -> NodalProblem | LayeredProblem:
        setup = self.atmosphere_setup(domain, settings.physics)._replace(forcing=self.stage_forcing(domain, settings))
        tracers = self.carried_tracers(domain)
        if settings.method.space == "compatible":
            return HydrostaticAtmosphereProblem(setup, tracers, domain, settings.physics)
        return EulerProblem(setup, tracers, domain, settings)

    def _why_columns_are_needed(self, physics: PhysicsSettings) -> str:
        """Return the end of an error message: what needs columns, and a remedy."""
        if self.has_topography or physics.microphysics == "kessler":
            return f"{'terrain' if self.has_topography else 'rain'} needs; use a plain box"
        return "time.implicit='vertical' needs; use a plain box, or time.implicit='schur'"

    def _extrude(self, base: CoarseMesh, mesh: MeshSettings, physics: PhysicsSettings) -> Extruded:
        """Extrude the horizontal mesh `base` into columns, whose levels follow any topography."""
        check_vertical_coordinate(mesh, self.has_topography)
        terrain = topography_components(self.topography(base, mesh), base, mesh) if self.has_topography else ()
        heights = checked_interval("mesh.z", mesh.z)
        stretch = mesh.stretch[-1] if mesh.stretch else 1
        periodic = "z" in mesh.periodic
        deep = physics.atmosphere == "deep"
        return Extruded(base, mesh.elements[-1], heights, stretch, periodic, terrain, deep)


def _check_box(mesh: MeshSettings, physics: PhysicsSettings) -> None:
    if physics.gravity and "z" in mesh.periodic:
        raise SettingError("mesh.periodic", "cannot include z under gravity; remove z, or set physics.gravity=0")
    if len(mesh.elements) == 1:
        raise SettingError(
            "mesh.elements", "takes 2 or 3 values for the atmosphere, not 1; give them along x,z or x,y,z"
        )


@dataclass(frozen=True)
class TopographyCase(AtmosphereCase):
    """An atmospheric case whose topography may be read from files."""

    relief: tuple[Path, ...] = setting((), "topography files; where they overlap, the finest is used")
    positive: tuple[Literal["up", "down"], ...] = setting(
        (), "whether the files hold elevation (up) or depth (down), if they do not say; one value, or one for each file"
    )
    origin: tuple[float, ...] | None = setting(
        None,
        "the longitude and latitude of x=y=0; without it, the topography of a box has coordinates in metres",
        "degrees",
        minimum=-720,
        maximum=720,
        lengths=(2,),
    )
    smoothing: float | None = setting(
        None,
        "the wavelength whose amplitude is halved when the topography is smoothed; by default 6 node spacings",
        "m",
        minimum=0,
        maximum=1e12,
    )

    @property
    def has_topography(self) -> bool:
        return bool(self.relief)

    def topography(self, base: CoarseMesh, mesh: MeshSettings) -> HeightFunction:
        return topography_from_files(self.relief, self.positive, self.origin, self.smoothing, base, mesh)

    def problem(self, domain: Domain, settings: SettingGroups) -> NodalProblem | LayeredProblem:
        for name in ("positive", "origin", "smoothing"):
            if getattr(self, name) not in (None, ()) and not self.relief:
                raise SettingError(f"case.{name}", "has no effect without case.relief; leave it out")
        problem = super().problem(domain, settings)
        if isinstance(problem, NodalProblem) and self.relief:
            problem.smooth = False
        return problem


@dataclass(frozen=True)
class ShellCase(TopographyCase):
    """An atmospheric case in a spherical shell, on an extruded cubed sphere.

    On a small planet, `atmosphere_setup` is given the reduced radius and the increased rotation rate.
    """

    domain_keys = SPHERE_KEYS | keys("physics", "atmosphere") | HeldSuarezForcing.setting_keys
    unused_case_keys = keys("case", "origin")

    def mesh(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> CoarseMesh:
        return self.columns(mesh, physics, allow_multi_element_trees)

    def columns(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> Extruded:
        if len(mesh.elements) != 2:
            raise SettingError("mesh.elements", "takes two values for a shell: along a cube's edge, and upward")
        radius = physics.radius / physics.small_planet
        bottom, top = checked_interval("mesh.z", mesh.z)
        if bottom <= -radius or top - bottom > 1e6:
            raise SettingError("mesh.z", "must start above the planet's centre and span at most 1e6 m")
        stretch = stretch_per_direction(mesh)
        if stretch and stretch[0] != 1:
            raise SettingError("mesh.stretch", "can only stretch a shell upward; make its first value 1")
        return self._extrude(CubedSphere(mesh.elements[0], radius, allow_multi_element_trees), mesh, physics)

    def problem(self, domain: Domain, settings: SettingGroups) -> NodalProblem | LayeredProblem:
        scaled_physics = replace(
            settings.physics,
            radius=domain.chart.radius,
            rotation=settings.physics.rotation * settings.physics.small_planet,
        )
        return super().problem(domain, replace(settings, physics=scaled_physics))
