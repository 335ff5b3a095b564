"""Writers of small ocean-model files from analytic fields.

A field is a number or a function of (longitude, latitude, z, seconds), with z upward; `surface` lacks z, and `depth`
and `land` take only longitude and latitude. `u` and `v` are always given eastward and northward. Fields see longitudes
without a jump, even where the file's are wrapped.
"""

import numpy as np
import xarray as xr

FIELDS = {"u": 0.1, "v": -0.05, "temperature": 12.0, "salinity": 35.0, "surface": 0.0}
LONGITUDE = np.linspace(10, 11, 11)
LATITUDE = np.linspace(40, 41, 9)
TIMES = 0.0, 86400.0
START = "2020-01-01 00:00:00"
RADIUS = 6.37122e6


def write_levels(path, engine="scipy", **options):
    """Write `levels_dataset(**options)`, and return the path."""
    levels_dataset(**options).to_netcdf(path, engine=engine)
    return path


def write_roms(path, engine="scipy", **options):
    """Write `roms_dataset(**options)`, and return the path."""
    roms_dataset(**options).to_netcdf(path, engine=engine)
    return path


def levels_dataset(
    longitude=LONGITUDE,
    latitude=LATITUDE,
    levels=(0, 10, 30, 60, 100, 200),
    times=TIMES,
    depth=None,
    land=False,
    angle=None,
    **fields,
):
    """Return z-level data, named as by Copernicus Marine. With `depth`, it has `deptho` and no data below that.

    The coordinates may be two-dimensional. With `angle`, in degrees, the velocity follows the grid's axes.
    """
    longitude, latitude, levels = (np.asarray(values, dtype=float) for values in (longitude, latitude, levels))
    x, y = np.meshgrid(longitude, latitude) if longitude.ndim == 1 else (longitude, latitude)
    plane = ("latitude", "longitude") if longitude.ndim == 1 else ("y", "x")
    z = -levels[:, None, None]
    t = np.reshape(times, (-1, 1, 1, 1))
    fields = FIELDS | fields
    dry = _evaluated(land, x, y) > 0
    floor = _evaluated(np.inf if depth is None else depth, x, y)
    values = {name: _evaluated(fields[name], x, y, z, t) for name in ("u", "v", "temperature", "salinity")}
    velocity = (values["u"] + 1j * values["v"]) * np.exp(-1j * np.radians(angle or 0))
    names = ("eastward_sea_water", "northward_sea_water") if angle is None else ("x_sea_water", "y_sea_water")

    def volume(array, standard_name, units):
        array = np.where(dry | (z < -floor), np.nan, array)
        return ("time", "depth", *plane), array, {"standard_name": standard_name, "units": units}

    surface = np.where(dry, np.nan, _evaluated(fields["surface"], x, y, t[:, 0]))
    variables = {
        "thetao": volume(values["temperature"], "sea_water_potential_temperature", "degrees_C"),
        "so": volume(values["salinity"], "sea_water_salinity", "1e-3"),
        "uo": volume(velocity.real, f"{names[0]}_velocity", "m s-1"),
        "vo": volume(velocity.imag, f"{names[1]}_velocity", "m s-1"),
        "zos": (("time", *plane), surface, {"standard_name": "sea_surface_height_above_geoid", "units": "m"}),
        "time": ("time", t.ravel() / 3600, {"units": f"hours since {START}"}),
        "depth": ("depth", levels, {"units": "m", "positive": "down"}),
        "longitude": (plane[-longitude.ndim :], longitude, {"units": "degrees_east"}),
        "latitude": (plane[: latitude.ndim], latitude, {"units": "degrees_north"}),
    }
    if depth is not None:
        variables["deptho"] = plane, np.where(dry, np.nan, floor), {"units": "m"}
    return xr.Dataset(variables)


