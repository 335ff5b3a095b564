"""Snapshots on a regular grid, as NetCDF that follows the CF conventions."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from numa.errors import InputError
from numa.export.grid import Grid, Survey, Wishes, choose_grid
from numa.export.regridding import Regridder, meshes
from numa.io.hdf5 import whole
from numa.io.shielded import ShieldedFile
from numa.io.target import check_room
from numa.output import Output
from numa.progress import progress

FORMAT_VERSION = 1
MISSING = 9.969209968386869e36  # NetCDF's default, which unlike NaN every tool can test for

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
    output: Output, names: Sequence[str], indices: Sequence[int], wishes: Wishes, path: Path, history: str
) -> list[str]:
    """These fields of these snapshots, or all if there are none. Returns lines that describe the result."""
    names = _fields(output, names, wishes)
    indices = _snapshots(output, indices)
    grid = _grid(output, indices, wishes, all(map(output._at_ground, names)))
    regridder = Regridder(output, names, grid)
    shapes = {name: grid.shape[grid.levels is not None and output._at_ground(name) :] for name in names}
    sizes = sum(map(math.prod, shapes.values()))
    check_room(path, 8 * sizes * len(indices))
    with whole(path) as draft, ShieldedFile(draft) as disk, h5netcdf.File(disk, "w") as file, progress(True) as bar:
        _describe(file, Conventions="CF-1.8", title=output.path.name, source="numa", history=history)
        _describe(file, format="numa grid", format_version=np.int32(FORMAT_VERSION))
        _lay_out(file, output, grid, shapes, [output._attribute("time", index) for index in indices])
        done = 0
        for row, (index, mesh) in enumerate(zip(indices, meshes(output, indices), strict=True)):
            for name, tile, values in regridder.tiles(mesh, index):
                file[name][row, *tile] = np.where(np.isnan(values), MISSING, values)
                disk.check()
                done += values.size
                if bar.wanted():
                    bar.show(done / (sizes * len(indices)), f"snapshot {row + 1} of {len(indices)}")
        if not regridder.met.any():
            remedy = "give pressures in Pa that the air has" if "pressure" in grid.axes else "move it inside"
            ends = zip(output._chart.axes, *Survey.of(mesh)[:2], strict=True)
            extent = ", ".join(f"{axis} {low:g} to {high:g}" for axis, low, high in ends)
            raise InputError(f"{output.path}: the grid ({grid}) lies outside the mesh ({extent}); {remedy}")
    lines = [f"{', '.join(names)} in {len(indices)} snapshot{'s' * (len(indices) > 1)}, on {grid}"]
    if grid.coarsening > 1:
        lines += [f"note: the grid is {grid.coarsening:.2g} times as coarse as the finest elements; see --spacing"]
    if wishes.levels and grid.levels is not None and not regridder.met.all():
        empty = ", ".join(f"{level:g}" for level in grid.levels[~regridder.met])
        lines += [f"note: the {wishes.vertical} levels outside the mesh are empty: {empty}"]
    return lines


def _fields(output: Output, asked: Sequence[str], wishes: Wishes) -> list[str]:
    """On pressure levels the height `z` is a field, and the pressure a coordinate."""
    if wishes.levels and "z" not in output._chart.axes:
        raise InputError(f"{output.path}: has no vertical axis; leave out --{wishes.vertical}")
    on_pressure = wishes.vertical == "pressure"
    names = dict.fromkeys(asked or [*output.fields, *["z"] * on_pressure])
    for name in names:
        output._checked(name, np.zeros((0, len(output._chart.axes))), wishes.vertical)
    coordinate = "pressure" if on_pressure else "z"
    if not (fields := [name for name in names if name != coordinate]):
        raise InputError(f"command line: {coordinate} is a coordinate of this grid; name another field")
    if wishes.levels and all(map(output._at_ground, fields)):
        raise InputError(f"command line: {fields[0]} is the same at all levels; leave out --{wishes.vertical}")
    return fields


def _snapshots(output: Output, asked: Sequence[int]) -> list[int]:
    """In the order of time."""
    for index in asked:
        output._attribute("time", index)  # refuses one that is not there
    count = len(output._snapshots)
    return sorted({index % count for index in asked or range(count)})


def _grid(output: Output, indices: Sequence[int], wishes: Wishes, at_ground: bool) -> Grid:
    """One for the meshes of all these snapshots. It is tried on each in turn, so that a refusal comes early."""
    survey = None
    last = None
    for mesh in meshes(output, indices):
        if mesh is not last:
            survey = survey.joined(Survey.of(mesh)) if survey else Survey.of(mesh)
            last = mesh
            grid = choose_grid(mesh.chart, survey, wishes, at_ground)
    return grid


def _lay_out(
    file: h5netcdf.File, output: Output, grid: Grid, shapes: Mapping[str, tuple[int, ...]], times: list[float]
) -> None:
    file.dimensions = {"time": None} | {name: len(at) for name, at in reversed(grid.axes.items())}
    file.resize_dimension("time", len(times))
    for name, at in {"time": np.array(times), **grid.axes}.items():
        _describe(file.create_variable(name, (name,), float, at), **_AXES[name])
    if output._is_ocean and "z" in grid.axes:
        _describe(file["z"], long_name="height in the water at rest")
    mapping = {}
    if radius := output._chart.radius:
        _describe(file.create_variable("crs", (), "i4", 0), grid_mapping_name="latitude_longitude", earth_radius=radius)
        mapping = {"grid_mapping": "crs"}
    for name, shape in shapes.items():
        axes = list(grid.axes)[: len(shape)][::-1]
        chunks = (1,) * (len(shape) // 3 + 1) + grid.tile_shape[-min(len(shape), 2) :]  # a level is read alone
        variable = file.create_variable(name, ("time", *axes), float, fillvalue=MISSING, chunks=chunks)
        _describe(variable, **(_HEIGHT if name == "z" else output._meaning(name)), **mapping)


def _describe(item: Any, **attributes: Any) -> None:
    """Text is stored as characters where it can be, as many tools cannot read NetCDF 4's strings."""
    for key, value in attributes.items():
        if isinstance(value, str):
            value = np.bytes_(value) if value.isascii() else value.encode(errors="replace").decode()
        item.attrs[key] = value
