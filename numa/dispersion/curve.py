"""A method's frequencies from the longest wave to the shortest, and what can be measured on them."""

import numpy as np

from numa.dispersion.bloch import Waves

GRID = np.union1d(np.geomspace(0.02, 1, 200, endpoint=False), np.linspace(1, np.pi, 400))
ROUND_OFF = 1e-9  # what is smaller may be the noise of the probes and the eigenvalues
TOLERANCE = 0.01  # the phase error of a wave that counts as resolved


class Curve:
    """The `wavenumbers` hold both sides of each of the `gaps`, and `breaks` index the first after each.

    The `phase_error` is the size of the phase speed's relative error, and `damping` the amplitude's rate of decay.
    """

    def __init__(self, waves: Waves) -> None:
        before = waves.edges - 1e-12
        after = waves.edges + 1e-12
        jumps = np.abs(waves.frequencies(after) - waves.frequencies(before))
        is_gap = jumps > ROUND_OFF
        self.gaps = jumps[is_gap]
        self.wavenumbers = np.union1d(GRID, [before[is_gap], after[is_gap]])
        self.breaks = self.wavenumbers.searchsorted(waves.edges[is_gap], "right")
        found = waves.frequencies(self.wavenumbers)
        self.frequency = found.real
        self.damping = -found.imag
        self.phase_error = np.abs(self.frequency / self.wavenumbers - 1)

    @property
    def damps(self) -> bool:
        return self.damping.max() > ROUND_OFF

    @property
    def points_per_wavelength(self) -> float:
        """The fewest with which a wave and all longer ones are resolved."""
        first = np.append(self.phase_error > TOLERANCE, True).argmax()
        around = slice(first - 1, first + 1)
        return float(2 * np.pi / np.interp(TOLERANCE, self.phase_error[around], self.wavenumbers[around]))

    def order(self, errors: np.ndarray) -> float:
        """The power of the wavenumber by which `errors` grow, in the longest waves where they are above round-off.

        It is a median of slopes, which a narrow gap does not upset.
        """
        start = self.wavenumbers[errors < ROUND_OFF].max(initial=GRID[0])
        chosen = (start < self.wavenumbers) & (self.wavenumbers < 1.2 * start)
        return float(np.median(np.diff(np.log(errors[chosen])) / np.diff(np.log(self.wavenumbers[chosen]))))
