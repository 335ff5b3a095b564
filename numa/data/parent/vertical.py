"""A parent's levels: at fixed depths, or in the terrain-following s coordinate of ROMS and CROCO."""

from dataclasses import dataclass

import numpy as np

from numa.data.parent.catalogue import VariableCatalogue, read_values
from numa.data.parent.units import DEPTH, unit_conversion
from numa.readers.column_labels import label_words, length_unit_in_metres
from numa.readers.netcdf import text_attribute


@dataclass(frozen=True)
class FixedDepthLevels:
    """Levels at `depths` in metres, from the top. `order` lists the file's level indices from the top."""

    order: np.ndarray
    depths: np.ndarray


@dataclass(frozen=True)
class TerrainFollowingLevels:
    """Levels at `s`, from the top, with the stretching function C(s) and the critical depth hc.

    `order` lists the file's level indices from the top, and `transform` is ROMS's Vtransform.
    """

    order: np.ndarray
    s: np.ndarray
    stretching: np.ndarray
    critical_depth: float
    transform: int

    def depths_over(self, floor_depth: np.ndarray) -> np.ndarray:
        """Return the depths -z (n, level) under a surface at rest, over the floor depths h (n,).

        Vtransform 1:  z = hc s + (h - hc) C
        Vtransform 2:  z = h (hc s + h C) / (hc + h)
        """
        h = floor_depth[:, None]
        hc = self.critical_depth
        if self.transform == 1:
            return -(hc * self.s + (h - hc) * self.stretching)
        return -h * (hc * self.s + h * self.stretching) / (hc + h)


Levels = FixedDepthLevels | TerrainFollowingLevels


def read_levels(catalogue: VariableCatalogue, dimension: str) -> Levels:
    standard_names = " ".join(text_attribute(array, "standard_name") for array in catalogue.variables_along(dimension))
    if dimension == "s_rho" or "ocean_s_coordinate" in standard_names:
        return _read_terrain_following_levels(catalogue, dimension, standard_names.split())
    return _read_fixed_levels(catalogue, dimension)


def _read_fixed_levels(catalogue: VariableCatalogue, dimension: str) -> FixedDepthLevels:
    for array in catalogue.variables_along(dimension):
        label = f"{array.name} {text_attribute(array, 'standard_name')}".lower()
        is_vertical = array.name == dimension or "z" in (*label_words(label), text_attribute(array, "axis"))
        has_length = length_unit_in_metres(text_attribute(array, "units")) is not None
        if "depth" in label or (has_length and (is_vertical or "positive" in array.attrs)):
            break
    else:
        raise catalogue.error(
            f"the levels along {dimension} are neither depths in metres nor the s coordinate of ROMS; "
            "interpolate the fields to fixed depths"
        )
    values = read_values(array) * unit_conversion(catalogue, array, DEPTH)[0]
    is_down = text_attribute(array, "positive") != "up" and values.min() >= 0
    depths = values if is_down else -values
    order = np.argsort(depths)
    if not (depths.min() >= 0 and depths.max() <= DEPTH.high and np.all(np.diff(depths[order]) > 0)):
        raise catalogue.error(
            f"{array.name} has levels that are missing, repeated, above the surface or below any sea; "
            "correct its values, its units or its attribute 'positive'"
        )
    return FixedDepthLevels(order, depths[order])


def _read_terrain_following_levels(
    catalogue: VariableCatalogue, dimension: str, standard_names: list[str]
) -> TerrainFollowingLevels:
    count = catalogue.dataset.sizes[dimension]
    stretching = catalogue.parameter("Cs_r", "Cs_rho")
    candidates = (catalogue.parameter(name) for name in (dimension, "sc_r"))
    s = next((values for values in candidates if values is not None and values.max() <= 0), None)
    if s is None:
        s = (np.arange(count) + 0.5) / count - 1
        if stretching is not None and stretching[0] > stretching[-1]:
            s = s[::-1]
    if stretching is None:
        stretching = _stretching_function(catalogue, s)
    order = np.argsort(-s)
    gaps = -np.diff(np.hstack([0, s[order], -1]))
    if not len(s) == len(stretching) == count or max(gaps[0], gaps[-1]) > 1.01 * gaps[1:-1].max():
        raise catalogue.error(f"holds only some of the levels along {dimension}; give the whole water column")
    if not np.all(np.diff(np.hstack([1e-4, stretching[order], -1.0001])) < 0):
        raise catalogue.error("Cs_r does not rise from -1 to 0 with s; copy it from the model's own output")
    transform = _read_vtransform(catalogue, standard_names)
    return TerrainFollowingLevels(order, s[order], stretching[order], _scalar_parameter(catalogue, "hc"), transform)


def _read_vtransform(catalogue: VariableCatalogue, standard_names: list[str]) -> int:
    """Return Vtransform, which is 1 or 2, from that parameter or else from the attributes that imply it."""
    coordinate_type = text_attribute(catalogue.dataset, "VertCoordType")
    if catalogue.parameter("Vtransform") is None:
        if coordinate_type == "new" or "ocean_s_coordinate_g2" in standard_names:
            return 2
        if coordinate_type == "old" or {"ocean_s_coordinate", "ocean_s_coordinate_g1"}.intersection(standard_names):
            return 1
    transform = _scalar_parameter(catalogue, "Vtransform")
    if transform not in (1, 2):
        raise catalogue.error(f"Vtransform is {transform:g}, not 1 or 2; interpolate the fields to fixed depths")
    return int(transform)


def _stretching_function(catalogue: VariableCatalogue, s: np.ndarray) -> np.ndarray:
    """Return C(s) of Song and Haidvogel (Vstretching 1) or of Shchepetkin (Vstretching 2 and 4)."""
    implied = {"new": 4, "old": 1}.get(text_attribute(catalogue.dataset, "VertCoordType"))
    if implied and catalogue.parameter("Vstretching") is None:
        vstretching = float(implied)
    else:
        vstretching = _scalar_parameter(catalogue, "Vstretching")
    if vstretching not in (1, 2, 4):
        raise catalogue.error(f"has no Cs_r, and Vstretching is {vstretching:g}, not 1, 2 or 4; add Cs_r")
    theta_s = _scalar_parameter(catalogue, "theta_s")
    theta_b = _scalar_parameter(catalogue, "theta_b")
    if theta_s == 0 and vstretching != 4:
        return s
    if vstretching == 1:
        middle = np.tanh(theta_s * (s + 0.5)) / (2 * np.tanh(theta_s / 2)) - 0.5
        return (1 - theta_b) * np.sinh(theta_s * s) / np.sinh(theta_s) + theta_b * middle
    surface_stretching = (1 - np.cosh(theta_s * s)) / (np.cosh(theta_s) - 1) if theta_s else -(s**2)
    if theta_b == 0:
        return surface_stretching
    if vstretching == 4:
        return -np.expm1(theta_b * surface_stretching) / np.expm1(-theta_b)
    return (1 - s**2) * surface_stretching + s**2 * (np.sinh(theta_b * (s + 1)) / np.sinh(theta_b) - 1)


def _scalar_parameter(catalogue: VariableCatalogue, name: str) -> float:
    """Return a parameter of the s coordinate. Joining files can repeat it for every record."""
    values = catalogue.parameter(name)
    if values is None or not values.size or np.ptp(values) != 0 or values[0] < 0:
        raise catalogue.error(f"has no usable {name}, which places its s levels; add it as the model was run")
    return float(values[0])
