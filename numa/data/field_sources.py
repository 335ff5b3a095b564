"""The sources of prescribed fields: numbers, tables in time, NetCDF variables and the output of other runs."""

from __future__ import annotations

import hashlib
import math
import os
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from numa.core.errors import InputError, suggestion
from numa.data.time_dependent import TIME_TOLERANCE, TimeDependentField, steady_field, tabulated_field
from numa.readers.column_labels import METRES_PER_UNIT, SECONDS_PER_UNIT, length_unit_in_metres
from numa.readers.grids.height_file import NETCDF_ENGINES, file_signature
from numa.readers.time_series import read_record

if TYPE_CHECKING:
    from numa.amr.geometry.chart import Chart
    from numa.amr.geometry.locate import Location
    from numa.data.parent.catalogue import VariableCatalogue
    from numa.fem.sampling import SnapshotMesh
    from numa.output.reader import Output
    from numa.readers.grids.netcdf_variable import GriddedVariable

RecordReader = Callable[[int], np.ndarray]  # gives the values (point,) of the record with an index

_UNITS = {
    "hpa hectopascal hectopascals mb mbar millibar millibars": 100.0,
    "kpa": 1000.0,
    "kn kt kts knot knots": 1852 / 3600,
    "g/kg": 0.001,
}
_SI_FACTORS = METRES_PER_UNIT | {word: size for spellings, size in _UNITS.items() for word in spellings.split()}
_UNSUPPORTED_FORMATS = {
    b"CDF\x05": "is in the CDF-5 format; convert it with 'nccopy -k nc4'",
    b"GRIB": "is a GRIB file; convert it with 'cdo -f nc4 copy'",
}
_BRACKETS = re.compile(r"\s*[(\[](.*?)[)\]]")
_REFERENCE_DATE = re.compile(r" since +-?[0-9]")


@dataclass(frozen=True)
class Field:
    """A prescribed quantity that may vary in space and time, such as a forcing, a coefficient or boundary data.

    The `source` is one of these:

    - a number, which holds everywhere and at all times;
    - a function of position and time;
    - the path of a text table of times and values, which are uniform in space;
    - the path of a NetCDF file with a variable on a rectilinear grid, which is interpolated multilinearly;
    - the output folder of another run, or its `Output`, which is evaluated by that run's polynomials.

    `name` is the variable, column or field in the source. By default it is the name that the field is given for.
    A function is evaluated every `interval` seconds, or at every stage if that is None. Between records or
    evaluations, the field is linear in time. docs/field-files.md describes the files.

        coefficients = {"air_pressure": numa.Field("era5.nc", "msl")}
        boundary = {"surface": numa.Field("output/parent")}
    """

    source: float | Callable | str | os.PathLike | Output
    name: str | None = None
    interval: float | None = None

    def __post_init__(self) -> None:
        if not _is_source(self.source):
            raise InputError(
                f"the source of a Field cannot be {_describe_argument(self.source)}; "
                "give a finite number, a function, a path or the Output of a run"
            )
        if self.name is not None and not (isinstance(self.name, str) and self.name.strip()):
            raise InputError(
                f"the name of a Field cannot be {_describe_argument(self.name)}; "
                "give the name of a variable, column or field as text"
            )
        if self.interval is None:
            return
        if not callable(self.source):
            raise InputError("the interval of a Field applies only to a function; leave it out")
        if not (_is_finite_number(self.interval) and self.interval > 0):
            raise InputError(
                f"the interval of a Field cannot be {_describe_argument(self.interval)}; "
                "give a positive number of seconds"
            )


def open_field(field: Field, default_name: str, chart: Chart, folder: Path) -> TimeDependentField[np.ndarray]:
    """Open a field whose source is not a function, recognising the format of a file by its content.

    `default_name` is the quantity that the field is given for, and a relative path starts from `folder`. Samplers take
    points (..., axis) of the `chart` and give records (...) in SI units. Nothing is communicated between ranks.
    """
    source = field.source
    name = field.name or default_name
    if callable(source):
        raise TypeError("open_field takes no function; use function_field")
    if isinstance(source, Real | float):
        value = float(source)
        return steady_field(lambda points: np.full(points.shape[:-1], value))
    if not isinstance(source, str | os.PathLike):
        return _open_output(source, name, chart)
    path = folder / os.path.expanduser(os.fsdecode(source))
    if os.path.isdir(path):
        from numa.output.reader import Output

        return _open_output(Output(path), name, chart)
    signature = file_signature(path)
    if signature in _UNSUPPORTED_FORMATS:
        raise InputError(f"{path}: {_UNSUPPORTED_FORMATS[signature]}")
    if signature in NETCDF_ENGINES:
        return _open_netcdf(path, NETCDF_ENGINES[signature], name, default_name, chart)
    return _open_table(path, field.name, default_name)


