"""Export of snapshots on a regular grid, as NetCDF that follows the CF conventions."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from numa.core.deferred_errors import DeferredErrorFile
from numa.core.errors import InputError
from numa.core.hdf5 import atomic_write
from numa.core.progress import progress
from numa.output.output_path import check_disk_space
from numa.output.reader import Output
from numa.tools.export.grid import GridRequest, MeshExtent, RegularGrid, choose_grid
from numa.tools.export.regridding import Regridder, snapshot_meshes

FORMAT_VERSION = 1
FILL_VALUE = 9.969209968386869e36  # NetCDF's default, which unlike NaN every tool can test for

_HEIGHT = {"units": "m", "long_name": "height above z = 0", "standard_name": "altitude", "positive": "up"}
_AXES = {
    "time": {
        "units": "seconds since 1970-01-01 00:00:00",
        "calendar": "proleptic_gregorian",
        "long_name": "time since the start",
        "standard_name": "time",
        "comment": "The date stands for the start of the run, and has no other meaning.",
        "axis": "T",
    },
    "x": {"units": "m", "long_name": "x", "standard_name": "projection_x_coordinate", "axis": "X"},
    "y": {"units": "m", "long_name": "y", "standard_name": "projection_y_coordinate", "axis": "Y"},
    "longitude": {"units": "degrees_east", "long_name": "longitude", "standard_name": "longitude", "axis": "X"},
    "latitude": {"units": "degrees_north", "long_name": "latitude", "standard_name": "latitude", "axis": "Y"},
    "z": _HEIGHT | {"axis": "Z"},
    "pressure": {"units": "Pa", "long_name": "pressure", "standard_name": "air_pressure"}
    | {"axis": "Z", "positive": "down"},
}


def write_grid(
    output: Output, names: Sequence[str], indices: Sequence[int], request: GridRequest, path: Path, history: str
) -> list[str]:
    """Write the fields `names` of the snapshots `indices` to `path`, and return lines that describe the result.

    Empty `names` or `indices` select all. `history` becomes the CF attribute of that name.
    """
    names = _choose_fields(output, names, request)
    indices = _choose_snapshots(output, indices)
    grid = _common_grid(output, indices, request, all(map(output._is_surface_field, names)))
    regridder = Regridder(output, names, grid)
    horizontal_shape = grid.shape if grid.levels is None else grid.shape[1:]
    shapes = {name: horizontal_shape if output._is_surface_field(name) else grid.shape for name in names}
    values_per_snapshot = sum(map(math.prod, shapes.values()))
    check_disk_space(path, 8 * values_per_snapshot * len(indices))
    with (
        atomic_write(path) as draft,
        DeferredErrorFile(draft) as disk,
        h5netcdf.File(disk, "w") as file,
        progress(True) as bar,
    ):
        _set_attributes(file, Conventions="CF-1.8", title=output.path.name, source="numa", history=history)
        _set_attributes(file, format="numa grid", format_version=np.int32(FORMAT_VERSION))
        _define_variables(file, output, grid, shapes, [output._snapshot_attribute("time", index) for index in indices])
        done = 0
        for row, (index, mesh) in enumerate(zip(indices, snapshot_meshes(output, indices), strict=True)):
            for name, tile, values in regridder.tiles(mesh, index):
                file[name][row, *tile] = np.where(np.isnan(values), FILL_VALUE, values)
                disk.check()
                done += values.size
                if bar.wanted():
                    bar.show(done / (values_per_snapshot * len(indices)), f"snapshot {row + 1} of {len(indices)}")
        if not regridder.level_in_mesh.any():
            remedy = "give pressures in Pa that the air has" if "pressure" in grid.axes else "move it inside"
            mesh_extent = MeshExtent.from_mesh(mesh)
            ends = zip(output._chart.axes, mesh_extent.lower, mesh_extent.upper, strict=True)
            extent = ", ".join(f"{axis} {low:g} to {high:g}" for axis, low, high in ends)
            raise InputError(f"{output.path}: the grid ({grid}) lies outside the mesh ({extent}); {remedy}")
    noun = "snapshots" if len(indices) > 1 else "snapshot"
    lines = [f"{', '.join(names)} in {len(indices)} {noun}, on {grid}"]
    if grid.coarsening > 1:
        lines += [f"note: the grid is {grid.coarsening:.2g} times as coarse as the finest elements; see --spacing"]
    if request.levels and grid.levels is not None and not regridder.level_in_mesh.all():
        empty = ", ".join(f"{level:g}" for level in grid.levels[~regridder.level_in_mesh])
        lines += [f"note: the {request.vertical} levels outside the mesh are empty: {empty}"]
    return lines


def _choose_fields(output: Output, requested: Sequence[str], request: GridRequest) -> list[str]:
    """Return the fields to write. On pressure levels the height "z" is a field, and the pressure is a coordinate."""
    if request.levels and "z" not in output._chart.axes:
        raise InputError(f"{output.path}: has no vertical axis; leave out --{request.vertical}")
    on_pressure = request.vertical == "pressure"
    available = [*output.fields, "z"] if on_pressure else output.fields
    names = dict.fromkeys(requested or available)
    for name in names:
        output._validate_points(name, np.zeros((0, len(output._chart.axes))), request.vertical)
    coordinate = "pressure" if on_pressure else "z"
    fields = [name for name in names if name != coordinate]
    if not fields:
        raise InputError(f"command line: {coordinate} is a coordinate of this grid; name another field")
    if request.levels and all(map(output._is_surface_field, fields)):
        raise InputError(f"command line: {fields[0]} is the same at all levels; leave out --{request.vertical}")
    return fields


def _choose_snapshots(output: Output, requested: Sequence[int]) -> list[int]:
    """Return the non-negative indices of the snapshots to write, in the order of time."""
    for index in requested:
        output._snapshot_attribute("time", index)  # refuses one that is not there
    count = len(output._snapshot_paths)
    return sorted({index % count for index in requested or range(count)})


def _common_grid(output: Output, indices: Sequence[int], request: GridRequest, surface_only: bool) -> RegularGrid:
    """Return one grid for the meshes of all these snapshots.

    It is chosen again after each new mesh, so that a bad request is refused early.
    """
    mesh_extent = None
    previous_mesh = None
    for mesh in snapshot_meshes(output, indices):
        if mesh is not previous_mesh:
            mesh_extent = mesh_extent.union(MeshExtent.from_mesh(mesh)) if mesh_extent else MeshExtent.from_mesh(mesh)
            previous_mesh = mesh
            grid = choose_grid(mesh.chart, mesh_extent, request, surface_only)
    return grid


def _define_variables(
    file: h5netcdf.File, output: Output, grid: RegularGrid, shapes: Mapping[str, tuple[int, ...]], times: list[float]
) -> None:
    """Create the dimensions, the coordinates and an empty variable for each field in `shapes`."""
    file.dimensions = {"time": None} | {name: len(coordinates) for name, coordinates in reversed(grid.axes.items())}
    file.resize_dimension("time", len(times))
    for name, coordinates in {"time": np.array(times), **grid.axes}.items():
        _set_attributes(file.create_variable(name, (name,), float, coordinates), **_AXES[name])
    if output._is_ocean and "z" in grid.axes:
        _set_attributes(file["z"], long_name="height in the water at rest")
    mapping = {}
    radius = output._chart.radius
    if radius:
        _set_attributes(
            file.create_variable("crs", (), "i4", 0), grid_mapping_name="latitude_longitude", earth_radius=radius
        )
        mapping = {"grid_mapping": "crs"}
    for name, shape in shapes.items():
        axes = list(grid.axes)[: len(shape)][::-1]
        # A chunk holds one time and, in 3D, one level, so that a level can be read alone.
        chunks = (1, 1, *grid.tile_shape[-2:]) if len(shape) == 3 else (1, *grid.tile_shape[-len(shape) :])
        variable = file.create_variable(name, ("time", *axes), float, fillvalue=FILL_VALUE, chunks=chunks)
        _set_attributes(variable, **(_HEIGHT if name == "z" else output._field_attributes(name)), **mapping)


def _set_attributes(item: Any, **attributes: Any) -> None:
    """Set NetCDF attributes. ASCII text is stored as characters, as many tools cannot read NetCDF 4's strings."""
    for key, value in attributes.items():
        if isinstance(value, str):
            value = np.bytes_(value) if value.isascii() else value.encode(errors="replace").decode()
        item.attrs[key] = value
