"""The waves of an operator that is the same in every element of a row."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np


class Stencil:
    """How the elements of a ring answer each unknown of the first. `apply` is linear, on (element, unknown).

    The `elements` are odd in number, and so many that no answer reaches one of them from both sides.
    """

    def __init__(self, apply: Callable[[np.ndarray], np.ndarray], elements: int, unknowns: int) -> None:
        units = np.eye(unknowns, elements * unknowns).reshape(unknowns, elements, unknowns)
        self._blocks = np.stack([apply(unit) for unit in units], axis=-1)
        self._shifts = (np.arange(elements) + elements // 2) % elements - elements // 2

    def symbol(self, phases: np.ndarray) -> np.ndarray:
        """The matrices (phase, unknown, unknown) for waves whose phase grows so much from each element to the next."""
        return np.tensordot(np.exp(-1j * np.outer(phases, self._shifts)), self._blocks, 1)


@dataclass(frozen=True)
class Waves:
    """Those of inertia dq/dt = force q, on elements that have `points` unknowns of each field and are so wide.

    A mode goes as exp(i k x - i frequency t). The wavenumbers k that differ by 2 pi / points share one phase, and so
    one set of modes. These are unfolded by size: the shorter wave takes the greater |frequency|.
    """

    points: int
    force: Stencil
    inertia: Stencil | None = None

    @cached_property
    def edges(self) -> np.ndarray:
        """The wavenumbers at which one branch gives way to the next."""
        return np.pi * np.arange(1, self.points) / self.points

    def frequencies(self, wavenumbers: np.ndarray) -> np.ndarray:
        """Of the waves that go right. Their imaginary parts are the rates of growth."""
        modes = self._modes(self.points * wavenumbers)
        fields = modes.shape[1] // self.points
        rows = np.arange(len(modes))  # two fields have each wave both ways
        found = modes[rows, np.abs(modes).argsort()[rows, fields * np.searchsorted(self.edges, wavenumbers)]]
        return np.abs(found.real) + 1j * found.imag

    def _modes(self, phases: np.ndarray) -> np.ndarray:
        """All frequencies (phase, branch), in the order of their real parts."""
        force = 1j * self.force.symbol(phases)
        return np.sort(
            np.linalg.eigvals(np.linalg.solve(self.inertia.symbol(phases), force) if self.inertia else force)
        )


class ReturningWaves(Waves):
    """Of one undamped field, whose frequency climbs through the positive branches and falls back to zero at pi.

    On both ways it passes from branch to branch at the phase where the two come closest.
    """

    @cached_property
    def edges(self) -> np.ndarray:
        closest = [self._closest(branch) for branch in range(self.points // 2, self.points - 1)]
        spans = np.diff([0, *closest]) % (2 * np.pi)
        # The top branch is taken whole, and each of the others as far as the climb left it.
        return np.cumsum([*spans, 2 * np.pi, *2 * np.pi - spans[:0:-1]])[: 2 * len(spans)] / self.points

    def frequencies(self, wavenumbers: np.ndarray) -> np.ndarray:
        passed = np.searchsorted(self.edges, wavenumbers)
        branches = self.points // 2 + np.minimum(passed, len(self.edges) - passed)
        return self._modes(self.points * wavenumbers)[np.arange(len(branches)), branches]

    def _closest(self, branch: int) -> float:
        """The phase at which it comes closest to the one above, by ever finer searches."""
        phase = 0.0
        for reach in np.pi / 16.0 ** np.arange(8):
            phases = phase + np.linspace(-reach, reach, 33)
            phase = phases[np.diff(self._modes(phases).real)[:, branch].argmin()]
        return phase