def rotated_grid(centre=(10.5, 40.5), shape=(12, 14), spacing=5000.0, angle=30.0):
    """Return longitudes and latitudes (rows, columns) that are square on Mercator's map, at a constant `angle`."""
    j, i = (np.arange(size) - (size - 1) / 2 for size in shape)
    latitude = np.radians(centre[1])
    place = (i + 1j * j[:, None]) * np.exp(1j * np.radians(angle)) * spacing / (RADIUS * np.cos(latitude))
    return centre[0] + np.degrees(place.real), np.degrees(np.arctan(np.sinh(place.imag + np.arcsinh(np.tan(latitude)))))


def roms_dataset(
    centre=(10.5, 40.5),
    shape=(12, 14),
    spacing=5000.0,
    angle=30.0,
    levels=10,
    times=TIMES,
    depth=200.0,
    land=False,
    transform=2,
    hc=10.0,
    stretching=lambda s: -(s**2),
    faces=slice(1, -1),
    **fields,
):
    """Return ROMS-like s-level data on a C grid turned by `angle` degrees. Land holds plausible but wrong values.

    `faces` picks from all the faces, the outer two included: `slice(1, None)` is what cutting every dimension to the
    same indices leaves.
    """
    s = (np.arange(levels) + 0.5) / levels - 1
    t = np.reshape(times, (-1, 1, 1, 1))
    fields = FIELDS | fields
    variables = {
        "ocean_time": ("ocean_time", t.ravel().astype(float), {"units": f"seconds since {START}"}),
        "s_rho": ("s_rho", s),
        "Cs_r": ("s_rho", stretching(s)),
        "hc": ((), hc, {"units": "meter"}),
        "Vtransform": ((), np.int32(transform)),
    }
    dry = np.pad(_evaluated(land, *rotated_grid(centre, shape, spacing, angle)) > 0, 1, "edge")
    grids = {
        "rho": (shape, np.s_[:, :], dry[1:-1, 1:-1]),
        "u": ((shape[0], shape[1] + 1), np.s_[:, faces], dry[1:-1, 1:] | dry[1:-1, :-1]),
        "v": ((shape[0] + 1, shape[1]), np.s_[faces, :], dry[1:, 1:-1] | dry[:-1, 1:-1]),
    }
    for kind, (size, kept, closed) in grids.items():
        x, y = (values[kept] for values in rotated_grid(centre, size, spacing, angle))
        plane = (f"eta_{kind}", f"xi_{kind}")
        closed = closed[kept]
        h = _evaluated(depth, x, y)
        level = s[:, None, None]
        curve = stretching(s)[:, None, None]
        z = hc * (level - curve) + h * curve if transform == 1 else h * (hc * level + h * curve) / (hc + h)
        variables[f"lon_{kind}"] = plane, (x + 180) % 360 - 180, {"units": "degree_east"}
        variables[f"lat_{kind}"] = plane, y, {"units": "degree_north"}
        variables[f"mask_{kind}"] = plane, 1.0 - closed
        volume = "ocean_time", "s_rho", *plane
        if kind != "rho":
            velocity = _evaluated(fields["u"], x, y, z, t) + 1j * _evaluated(fields["v"], x, y, z, t)
            direction = angle + 90 if kind == "v" else angle
            along = (velocity * np.exp(-1j * np.radians(direction))).real
            variables[kind] = volume, np.where(closed, 3.0, along), {"units": "meter second-1"}
            continue
        temperature, salinity = (_evaluated(fields[name], x, y, z, t) for name in ("temperature", "salinity"))
        surface = _evaluated(fields["surface"], x, y, t[:, 0])
        variables["temp"] = volume, np.where(closed, 33.0, temperature), {"units": "Celsius"}
        variables["salt"] = volume, np.where(closed, 3.0, salinity)
        variables["zeta"] = ("ocean_time", *plane), np.where(closed, 3.0, surface), {"units": "meter"}
        variables["h"] = plane, np.where(closed, 3.0, h), {"units": "meter"}
        variables["angle"] = plane, np.full(size, np.radians(angle)), {"units": "radians"}
    return xr.Dataset(variables)


def _evaluated(field, *coordinates):
    coordinates = np.broadcast_arrays(*coordinates)
    return np.zeros(coordinates[0].shape) + (field(*coordinates) if callable(field) else field)
