"""The colour map of each field, and its limits."""

from typing import NamedTuple

import cmocean
import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, Normalize, TwoSlopeNorm

from numa.plot.fields import is_about_sea_level
from numa.plot.scene import Scene

Limits = tuple[float, float]

SIGNED = ("u", "v", "w", "theta_perturbation", "theta_e_perturbation", "surface_perturbation", "vorticity")
HEADS = ("surface", "pressure")  # of the ocean: signed, but a parent model's datum may shift them as a whole
WETNESS = ("qv", "qc", "qr", "rain")
OUTLIERS = 0.002  # the share of the water's area that may lie beyond a limit
LAND, WATER, LINE, INK = "#d9d0bd", "#dce9f2", "#17598c", "#2b2b2b"


def _light(cmap: Colormap, percent: int) -> Colormap:
    """Without its darkest end, on which lines would not show."""
    return cmocean.tools.crop_by_percent(cmap, percent, which="max")


_SEQUENTIAL = {
    **dict.fromkeys(WETNESS, cmocean.cm.rain),
    "depth": cmocean.cm.deep,
    "surface_pressure": colormaps["RdYlBu_r"],
    "max_depth": _light(cmocean.cm.deep, 45),
    "max_surface": _light(cmocean.cm.matter, 10),
    "max_speed": _light(cmocean.cm.speed, 20),
    "arrival_time": _light(cmocean.cm.thermal_r, 20),
}
_OCEAN = {
    **dict.fromkeys((*HEADS, "density_perturbation"), cmocean.cm.balance),
    "temperature": cmocean.cm.thermal,
    "salinity": cmocean.cm.haline,
    "density": cmocean.cm.dense,
}


class Colours(NamedTuple):
    cmap: Colormap
    norm: Normalize
    extend: str  # the ends of the colour bar beyond which there are values


def colours(scene: Scene, image: np.ndarray, limits: Limits | None) -> Colours:
    values = image[np.isfinite(image)] if np.isfinite(image).any() else np.zeros(1)
    cmap = _colour_map(scene)
    signed = cmap is cmocean.cm.balance
    low, high = limits or _limits(scene, values, signed)
    norm = Normalize(low, high)
    if scene.name == "bed":
        cmap, norm = (cmocean.cm.topo, TwoSlopeNorm(0, low, high)) if low < 0 < high else (cmocean.cm.deep_r, norm)
    elif signed and low < 0 < high and low != -high:
        norm = TwoSlopeNorm(0, low, high)
    slack = 1e-6 * (high - low)
    below = values.min() < low - slack and (low != 0 or scene.name not in WETNESS)
    above = values.max() > high + slack
    return Colours(cmap, norm, ("neither", "min", "max", "both")[below + 2 * above])


def _colour_map(scene: Scene) -> Colormap:
    if scene.output._is_ocean and scene.name in _OCEAN:
        return _OCEAN[scene.name]
    if scene.name in SIGNED or (scene.name == "surface" and is_about_sea_level(scene.output)):
        return cmocean.cm.balance
    return _SEQUENTIAL.get(scene.name, colormaps["viridis"])


def _limits(scene: Scene, values: np.ndarray, signed: bool) -> Limits:
    robust = scene.is_water and scene.name not in ("bed", "depth", "arrival_time")
    if signed:
        shifted = scene.output._is_ocean and scene.name in HEADS and not values.min() <= 0 <= values.max()
        centre = (values.min() + values.max()) / 2 if shifted else 0
        reach = _top(np.abs(values - centre), 0, robust) or 1
        return centre - reach, centre + reach
    if scene.name == "max_depth":
        # The depth of the sea would hide that of the flood.
        flood = scene.values[np.isfinite(scene.values) & ~scene.wet_at_first]
        values = flood if len(flood) > OUTLIERS * np.isfinite(scene.values).sum() else values
    if scene.name == "surface_pressure":
        middle = np.median(values)
        values = np.append(values, 2 * middle - values)
    low = 0 if scene.name in WETNESS else values.min()  # a polynomial may dip between its nodes
    if scene.name == "max_surface":
        low = -_top(-values, -np.median(values), robust)
    high = _top(values, low, robust)
    if high - low > 1e-12 * abs(high):
        return low, high
    return low, low + (0.01 * abs(low) or 1)


def _top(values: np.ndarray, base: float, robust: bool) -> float:
    """The greatest value, unless a few stand far further above `base` than the rest."""
    most, top = np.quantile(values, [1 - OUTLIERS, 1])
    return most if robust and 0 < most - base < 0.8 * (top - base) else top
