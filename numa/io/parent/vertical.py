"""A parent's levels: at fixed depths, or in the terrain-following s coordinate of ROMS and CROCO."""

from dataclasses import dataclass

import numpy as np

from numa.io.labels import metres_in, words
from numa.io.netcdf import text_of
from numa.io.parent.catalogue import Catalogue, values_of
from numa.io.parent.units import DEPTH, conversion


@dataclass(frozen=True)
class FixedLevels:
    """`depths` in metres, from the top. `order` lists the file's levels from the top."""

    order: np.ndarray
    depths: np.ndarray


@dataclass(frozen=True)
class FollowingLevels:
    """Levels at `s` from the top, with the stretching C(s) and the critical depth hc."""

    order: np.ndarray
    s: np.ndarray
    stretching: np.ndarray
    critical_depth: float
    transform: int

    def depths_over(self, floor: np.ndarray) -> np.ndarray:
        """The depths (n, levels) at rest over floors h: -z = -hc s - (h - hc) C, or -h (hc s + h C) / (hc + h)."""
        h = floor[:, None]
        hc = self.critical_depth
        if self.transform == 1:
            return -(hc * self.s + (h - hc) * self.stretching)
        return -h * (hc * self.s + h * self.stretching) / (hc + h)


Levels = FixedLevels | FollowingLevels


def read_levels(catalogue: Catalogue, dimension: str) -> Levels:
    standard = " ".join(text_of(array, "standard_name") for array in catalogue.along(dimension))
    if dimension == "s_rho" or "ocean_s_coordinate" in standard:
        return _following(catalogue, dimension, standard.split())
    return _fixed(catalogue, dimension)


def _fixed(catalogue: Catalogue, dimension: str) -> FixedLevels:
    for array in catalogue.along(dimension):
        label = f"{array.name} {text_of(array, 'standard_name')}".lower()
        is_vertical = array.name == dimension or "z" in (*words(label), text_of(array, "axis"))
        has_length = metres_in(text_of(array, "units")) is not None
        if "depth" in label or (has_length and (is_vertical or "positive" in array.attrs)):
            break
    else:
        raise catalogue.refusal(
            f"the levels along {dimension} are neither depths in metres nor the s coordinate of ROMS; "
            "interpolate the fields to fixed depths"
        )
    values = values_of(array) * conversion(catalogue, array, DEPTH)[0]
    is_down = text_of(array, "positive") != "up" and values.min() >= 0
    depths = values if is_down else -values
    order = np.argsort(depths)
    if not (depths.min() >= 0 and depths.max() <= DEPTH.high and np.all(np.diff(depths[order]) > 0)):
        raise catalogue.refusal(
            f"{array.name} has levels that are missing, repeated, above the surface or below any sea; "
            "correct its values, its units or its attribute 'positive'"
        )
    return FixedLevels(order, depths[order])


def _following(catalogue: Catalogue, dimension: str, standard: list[str]) -> FollowingLevels:
    count = catalogue.dataset.sizes[dimension]
    stretching = catalogue.parameter("Cs_r", "Cs_rho")
    given = (catalogue.parameter(name) for name in (dimension, "sc_r"))
    s = next((s for s in given if s is not None and s.max() <= 0), None)
    if s is None:
        s = (np.arange(count) + 0.5) / count - 1
        if stretching is not None and stretching[0] > stretching[-1]:
            s = s[::-1]
    if stretching is None:
        stretching = _stretching(catalogue, s)
    order = np.argsort(-s)
    gaps = -np.diff(np.hstack([0, s[order], -1]))
    if not len(s) == len(stretching) == count or max(gaps[0], gaps[-1]) > 1.01 * gaps[1:-1].max():
        raise catalogue.refusal(f"holds only some of the levels along {dimension}; give the whole water column")
    if not np.all(np.diff(np.hstack([1e-4, stretching[order], -1.0001])) < 0):
        raise catalogue.refusal("Cs_r does not rise from -1 to 0 with s; copy it from the model's own output")
    transform = _transform(catalogue, standard)
    return FollowingLevels(order, s[order], stretching[order], _number(catalogue, "hc"), transform)


def _transform(catalogue: Catalogue, standard: list[str]) -> int:
    kind = text_of(catalogue.dataset, "VertCoordType")
    if catalogue.parameter("Vtransform") is None:
        if kind == "new" or "ocean_s_coordinate_g2" in standard:
            return 2
        if kind == "old" or {"ocean_s_coordinate", "ocean_s_coordinate_g1"}.intersection(standard):
            return 1
    if (transform := _number(catalogue, "Vtransform")) not in (1, 2):
        raise catalogue.refusal(f"Vtransform is {transform:g}, not 1 or 2; interpolate the fields to fixed depths")
    return int(transform)


def _stretching(catalogue: Catalogue, s: np.ndarray) -> np.ndarray:
    """C(s) of Song and Haidvogel (Vstretching 1) and of Shchepetkin (2 and 4)."""
    implied = {"new": 4, "old": 1}.get(text_of(catalogue.dataset, "VertCoordType"))
    kind = implied if implied and catalogue.parameter("Vstretching") is None else _number(catalogue, "Vstretching")
    if kind not in (1, 2, 4):
        raise catalogue.refusal(f"has no Cs_r, and Vstretching is {kind:g}, not 1, 2 or 4; add Cs_r")
    surface = _number(catalogue, "theta_s")
    bottom = _number(catalogue, "theta_b")
    if surface == 0 and kind != 4:
        return s
    if kind == 1:
        middle = np.tanh(surface * (s + 0.5)) / (2 * np.tanh(surface / 2)) - 0.5
        return (1 - bottom) * np.sinh(surface * s) / np.sinh(surface) + bottom * middle
    upper = (1 - np.cosh(surface * s)) / (np.cosh(surface) - 1) if surface else -(s**2)
    if bottom == 0:
        return upper
    if kind == 4:
        return -np.expm1(bottom * upper) / np.expm1(-bottom)
    return (1 - s**2) * upper + s**2 * (np.sinh(bottom * (s + 1)) / np.sinh(bottom) - 1)


def _number(catalogue: Catalogue, name: str) -> float:
    """A parameter of the s coordinate. Joining files can repeat it for every record."""
    values = catalogue.parameter(name)
    if values is None or not values.size or np.ptp(values) != 0 or values[0] < 0:
        raise catalogue.refusal(f"has no usable {name}, which places its s levels; add it as the model was run")
    return float(values[0])
