"""The colour map of each field, and the limits of its colour scale."""

from typing import NamedTuple

import cmocean
import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, Normalize, TwoSlopeNorm

from numa.tools.plot.fields import is_relative_to_sea_level
from numa.tools.plot.scene import Scene

Limits = tuple[float, float]

SIGNED_FIELDS = ("u", "v", "w", "theta_perturbation", "theta_e_perturbation", "surface_perturbation", "vorticity")
OCEAN_DATUM_FIELDS = ("surface", "pressure")  # signed, but a parent model's datum may shift them as a whole
MOISTURE_FIELDS = ("qv", "qc", "qr", "rain")
OUTLIER_FRACTION = 0.002  # the fraction of the wet area that may lie beyond a limit
LAND = "#d9d0bd"
WATER = "#dce9f2"
LINE = "#17598c"  # of the model's curves
INK = "#2b2b2b"  # of outlines, labels and observations


def _crop_dark_end(cmap: Colormap, percent: int) -> Colormap:
    """Return the colour map without its darkest end, on which lines would not show."""
    return cmocean.tools.crop_by_percent(cmap, percent, which="max")


_SEQUENTIAL = {
    **dict.fromkeys(MOISTURE_FIELDS, cmocean.cm.rain),
    "depth": cmocean.cm.deep,
    "surface_pressure": colormaps["RdYlBu_r"],
    "max_depth": _crop_dark_end(cmocean.cm.deep, 45),
    "max_surface": _crop_dark_end(cmocean.cm.matter, 10),
    "max_speed": _crop_dark_end(cmocean.cm.speed, 20),
    "arrival_time": _crop_dark_end(cmocean.cm.thermal_r, 20),
}
_OCEAN = {
    **dict.fromkeys((*OCEAN_DATUM_FIELDS, "density_perturbation"), cmocean.cm.balance),
    "temperature": cmocean.cm.thermal,
    "salinity": cmocean.cm.haline,
    "density": cmocean.cm.dense,
}


class ColourScale(NamedTuple):
    """The arguments that matplotlib needs to colour an image and to draw its colour bar."""

    cmap: Colormap
    norm: Normalize
    extend: str  # the ends of the colour bar beyond which there are values


def choose_colour_scale(scene: Scene, image: np.ndarray, limits: Limits | None) -> ColourScale:
    """Return the colour scale of a scene, between `limits` or else fitted to the values in `image`."""
    values = image[np.isfinite(image)] if np.isfinite(image).any() else np.zeros(1)
    cmap = _colour_map(scene)
    signed = cmap is cmocean.cm.balance
    low, high = limits or _default_limits(scene, values, signed)
    norm = Normalize(low, high)
    if scene.name == "bed":
        if low < 0 < high:
            cmap = cmocean.cm.topo
            norm = TwoSlopeNorm(0, low, high)
        else:
            cmap = cmocean.cm.deep_r
    elif signed and low < 0 < high and low != -high:
        norm = TwoSlopeNorm(0, low, high)
    slack = 1e-6 * (high - low)
    below = values.min() < low - slack and (low != 0 or scene.name not in MOISTURE_FIELDS)
    above = values.max() > high + slack
    if below and above:
        extend = "both"
    elif below:
        extend = "min"
    elif above:
        extend = "max"
    else:
        extend = "neither"
    return ColourScale(cmap, norm, extend)


def _colour_map(scene: Scene) -> Colormap:
    if scene.output._is_ocean and scene.name in _OCEAN:
        return _OCEAN[scene.name]
    if scene.name in SIGNED_FIELDS or (scene.name == "surface" and is_relative_to_sea_level(scene.output)):
        return cmocean.cm.balance
    return _SEQUENTIAL.get(scene.name, colormaps["viridis"])


def _default_limits(scene: Scene, values: np.ndarray, signed: bool) -> Limits:
    """Return limits that suit the `values`. Those of a `signed` field are symmetric, usually about zero."""
    robust = scene.is_shallow_water and scene.name not in ("bed", "depth", "arrival_time")
    if signed:
        shifted = scene.output._is_ocean and scene.name in OCEAN_DATUM_FIELDS and not values.min() <= 0 <= values.max()
        centre = (values.min() + values.max()) / 2 if shifted else 0
        half_range = _upper_limit(np.abs(values - centre), 0, robust) or 1
        return centre - half_range, centre + half_range
    if scene.name == "max_depth":
        # The depth of the sea would hide that of the flood.
        flood = scene.values[np.isfinite(scene.values) & ~scene.initially_wet]
        values = flood if len(flood) > OUTLIER_FRACTION * np.isfinite(scene.values).sum() else values
    if scene.name == "surface_pressure":
        middle = np.median(values)
        values = np.append(values, 2 * middle - values)
    low = 0 if scene.name in MOISTURE_FIELDS else values.min()  # a polynomial may dip between its nodes
    if scene.name == "max_surface":
        low = -_upper_limit(-values, -np.median(values), robust)
    high = _upper_limit(values, low, robust)
    if high - low > 1e-12 * abs(high):
        return low, high
    return low, low + (0.01 * abs(low) or 1)


def _upper_limit(values: np.ndarray, base: float, robust: bool) -> float:
    """Return the maximum of the `values`.

    If `robust` is set and a few outliers lie much further above `base` than the rest, return a high quantile instead.
    """
    quantile, maximum = np.quantile(values, [1 - OUTLIER_FRACTION, 1])
    return quantile if robust and 0 < quantile - base < 0.8 * (maximum - base) else maximum