def _is_finite_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _is_source(source: object) -> bool:
    if isinstance(source, str):
        return bool(source.strip())
    if _is_finite_number(source) or callable(source) or isinstance(source, os.PathLike):
        return True
    from numa.output.reader import Output

    return isinstance(source, Output)


def _describe_argument(value: object) -> str:
    """Describe a bad argument on one line, which the repr of an array would not fit."""
    return repr(value) if value is None or isinstance(value, str | Real) else f"of type {type(value).__name__}"


def _describe_point(point: np.ndarray, axes: Sequence[str]) -> str:
    return ", ".join(f"{axis} = {coordinate:.10g}" for axis, coordinate in zip(axes, point, strict=True))


def _si_factor(units: str, quantity: str) -> float | None:
    """Return the factor that converts `units` of a `quantity` to SI, or None if they are unknown."""
    units = re.sub(r"[ _.*^]", "", units.lower().replace(" per ", "/"))
    units = re.sub(r"(kg|s|h|hr|day)-1$", r"/\1", units)
    if units == "g/kg" and "salinity" in quantity:  # The ocean's salinity is itself in parts per thousand.
        return 1.0
    length, _, time = units.partition("/")
    if length in METRES_PER_UNIT and time in SECONDS_PER_UNIT:
        return METRES_PER_UNIT[length] / SECONDS_PER_UNIT[time]
    return _SI_FACTORS.get(units)


def _field_of_records(
    path: Path, name: str, times: np.ndarray, axes: Sequence[str], prepare: Callable[[np.ndarray], RecordReader]
) -> TimeDependentField[np.ndarray]:
    """Return the field of a source's records, with the checks that all sources share.

    `prepare` sets up the interpolation to one or more points (point, axis). Its records are NaN where data are missing.
    """
    stalled = np.flatnonzero(~(np.diff(times) > 0))
    if stalled.size:
        raise InputError(
            f"{path}: the time does not rise after {times[stalled[0]]:.10g} s; sort the records and drop repeated ones"
        )
    if len(times) > 1 and times[0] > TIME_TOLERANCE:
        raise InputError(
            f"{path}: starts at {times[0]:.10g} s, after the start of the run; add a record at 0 s, or shift the times"
        )

    def sampler(points: np.ndarray) -> RecordReader:
        shape = points.shape[:-1]
        if not points.size:
            return lambda index: np.zeros(shape)
        flat_points = np.asarray(points, float).reshape(-1, points.shape[-1])
        read = prepare(flat_points)

        def record(index: int) -> np.ndarray:
            values = read(index)
            missing = np.flatnonzero(~np.isfinite(values))
            if missing.size:
                raise InputError(
                    f"{path}: {name} is missing at {_describe_point(flat_points[missing[0]], axes)} in the record at "
                    f"{times[index]:.10g} s; fill in the missing values, or keep the mesh away from them"
                )
            return values.reshape(shape)

        return record

    return tabulated_field(times, sampler, f"the records in {path}")


def _open_table(path: Path, name: str | None, quantity: str) -> TimeDependentField[np.ndarray]:
    """Open a column of a text table, whose values are uniform in space."""
    table = read_record(path)
    headers = [_split_header(header) for header in table.names]
    column = _choose_column(path, table.names, table.values.shape[1], name, quantity)
    units = headers[column][1] if headers else ""
    factor = _si_factor(units, quantity)
    if factor is None and not re.search("[0-9/]", units):
        factor = length_unit_in_metres(f"({units})")  # as in "cm above datum"
    values = table.values[:, column] * (factor or 1.0)

    def prepare(points: np.ndarray) -> RecordReader:
        return lambda index: np.full(len(points), values[index])

    return _field_of_records(path, name or quantity, table.times, (), prepare)


