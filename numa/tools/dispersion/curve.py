"""A method's dispersion relation from the longest wave to the shortest, and the measures of accuracy taken from it."""

import numpy as np

from numa.tools.dispersion.bloch import BlochWaves

WAVENUMBERS = np.union1d(np.geomspace(0.02, 1, 200, endpoint=False), np.linspace(1, np.pi, 400))
ROUND_OFF = 1e-9  # smaller values may be noise from probing the operator, or from the eigenvalues
PHASE_TOLERANCE = 0.01  # the phase error of a wave that counts as resolved


class DispersionCurve:
    """The `frequency`, `damping` and `phase_error` of a method at its `wavenumbers`.

    `phase_error` is the magnitude of the relative error of the phase speed, and `damping` is the decay rate of the
    amplitude. `gaps` holds the size of each spectral gap. The `wavenumbers` include both sides of every gap, and
    `gap_indices` holds the index of the first one after each.
    """

    def __init__(self, waves: BlochWaves) -> None:
        before = waves.branch_edges - 1e-12
        after = waves.branch_edges + 1e-12
        jumps = np.abs(waves.frequencies(after) - waves.frequencies(before))
        is_gap = jumps > ROUND_OFF
        self.gaps = jumps[is_gap]
        self.wavenumbers = np.union1d(WAVENUMBERS, [before[is_gap], after[is_gap]])
        self.gap_indices = self.wavenumbers.searchsorted(waves.branch_edges[is_gap], "right")
        frequencies = waves.frequencies(self.wavenumbers)
        self.frequency = frequencies.real
        self.damping = -frequencies.imag
        self.phase_error = np.abs(self.frequency / self.wavenumbers - 1)

    @property
    def is_dissipative(self) -> bool:
        return self.damping.max() > ROUND_OFF

    @property
    def points_per_wavelength(self) -> float:
        """The fewest points per wavelength with which a wave and all longer ones are within `PHASE_TOLERANCE`."""
        first_unresolved = np.append(self.phase_error > PHASE_TOLERANCE, True).argmax()
        around = slice(first_unresolved - 1, first_unresolved + 1)
        return float(2 * np.pi / np.interp(PHASE_TOLERANCE, self.phase_error[around], self.wavenumbers[around]))

    def convergence_order(self, errors: np.ndarray) -> float:
        """Return the exponent p of errors ~ k^p, measured on the longest waves whose `errors` are above round-off.

        It is the median of the local slopes, which a narrow gap does not upset.
        """
        start = self.wavenumbers[errors < ROUND_OFF].max(initial=WAVENUMBERS[0])
        fit_range = (start < self.wavenumbers) & (self.wavenumbers < 1.2 * start)
        return float(np.median(np.diff(np.log(errors[fit_range])) / np.diff(np.log(self.wavenumbers[fit_range]))))
