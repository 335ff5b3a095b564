"""The text table of each method's dispersion and dissipation properties."""

from collections.abc import Mapping

from numa.tools.dispersion.curve import PHASE_TOLERANCE, DispersionCurve

HEADINGS = (
    ("", "points per wave", "greatest", "order of the", "greatest", "order of the"),
    ("method", f"for {100 * PHASE_TOLERANCE:g} % error", "gap", "phase error", "damping", "damping"),
)


def format_table(curves: Mapping[str, DispersionCurve]) -> str:
    rows = [*HEADINGS, *((name, *_row_cells(curve)) for name, curve in curves.items())]
    name_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join("   ".join([name.ljust(name_width), *map(str.rjust, cells, widths)]) for name, *cells in rows)


def _row_cells(curve: DispersionCurve) -> tuple[str, ...]:
    resolution = f"{curve.points_per_wavelength:.1f}"
    widest_gap = f"{curve.gaps.max():.3f}" if len(curve.gaps) else "none"
    phase_order = f"{curve.convergence_order(curve.phase_error):.1f}"
    if not curve.is_dissipative:
        return resolution, widest_gap, phase_order, "none", "-"
    return (
        resolution,
        widest_gap,
        phase_order,
        f"{curve.damping.max():.2f}",
        f"{curve.convergence_order(curve.damping):.1f}",
    )
