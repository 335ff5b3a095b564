"""The figures of each method, as text."""

from collections.abc import Mapping

from numa.dispersion.curve import TOLERANCE, Curve

HEADINGS = (
    ("", "points per wave", "greatest", "order of the", "greatest", "order of the"),
    ("method", f"for {100 * TOLERANCE:g} % error", "gap", "phase error", "damping", "damping"),
)


def table(curves: Mapping[str, Curve]) -> str:
    rows = [*HEADINGS, *((name, *_figures(curve)) for name, curve in curves.items())]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join("   ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows)


def _figures(curve: Curve) -> tuple[str, ...]:
    return (
        f"{curve.points_per_wavelength:.1f}",
        f"{curve.gaps.max():.3f}" if len(curve.gaps) else "none",
        f"{curve.order(curve.phase_error):.1f}",
        *((f"{curve.damping.max():.2f}", f"{curve.order(curve.damping):.1f}") if curve.damps else ("none", "-")),
    )
