"""Which field shows a run best, and what in its values is worth showing."""

import numpy as np

from numa.output import Output

ROUND_OFF = 1e-12  # relative


def default_field(output: Output, index: int, gauges: bool = False) -> str:
    """Of a snapshot, or of the `gauges`, which hold no vorticity."""
    if "wave_speed" in output.fields:  # of a user's own equations
        return output.fields[0]
    if output._is_ocean:
        # Density follows from temperature and salinity, where there are those, and may vary by compression alone.
        tracers = ("temperature", "salinity") if "temperature" in output.fields else ("density",)
        varying = (name for name in (*tracers, "surface") if np.ptp(denoised(output, name, output.field(name, index))))
        return next(varying, "u" if gauges else "vorticity")
    for name in ("buoyancy", "thickness_1"):
        if name in output.fields:
            return name
    if output._dry_depth is not None:
        return "surface_perturbation" if is_about_sea_level(output) else "surface"
    if "pressure" not in output.fields:
        return "tracer"
    if "qc" in output.fields:
        return "qc" if "rain" in output.fields else "theta_e_perturbation"
    # Air near unit pressure is a dimensionless test, whose temperature means nothing.
    return "theta_perturbation" if output.field("pressure", index).max() > 1000 else "density"


def denoised(output: Output, name: str, values: np.ndarray) -> np.ndarray:
    """The `values`; but one constant for a field of the ocean that varies only by round-off, as a rigid lid does."""
    known = values[np.isfinite(values)]
    if not (output._is_ocean and len(known)):
        return values
    source = known  # the numbers from which the field was computed
    if name in ("surface", "bed"):
        source = output._positions(-1)
    elif name == "density_perturbation":
        source = output.field("density")
    noise = ROUND_OFF * np.abs(source).max()
    level = np.median(known)
    return values if np.ptp(known) > noise else np.where(np.isfinite(values), level * (abs(level) > noise) + 0, np.nan)


def is_about_sea_level(output: Output) -> bool:
    """Whether shallow water's waves are measured from a height of 0."""
    calm = calm_depth(output, 0)
    return bool((np.abs(calm + output.field("bed", 0)) <= 1e-6 * calm)[calm > output._dry_depth].all())


def calm_depth(output: Output, index: int) -> np.ndarray:
    return output.field("depth", index) - output.field("surface_perturbation", index)
