"""The gravity waves of layers at rest, which an implicit step inverts one vertical mode at a time."""

import math

import numpy as np

from numa.compatible.complex import Complex
from numa.compatible.inverse import Inverse, diagonal
from numa.compatible.problem import Law, Stack
from numa.compatible.state import State
from numa.compatible.surface import Surface
from numa.cython_kernels.basis import gauss, interpolate
from numa.cython_kernels.forms import Form
from numa.cython_kernels.storage import Array
from numa.physics.hamiltonian import Hamiltonian

# The radians by which a mode's shortest wave turns in the implicit time. The sweeps alone follow a slow mode.
IMPLICIT_ABOVE = 0.25
FACTOR_ABOVE = 4
MOST_FACTORED = 8e6  # entries of the elements' matrices on their faces
KEPT = 2  # implicit times whose factors stay in memory


class Waves:
    """The layers have their mean masses and ratios, scaled at each place by the first state's whole column.

    `speeds` are those of the modes where the column is the mean one. All methods are collective.
    """

    def __init__(self, surface: Surface, stack: Stack) -> None:
        self._surface = surface
        initial = stack.initial
        masses = initial.masses if stack.resting is None else stack.resting
        self.active = 1 + (stack.law.buoyancies is None)
        self._area = surface.totals([surface.volumes])[0]

        def means(values: np.ndarray) -> np.ndarray:
            return surface.totals(list(values * surface.volumes)) / self._area

        self.means = np.array([means(masses * ratio) for ratio in (1, *initial.ratios[: self.active - 1])])
        self.masses = self.means[0]
        depth = masses.sum(axis=0) / self.means[0].sum()
        self._pressure = _pressures(stack.law, self.means, means(initial.ground[:1])[0])
        root = np.sqrt(self.masses)
        squares, shapes = np.linalg.eigh(root[:, None] * (self._pressure * self.means).sum(axis=1) / root)
        self.speeds = np.sqrt(squares.clip(0))
        self._to_modes = shapes.T * root
        self._from_modes = shapes / root[:, None]
        # The sweeps correct these matrices, so they take the fewest points that are exact on straight elements.
        wide, narrow = (Complex(surface.mesh, surface.pair, gauss(surface.pair.order - fewer)) for fewer in (0, 1))
        lightness = interpolate(surface.rule.linear_interpolation(wide.rule.nodes), 1 / depth[..., None], 2)[..., 0]
        self._inertia = wide.mass(1, lightness)
        self._spreading = Form(narrow.spaces[1].slopes, narrow.mass_weights(2), narrow.spaces[1].slopes)
        plain, light = (diagonal(wide.spaces[1], weights) for weights in (wide.mass_weights(1), self._inertia.weights))
        self._shallowness = light / np.where(plain > 0, plain, 1)
        self.wavenumber = surface.wavenumbers.waves * surface.greatest(surface.stiffness * np.sqrt(depth))
        self._small = surface.mesh.total * surface.fluxes.outer.sum() ** 2 <= MOST_FACTORED
        self._bulk = surface.mass(2)
        self._inverses: dict[float, list[Inverse]] = {}

    def solve(
        self, time: float, force_parts: np.ndarray, excess: np.ndarray, tolerance: float
    ) -> tuple[np.ndarray, np.ndarray, int]:
        """The changes (layer, entry) of velocity and of mass flux that solve (1 - time L) change = residual, and the
        iterations. The residual is `force_parts`, which is spent, and the `excess` of the active densities."""
        pressures = self._pressure.reshape(len(self.masses), -1) @ excess.reshape(self.means.size, -1)
        for pressure, part in zip(pressures, force_parts, strict=True):
            self._surface.pressure.add(pressure, part, time)
        parts = self._to_modes @ force_parts
        modes = np.zeros_like(force_parts)
        solves = zip(self._inverses_for(time), parts, modes, strict=True)
        iterations = max(inverse.solve(part, mode, tolerance) for inverse, part, mode in solves)
        changes = self._from_modes @ modes
        return changes * self._shallowness, changes * self.masses[:, None], iterations

    def weighed(self, change: State) -> np.ndarray:
        """This rank's part of a product with which the square of a `change` is its share of the waves' energy."""
        surface = self._surface
        out = State(self._surface, *change.densities.shape[:2])
        for layer, share in enumerate(self.masses / self.masses.sum() / self._area):
            surface.inertia.add(change.velocity[layer], out.velocity[layer], share / self.speeds.max() ** 2)
            for kind, vector in enumerate(change.densities[:, layer]):
                typical = self.means[kind if kind < self.active else 0, layer]
                self._bulk.add(vector, out.densities[kind, layer], share / typical**2)
        return out.values

    def _inverses_for(self, time: float) -> list[Inverse]:
        surface = self._surface
        self._inverses[time] = self._inverses.pop(time, []) or [
            Inverse(
                surface.fluxes,
                [(1, self._inertia), (reach**2, self._spreading)][: 1 + (reach * self.wavenumber > IMPLICIT_ABOVE)],
                surface.walls,
                factored=self._small and reach * self.wavenumber > FACTOR_ABOVE,
            )
            for reach in time * self.speeds
        ]
        self._inverses = dict(list(self._inverses.items())[-KEPT:])
        return self._inverses[time]


def _pressures(law: Law, means: np.ndarray, start: float) -> np.ndarray:
    """How each layer's dH/dm + c dH/dC answers a change (kind, layer) of the densities, by probing the Hamiltonian."""
    layers = means.shape[1]
    count = 2 * means.size
    nudges = 1e-5 * np.diag(means.ravel()).reshape(*means.shape, -1)

    def arrays(values: np.ndarray) -> list[Array]:
        made = [Array(1, 1, count) for _ in values]
        for array, row in zip(made, values, strict=True):
            array.values[:] = np.reshape(row, (-1, 1))
        return made

    states = [arrays(kind) for kind in means[..., None] + np.concatenate([nudges, -nudges], axis=2)]
    mass = states[0]
    content = states[-1]
    by_mass = arrays(0 * means[0])
    by_content = arrays(0 * means[0])
    thinning, first, floor = arrays(np.array([1, start, 0]))
    hamiltonian = Hamiltonian(np.ones(count), thinning, first, floor, *law)
    hamiltonian.derive(mass, mass, content, content, by_mass, by_content)
    found = np.array([[array.values[0, 0, :, 0] for array in each] for each in (by_mass, by_content)])
    up, down = np.split((found[: len(means)] * (means / means[0])[..., None]).sum(axis=0), 2, axis=1)
    return (up - down).reshape(layers, *means.shape) / (2e-5 * means)


def rounded(time: float) -> float:
    """To a ladder of four steps an octave, so that a step that changes a little needs no new factors."""
    return 2 ** (round(4 * math.log2(time)) / 4)
