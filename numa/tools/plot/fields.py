"""The choice of the field that shows a run best, and the preparation of its values for plotting."""

import numpy as np

from numa.output.reader import Output

ROUND_OFF = 1e-12  # relative


def default_field(output: Output, index: int, gauges: bool = False) -> str:
    """Return the name of the field to plot by default, for a snapshot or for the `gauges`, which hold no vorticity."""
    if "wave_speed" in output.fields:  # only a user's own equations have it
        return output.fields[0]
    if output._is_ocean:
        # Density follows from temperature and salinity, where there are those, and may vary by compression alone.
        tracers = ("temperature", "salinity") if "temperature" in output.fields else ("density",)
        for name in (*tracers, "surface"):
            if np.ptp(remove_round_off(output, name, output.field(name, index))):
                return name
        return "u" if gauges else "vorticity"
    for name in ("buoyancy", "thickness_1"):
        if name in output.fields:
            return name
    if output._dry_depth is not None:
        return "surface_perturbation" if is_relative_to_sea_level(output) else "surface"
    if "pressure" not in output.fields:
        return "tracer"
    if "qc" in output.fields:
        return "qc" if "rain" in output.fields else "theta_e_perturbation"
    # Air near unit pressure is a dimensionless test, whose temperature means nothing.
    return "theta_perturbation" if output.field("pressure", index).max() > 1000 else "density"


def remove_round_off(output: Output, name: str, values: np.ndarray) -> np.ndarray:
    """Return the `values`, or a constant for an ocean field that varies only by round-off, as a rigid lid does."""
    finite = values[np.isfinite(values)]
    if not (output._is_ocean and len(finite)):
        return values
    source = finite  # the numbers from which the field was computed
    if name in ("surface", "bed"):
        source = output._positions(-1)
    elif name == "density_perturbation":
        source = output.field("density")
    noise = ROUND_OFF * np.abs(source).max()
    if np.ptp(finite) > noise:
        return values
    median = np.median(finite)
    constant = median if abs(median) > noise else 0.0
    return np.where(np.isfinite(values), constant, np.nan)


def is_relative_to_sea_level(output: Output) -> bool:
    """Return whether the still-water surface of a shallow-water run lies at height 0 wherever it is wet."""
    depth = still_water_depth(output, 0)
    at_sea_level = np.abs(depth + output.field("bed", 0)) <= 1e-6 * depth
    return bool(at_sea_level[depth > output._dry_depth].all())


def still_water_depth(output: Output, index: int) -> np.ndarray:
    """Return the depth (m) of shallow water without its surface perturbation, as (element, node)."""
    return output.field("depth", index) - output.field("surface_perturbation", index)