def _split_header(header: str) -> tuple[str, str]:
    """Split a column's header, such as "level (cm)" or "pressure_hPa", into its name and its units."""
    header = unicodedata.normalize("NFKC", header).replace("\N{MINUS SIGN}", "-")  # superscripts and wide brackets
    if brackets := list(_BRACKETS.finditer(header)):
        return header[: brackets[0].start()], brackets[-1][1]
    for separator in re.finditer("[ _/]+", header):
        units = re.sub("_(s|h|kg)$", r"/\1", header[separator.end() :])
        if units.lower() == "pa" or _si_factor(units, "") is not None:
            return header[: separator.start()], units
    return header, ""


def _choose_column(path: Path, headers: Sequence[str], count: int, name: str | None, quantity: str) -> int:
    """Return which of `count` columns has the `name`. Without one, it is the `quantity`'s or the only one."""

    def normalise(label: str) -> str:
        return "_".join(label.lower().split())

    wanted = name or quantity
    names = [normalise(_split_header(header)[0]) for header in headers]
    matches = [column for column, header in enumerate(headers) if header == wanted]
    if not matches:
        matches = [column for column, known in enumerate(names) if known == normalise(wanted)]
    if not matches:
        matches = [column for column, header in enumerate(headers) if normalise(header) == normalise(wanted)]
    if len(matches) > 1:
        raise InputError(f"{path}: has {len(matches)} columns named {wanted!r}; give them different names")
    if matches:
        return matches[0]
    if count == 1 and not (name and headers):
        return 0
    if not headers:
        raise InputError(f"{path}: has {count} columns of values but no header; name one {wanted!r} in a first row")
    raise InputError(f"{path}: has no column {wanted!r}; {suggestion(wanted, names)}")


def _open_netcdf(path: Path, engine: str, name: str, quantity: str, chart: Chart) -> TimeDependentField[np.ndarray]:
    """Open a NetCDF variable on a rectilinear grid, reading only its coordinates."""
    # xarray is slow to import.
    from numa.data.parent.catalogue import VariableCatalogue
    from numa.readers.grids.netcdf_variable import GriddedVariable, read_axes
    from numa.readers.netcdf import open_netcdf, text_attribute

    with open_netcdf(path, engine) as dataset:
        if text_attribute(dataset, "format").startswith("numa "):
            raise InputError(f"{path}: is one file of a run's output; give the folder that holds it")
        catalogue = VariableCatalogue(path, dataset)
        if name not in catalogue.arrays:
            known = [other for other in catalogue.arrays if other not in dataset.dims]
            remedy = suggestion(name, known) if known else "check that it is the right file"
            raise catalogue.error(f"has no numeric variable {name!r}; {remedy}")
        array = catalogue.arrays[name]
        if not array.size:
            raise catalogue.error(f"{name} holds no values; check that the file was written completely")
        dimensions = [str(dimension) for dimension, size in array.sizes.items() if size > 1]
        time_dimension, times = _read_times(catalogue, name, dimensions)
        spatial_dimensions = [dimension for dimension in dimensions if dimension != time_dimension]
        axes = read_axes(dataset, name, spatial_dimensions, chart, path)
        factor = _si_factor(text_attribute(array, "units"), quantity) or 1.0
    variable = GriddedVariable(path.absolute(), engine, name, axes, time_dimension)

    def prepare(points: np.ndarray) -> RecordReader:
        interpolate = _multilinear_interpolation(variable, chart, points)
        return lambda index: factor * interpolate(index)

    return _field_of_records(path, name, times, chart.axes, prepare)


def _read_times(catalogue: VariableCatalogue, name: str, dimensions: Sequence[str]) -> tuple[str | None, np.ndarray]:
    """Return which of the `dimensions` of the variable `name` is time, if any, and the times (s) of the records."""
    from numa.data.parent.catalogue import read_values
    from numa.data.parent.time_axis import is_time_variable, read_time_axis
    from numa.readers.netcdf import MAX_AXIS_LENGTH, require_at_most, text_attribute

    for dimension in dimensions:
        arrays = [array for array in catalogue.variables_along(dimension) if array.name != name]
        if dimension in catalogue.arrays:
            arrays = [catalogue.arrays[dimension]]
        time = next(filter(is_time_variable, arrays), None)
        if time is None:
            continue
        require_at_most(MAX_AXIS_LENGTH, time.size, "records", catalogue.path)
        times = read_time_axis(replace(catalogue, dataset=catalogue.dataset[[time.name]]), dimension).times
        if _REFERENCE_DATE.search(text_attribute(time, "units")):
            return dimension, times
        values = read_values(time)
        seconds_per_unit = times[-1] / (values[-1] - values[0])
        return dimension, times + values[0] * seconds_per_unit
    return None, np.zeros(1)


