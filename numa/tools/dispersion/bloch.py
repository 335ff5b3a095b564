"""Bloch-wave analysis of a linear operator that is the same in every element of a periodic row."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np


class BlockStencil:
    """The blocks of a block-circulant operator, found by applying it to each unit vector of the first element.

    `apply` is linear, and acts on arrays (element, unknown) of a periodic row. The number of `elements` must be odd,
    and so large that the response reaches no element from both sides.
    """

    def __init__(self, apply: Callable[[np.ndarray], np.ndarray], elements: int, unknowns: int) -> None:
        unit_vectors = np.eye(unknowns, elements * unknowns).reshape(unknowns, elements, unknowns)
        self._blocks = np.stack([apply(vector) for vector in unit_vectors], axis=-1)
        self._shifts = (np.arange(elements) + elements // 2) % elements - elements // 2

    def symbol(self, phases: np.ndarray) -> np.ndarray:
        """Return the Fourier symbols (phase, unknown, unknown) for waves whose phase grows by `phases` per element."""
        return np.tensordot(np.exp(-1j * np.outer(phases, self._shifts)), self._blocks, 1)


@dataclass(frozen=True)
class BlochWaves:
    """The Bloch waves of M dq/dt = L q, where L is the `operator` and M the `mass_matrix`, by default the identity.

    An element has `points` unknowns of each field, and is `points` wide. A mode varies as exp(i k x - i omega t).
    Wavenumbers k that differ by 2 pi / points share one phase per element, and so one set of eigenvalues. These are
    assigned to the wavenumbers by magnitude: the shorter wave takes the greater |omega|.
    """

    points: int
    operator: BlockStencil
    mass_matrix: BlockStencil | None = None

    @cached_property
    def branch_edges(self) -> np.ndarray:
        """The wavenumbers at which the dispersion relation passes from one branch to the next."""
        return np.pi * np.arange(1, self.points) / self.points

    def frequencies(self, wavenumbers: np.ndarray) -> np.ndarray:
        """Return the complex frequencies of the right-going waves. The imaginary parts are growth rates."""
        modes = self._eigenfrequencies(self.points * wavenumbers)
        fields = modes.shape[1] // self.points  # with two fields, each wave occurs once in each direction
        branches = np.searchsorted(self.branch_edges, wavenumbers)
        rows = np.arange(len(modes))
        by_magnitude = np.abs(modes).argsort()
        selected = modes[rows, by_magnitude[rows, fields * branches]]
        return np.abs(selected.real) + 1j * selected.imag

    def _eigenfrequencies(self, phases: np.ndarray) -> np.ndarray:
        """Return all frequencies (phase, branch), sorted by their real parts."""
        matrices = 1j * self.operator.symbol(phases)
        if self.mass_matrix:
            matrices = np.linalg.solve(self.mass_matrix.symbol(phases), matrices)
        return np.sort(np.linalg.eigvals(matrices))


class NonMonotonicBlochWaves(BlochWaves):
    """The Bloch waves of one undamped field, as in CG, whose frequency peaks and returns to zero at k = pi.

    The frequency rises through the positive branches and falls back through them. In both directions it passes from one
    branch to the next at the phase where the two come closest.
    """

    @cached_property
    def branch_edges(self) -> np.ndarray:
        closest = [self._closest_approach(branch) for branch in range(self.points // 2, self.points - 1)]
        spans = np.diff([0, *closest]) % (2 * np.pi)
        # The top branch is taken whole, and each of the others over the phases that the rise did not use.
        return np.cumsum([*spans, 2 * np.pi, *2 * np.pi - spans[:0:-1]])[: 2 * len(spans)] / self.points

    def frequencies(self, wavenumbers: np.ndarray) -> np.ndarray:
        edges_passed = np.searchsorted(self.branch_edges, wavenumbers)
        branches = self.points // 2 + np.minimum(edges_passed, len(self.branch_edges) - edges_passed)
        return self._eigenfrequencies(self.points * wavenumbers)[np.arange(len(branches)), branches]

    def _closest_approach(self, branch: int) -> float:
        """Return the phase at which a `branch` comes closest to the one above, by successively finer searches."""
        phase = 0.0
        for half_width in np.pi / 16.0 ** np.arange(8):
            phases = phase + np.linspace(-half_width, half_width, 33)
            phase = phases[np.diff(self._eigenfrequencies(phases).real)[:, branch].argmin()]
        return phase
