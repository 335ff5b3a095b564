"""The coarse meshes that the settings describe: a box, a plane, the sphere, a patch of it, or a file."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from numa.amr.coarse.box import Box
from numa.amr.coarse.cubed_sphere import CubedSphere
from numa.amr.coarse.trees import CoarseMesh
from numa.amr.geometry.chart import PLANE, Chart, sphere
from numa.core.errors import SettingError
from numa.settings.groups import MeshSettings, PhysicsSettings

MAX_PATCH_LATITUDE = 89  # degrees; the elements of a patch degenerate at a pole


def imported_mesh(mesh: MeshSettings, periodic: Sequence[bool] | None = None) -> CoarseMesh:
    """Read `mesh.file`. Its periodic links are ignored along directions for which `periodic` is False."""
    from numa.readers.meshes.mesh_file import read_mesh

    assert mesh.file
    return read_mesh(mesh.file, scale=mesh.scale, periodic=periodic)


def box_mesh(chart: Chart, mesh: MeshSettings, allow_multi_element_trees: bool, warp_amplitude: float = 0) -> Box:
    """Build a box along the axes of `chart`."""
    lower, upper = zip(*(checked_interval(f"mesh.{axis}", getattr(mesh, axis)) for axis in chart.axes), strict=True)
    periodic = [axis in mesh.periodic for axis in chart.axes]
    return Box(
        chart,
        mesh.elements,
        lower,
        upper,
        periodic,
        stretch_per_direction(mesh),
        warp_amplitude,
        allow_multi_element_trees,
    )


def plane_mesh(mesh: MeshSettings, allow_multi_element_trees: bool, strip: bool = False) -> CoarseMesh:
    """Build a horizontal box, or read a 2D mesh.

    If `mesh.elements` has one value, it counts the elements along x. A `strip` then has one element along y; otherwise
    the elements are as nearly square as possible.
    """
    if mesh.file:
        coarse = imported_mesh(mesh)
        if coarse.dimension != 2:
            raise SettingError("mesh.file", "is a 3D mesh; shallow water needs a 2D one")
        coarse.chart = PLANE
        return coarse
    width = np.ptp(checked_interval("mesh.x", mesh.x))
    breadth = np.ptp(checked_interval("mesh.y", mesh.y))
    elements = _element_counts(mesh.elements, 0 if strip else breadth / width)
    return box_mesh(PLANE, replace(mesh, elements=elements), allow_multi_element_trees)


def cubed_sphere_mesh(mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> CubedSphere:
    if mesh.elements[1:] not in ((), (1,)):
        raise SettingError("mesh.elements", "takes one value on the whole sphere: the elements along a cube's edge")
    if mesh.stretch:
        raise SettingError("mesh.stretch", "has no effect on the whole sphere; leave it out")
    return CubedSphere(mesh.elements[0], physics.radius, allow_multi_element_trees)


def spherical_patch_mesh(
    lower: np.ndarray, upper: np.ndarray, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool
) -> CoarseMesh:
    """Mesh the sphere between the corners `lower` and `upper` (longitude and latitude, in degrees).

    The mesh is a longitude-latitude box, or a cubed sphere if the corners enclose the whole sphere.
    """
    width, breadth = upper - lower
    circles_the_globe = width > 360 - 1e-6
    if circles_the_globe and breadth > 180 - 1e-6:
        return cubed_sphere_mesh(mesh, physics, allow_multi_element_trees)
    if max(-lower[1], upper[1]) > MAX_PATCH_LATITUDE:
        raise SettingError(
            "case.latitude", f"must stay within {MAX_PATCH_LATITUDE} degrees, unless the region is the whole sphere"
        )
    aspect = breadth / width / np.cos(np.radians(lower[1] + breadth / 2))
    mesh = replace(mesh, elements=_element_counts(mesh.elements, aspect))
    chart = sphere(physics.radius, lower[0] + width / 2)
    return Box(
        chart,
        mesh.elements,
        list(lower),
        list(upper),
        (circles_the_globe, False),
        stretch_per_direction(mesh),
        allow_multi_element_trees=allow_multi_element_trees,
    )


def checked_interval(key: str, ends: Sequence[float] | None) -> tuple[float, float]:
    """Return the two ends that the setting `key` gives, or raise a SettingError if they are missing or not
    increasing.
    """
    if ends is None:
        raise SettingError(key, "has no value; give its low end, then its high end")
    low, high = ends
    if high - low <= 1e-9 * max(abs(low), abs(high), 1e-9):
        raise SettingError(key, f"runs from {low:g} to {high:g}; give the low end, then a higher one")
    return low, high


def _element_counts(elements: tuple[int, ...], aspect: float) -> tuple[int, ...]:
    """Return the numbers of elements along x and y. A missing second number is `aspect` times the first."""
    if len(elements) > 2:
        raise SettingError("mesh.elements", "takes 1 or 2 values on a horizontal plane, not 3; leave out the last")
    if len(elements) == 2:
        return elements
    return elements[0], int(np.clip(round(elements[0] * aspect), 1, 2**30))


def stretch_per_direction(mesh: MeshSettings) -> tuple[float, ...] | None:
    """Return `mesh.stretch` with one value for each direction. A single value applies to the last direction."""
    if mesh.stretch and len(mesh.stretch) == 1:
        return (1,) * (len(mesh.elements) - 1) + mesh.stretch
    if mesh.stretch and len(mesh.stretch) != len(mesh.elements):
        raise SettingError("mesh.stretch", f"has {len(mesh.stretch)} values; give one for each direction of the mesh")
    return mesh.stretch