def _multilinear_interpolation(variable: GriddedVariable, chart: Chart, points: np.ndarray) -> RecordReader:
    """Prepare the window of the grid around `points` (point, axis), and the weights of each point's 2^d corners."""
    from numa.readers.grids.netcdf_variable import window_around

    window = []
    corners = np.zeros((1, len(points)), int)  # (corner, point), into the flattened window
    weights = np.ones((1, len(points)))
    for axis in variable.axes:
        coordinates = points[:, chart.axes.index(axis.name)]
        outside = coordinates[~axis.covers(coordinates)]
        if outside.size:
            raise InputError(
                f"{variable.path}: {variable.name} covers {axis.name} = {axis.nodes[0]:.10g} to {axis.nodes[-1]:.10g}, "
                f"but is needed at {outside[0]:.10g}; give data that cover the whole mesh, or make the mesh smaller"
            )
        indices, axis_weights = axis.stencil(coordinates)
        axis_window = window_around(indices, axis)
        window.append(axis_window)
        corners = np.vstack([corners * len(axis_window) + side for side in np.searchsorted(axis_window, indices)])
        weights = np.vstack([weights * side for side in axis_weights])

    def interpolate(index: int) -> np.ndarray:
        values = variable.read(index, window).ravel()
        result = np.zeros(len(points))
        # NumPy's sum would choose its order by the number of points, and so by the partition among ranks.
        for corner, weight in zip(corners, weights, strict=True):
            result += weight * values[corner]
        return result

    return interpolate


def _open_output(output: Output, name: str, chart: Chart) -> TimeDependentField[np.ndarray]:
    """Open a field of another run, whose snapshots are the records."""
    output._field_attributes(name)  # refuses an unknown field
    parent_axes = output._chart.axes
    field_axes = parent_axes[:-1] if output._is_surface_field(name) else parent_axes
    horizontal_axes = tuple(axis for axis in chart.axes if axis != "z")
    if field_axes not in (chart.axes, horizontal_axes):
        raise InputError(
            f"{output.path}: {name} has the axes ({', '.join(field_axes)}), but this run has "
            f"({', '.join(chart.axes)}); give the output of a run with the same kind of coordinates"
        )

    def prepare(points: np.ndarray) -> RecordReader:
        return _SnapshotSampler(output, name, points[:, : len(field_axes)]).read

    return _field_of_records(output.path, name, output.times, chart.axes, prepare)


class _SnapshotSampler:
    """Evaluates the polynomials of a run's field at fixed points (point, axis), which are located once on each mesh."""

    KEPT_MESHES = 2  # A run moves forward in time, between two records.

    def __init__(self, output: Output, name: str, points: np.ndarray) -> None:
        self._output = output
        self._name = name
        self._points = points
        self._locations: dict[bytes, Location] = {}

    def read(self, index: int) -> np.ndarray:
        """Return the values (point,) in the snapshot with this index."""
        mesh = self._output._snapshot_mesh(index)
        location = self._locate(mesh)
        fields = self._output._required_fields([self._name], mesh, index)
        return mesh.read(fields, self._points, location)[self._name]

    def _locate(self, mesh: SnapshotMesh) -> Location:
        digest = hashlib.sha256(mesh.positions.data).digest()
        if digest in self._locations:
            return self._locations[digest]
        location = mesh.locate(self._points)
        outside = self._points[location.element < 0]
        if len(outside):
            point = _describe_point(outside[0], mesh.chart.axes[: outside.shape[1]])
            raise InputError(
                f"{self._output.path}: {self._name} is needed at {point}, which is outside that run's mesh; "
                "keep this run's domain within that one's"
            )
        if len(self._locations) == self.KEPT_MESHES:
            oldest = next(iter(self._locations))
            del self._locations[oldest]
        self._locations[digest] = location
        return location
