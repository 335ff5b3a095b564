"""The dispersion and dissipation of gravity waves in one dimension, from the model's own discrete operators.

The waves have unit speed, and the mean spacing of the unknowns is 1, so wavenumbers run from 0 to pi.
"""

from numa.compatible.pairs import FAMILIES
from numa.tools.dispersion.curve import DispersionCurve
from numa.tools.dispersion.operators import compatible_waves, nodal_waves
from numa.tools.dispersion.table import format_table

__all__ = ["DispersionCurve", "compare_methods", "format_table"]

MAX_MEASURABLE_DEGREE = 6  # the highest degree at which the errors' leading terms stand clear of round-off


def compare_methods(degree: int, exact: bool) -> tuple[dict[str, DispersionCurve], list[str]]:
    """Return the dispersion curve of each method that has this `mesh.degree`, and notes for the user.

    `exact` selects exact quadrature in place of Lobatto quadrature.
    """
    curves = {}
    notes = []
    if degree:
        curves["CG"] = DispersionCurve(nodal_waves("cg", degree, False))
        curves["DG"] = DispersionCurve(nodal_waves("dg", degree, exact))
        if exact:
            notes.append("CG keeps Lobatto's quadrature, as it has no other")
    else:
        notes.append("CG and DG are left out, as only compatible elements have degree 0")
    for family in FAMILIES:
        if family == "differences" and degree % 2:
            notes.append("differences are left out, as they need an even degree: their order is one more, and odd")
        else:
            curves[family] = DispersionCurve(compatible_waves(family, degree, exact))
    if degree > MAX_MEASURABLE_DEGREE:
        notes.append("the orders are rough, as at this degree the errors of long waves are lost in round-off")
    return curves, notes
