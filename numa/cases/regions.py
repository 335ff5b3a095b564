"""From settings to the region that a case fills, and to what its boundaries do."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from numa.amr.box import Box
from numa.amr.chart import PLANE, Chart, sphere
from numa.amr.coarse import CoarseMesh
from numa.amr.cubed_sphere import CubedSphere
from numa.errors import SettingError
from numa.physics.fluid import BOUNDARIES
from numa.settings.declaration import suggestion
from numa.settings.groups import Mesh, Physics

HIGHEST_LATITUDE = 89  # of a patch, whose elements shrink to nothing at a pole


def imported(mesh: Mesh, periodic: Sequence[bool] | None = None) -> CoarseMesh:
    from numa.io.mesh_file import read_mesh

    assert mesh.file
    return read_mesh(mesh.file, scale=mesh.scale, periodic=periodic)


def box(chart: Chart, mesh: Mesh, grouped: bool, bend: float = 0) -> Box:
    lower, upper = zip(*(interval(f"mesh.{axis}", getattr(mesh, axis)) for axis in chart.axes), strict=True)
    periodic = [axis in mesh.periodic for axis in chart.axes]
    return Box(chart, mesh.elements, lower, upper, periodic, stretch_of(mesh), bend, grouped)


def plane(mesh: Mesh, grouped: bool, strip: bool = False) -> CoarseMesh:
    """A horizontal box or imported mesh. Elements that are counted along x alone make a `strip`, or else squares."""
    if mesh.file:
        coarse = imported(mesh)
        if coarse.dimension != 2:
            raise SettingError("mesh.file", "is a 3D mesh; shallow water needs a 2D one")
        coarse.chart = PLANE
        return coarse
    width, breadth = (np.ptp(interval(f"mesh.{axis}", getattr(mesh, axis))) for axis in "xy")
    return box(PLANE, replace(mesh, elements=_both(mesh.elements, 0 if strip else breadth / width)), grouped)


def globe(mesh: Mesh, physics: Physics, grouped: bool) -> CubedSphere:
    if mesh.elements[1:] not in ((), (1,)):
        raise SettingError("mesh.elements", "takes one value on the whole sphere: the elements along a cube's edge")
    if mesh.stretch:
        raise SettingError("mesh.stretch", "has no effect on the whole sphere; leave it out")
    return CubedSphere(mesh.elements[0], physics.radius, grouped)


def patch(lower: np.ndarray, upper: np.ndarray, mesh: Mesh, physics: Physics, grouped: bool) -> CoarseMesh:
    """The sphere between two longitudes and two latitudes, which may be all of it."""
    width, breadth = upper - lower
    circles = width > 360 - 1e-6
    if circles and breadth > 180 - 1e-6:
        return globe(mesh, physics, grouped)
    if max(-lower[1], upper[1]) > HIGHEST_LATITUDE:
        raise SettingError(
            "case.latitude", f"must stay within {HIGHEST_LATITUDE} degrees, unless the region is the whole sphere"
        )
    mesh = replace(mesh, elements=_both(mesh.elements, breadth / width / np.cos(np.radians(lower[1] + breadth / 2))))
    chart = sphere(physics.radius, lower[0] + width / 2)
    return Box(chart, mesh.elements, list(lower), list(upper), (circles, False), stretch_of(mesh), grouped=grouped)


def interval(key: str, ends: Sequence[float] | None) -> tuple[float, float]:
    if ends is None:
        raise SettingError(key, "has no value; give its low end, then its high end")
    low, high = ends
    if high - low <= 1e-9 * max(abs(low), abs(high), 1e-9):
        raise SettingError(key, f"runs from {low:g} to {high:g}; give the low end, then a higher one")
    return low, high


def _both(elements: tuple[int, ...], aspect: float) -> tuple[int, ...]:
    if len(elements) > 2:
        raise SettingError("mesh.elements", "takes 1 or 2 values on a horizontal plane, not 3; leave out the last")
    return elements if len(elements) == 2 else (elements[0], int(np.clip(round(elements[0] * aspect), 1, 2**30)))


def stretch_of(mesh: Mesh) -> tuple[float, ...] | None:
    if mesh.stretch and len(mesh.stretch) == 1:
        return (1,) * (len(mesh.elements) - 1) + mesh.stretch
    if mesh.stretch and len(mesh.stretch) != len(mesh.elements):
        raise SettingError("mesh.stretch", f"has {len(mesh.stretch)} values; give one for each direction of the mesh")
    return mesh.stretch


def named(key: str, chosen: Sequence[str], names: Sequence[str]) -> np.ndarray:
    """Which of the boundaries with `names` the setting `key` has `chosen`."""
    known = [name.lower() for name in names]
    chosen = [name.lower() for name in chosen]
    for name in chosen:
        if name not in (*known, "all"):
            raise SettingError(key, f"names {name!r}, which is no boundary; {suggestion(name, [*known, 'all'])}")
    return np.array([name in chosen or "all" in chosen for name in known], bool)


def boundary_kinds(names: Sequence[str], joined: Sequence[str], physics: Physics) -> np.ndarray:
    """A boundary is a free-slip wall unless the settings say otherwise. The `joined` ones are periodic."""
    held, passed = ({name.lower() for name in chosen} - {"all"} for chosen in (physics.no_slip, physics.open))
    for key, chosen in (("physics.no_slip", held), ("physics.open", passed)):
        for name in sorted(chosen.intersection(joined)):
            raise SettingError(key, f"names {name}, which is periodic; take its direction out of mesh.periodic")
    for name in sorted(held & passed):
        raise SettingError("physics.open", f"names {name}, and so does physics.no_slip; choose one")
    sticky = named("physics.no_slip", physics.no_slip, names)
    if physics.no_slip and not (physics.viscosity or physics.hyperviscosity):
        raise SettingError("physics.no_slip", "has no effect without viscosity; set physics.viscosity")
    walls = np.where(sticky, BOUNDARIES["no_slip"], BOUNDARIES["free_slip"])
    return np.where(named("physics.open", physics.open, names), BOUNDARIES["open"], walls)


def closed_walls(names: Sequence[str], joined: Sequence[str], physics: Physics) -> np.ndarray:
    """Whether each boundary is no-slip, for a model in which none can be open."""
    if physics.open:
        raise SettingError("physics.open", "must be empty with compatible elements, whose sides are walls or periodic")
    return boundary_kinds(names, joined, physics) == BOUNDARIES["no_slip"]
