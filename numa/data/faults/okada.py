"""Vertical displacement of the surface of an elastic half-space by slip on a rectangle.

Okada (1985), Surface deformation due to shear and tensile faults in a half-space, BSSA 75, 1135-1154.
"""

import numpy as np

POISSON_RATIO = 0.25

# This fraction of the width is added to every distance, which keeps the logarithms finite where a corner is exposed.
_CORE_RADIUS = 1e-9


def vertical_displacement(
    x: np.ndarray, y: np.ndarray, *, depth: float, length: float, width: float, dip: float, rake: float
) -> np.ndarray:
    """Return the uplift for unit slip, at `x` along the strike and `y` to its left.

    The origin is above the centre of the top edge. That edge is at `depth`, and the fault dips to the right. Lengths
    are in any one unit, and angles in degrees. With p = y cos(dip) + depth sin(dip), q = y sin(dip) - depth cos(dip)
    and m = 1 - 2 nu, the result is -(cos(rake) S + sin(rake) D) / (2 pi), summed with alternating signs over the
    corners xi = x +- length / 2 and eta = p + (width, 0), where d is the corner's depth, X^2 = xi^2 + q^2, R^2 = X^2 +
    eta^2 and

        S = d q / (R (R + eta)) + q sin(dip) / (R + eta) + I4 sin(dip)
        D = d q / (R (R + xi)) + sin(dip) atan(xi eta / (q R)) - I5 sin(dip) cos(dip)
        I4 = m (ln(R + d) - sin(dip) ln(R + eta)) / cos(dip)
        I5 = 2 m atan((eta (X + q cos(dip)) + X (R + X) sin(dip)) / (xi (R + X) cos(dip))) / cos(dip)

    On the trace of a fault that breaks the surface, the result is the mean of the two sides.
    """
    sin_dip = np.sin(np.radians(dip))
    cos_dip = np.cos(np.radians(dip))  # the cosine of 90 degrees rounds to 6e-17, not 0
    p = y * cos_dip + depth * sin_dip
    q = y * sin_dip - depth * cos_dip
    m = 1 - 2 * POISSON_RATIO
    core_squared = (_CORE_RADIUS * width) ** 2

    def corner_term(xi: np.ndarray, eta: np.ndarray, d: float) -> np.ndarray:
        x_squared = xi**2 + q**2 + core_squared
        big_x = np.sqrt(x_squared)
        r = np.sqrt(x_squared + eta**2)
        r_eta = _stable_sum(r, eta, x_squared)
        r_xi = _stable_sum(r, xi, eta**2 + q**2 + core_squared)
        # This form of I4 does not cancel as the fault becomes vertical, so that needs no formula of its own.
        tan_half_codip = cos_dip / (1 + sin_dip)
        i4 = m * (np.log1p(-cos_dip * (q + eta * tan_half_codip) / r_eta) / cos_dip + tan_half_codip * np.log(r_eta))
        i5_numerator = eta * (big_x + q * cos_dip) + big_x * (r + big_x) * sin_dip
        i5_cos = 2 * m * _arctan_of_ratio(i5_numerator, xi * (r + big_x) * cos_dip)
        # Along an edge at the surface, eta / q is cot(dip) everywhere, even on the trace where both vanish.
        angle = _arctan_of_ratio(xi * eta, q * r) if d else _arctan_of_ratio(xi * cos_dip, r * sin_dip)
        strike_slip = d * q / (r * r_eta) + sin_dip * (q / r_eta + i4)
        dip_slip = d * q / (r * r_xi) + sin_dip * (angle - i5_cos)
        return np.cos(np.radians(rake)) * strike_slip + np.sin(np.radians(rake)) * dip_slip

    def edge_term(eta: np.ndarray, d: float) -> np.ndarray:
        return corner_term(x + length / 2, eta, d) - corner_term(x - length / 2, eta, d)

    return (edge_term(p, depth) - edge_term(p + width, depth + width * sin_dip)) / (2 * np.pi)


def _stable_sum(r: np.ndarray, s: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """Return r + s without cancellation, where r^2 = s^2 + rest."""
    total = r + np.abs(s)
    return np.where(s < 0, rest / total, total)


def _arctan_of_ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """Return atan(numerator / denominator), or 0, the mean of its two limits, where the denominator vanishes."""
    return np.arctan2(numerator * np.sign(denominator), np.abs(denominator))
