"""The model of compatible finite elements."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from numa.amr.mesh import Mesh
from numa.compatible.budget import Budget
from numa.compatible.complex import ROUND_OFF, quadrature
from numa.compatible.dynamics import Dynamics
from numa.compatible.inverse import Inverse
from numa.compatible.pairs import FAMILIES
from numa.compatible.problem import LayeredProblem, Layers
from numa.compatible.remapping import remap
from numa.compatible.space import Space
from numa.compatible.state import State
from numa.compatible.step_limit import StepLimit
from numa.compatible.stepper import Stepper
from numa.compatible.surface import Surface
from numa.compatible.waves import Waves
from numa.cython_kernels.basis import gauss, interpolate, lobatto
from numa.cython_kernels.storage import Array
from numa.errors import InputError, SettingError
from numa.io.quantities import Glossary
from numa.model import Model, Rows
from numa.settings.groups import Method, Time


def bytes_per_element(degree: int, dimension: int, layers: int, tracers: int) -> int:
    """A generous estimate, including factors and the set-up's temporaries. Air has its layers within the elements."""
    points = (3 * degree // 2 + 2) ** 2
    layered = layers * (degree + 1 if dimension == 3 else 1) * (900 + 200 * tracers) * points
    return layered + (1200 * points + 100 * (degree + 2) ** 4) // (3 if dimension == 3 else 1)


class CompatibleModel(Model):
    """Masses have the given `degree`, and vorticity one more. Fields are projected onto polynomials of that degree."""

    def __init__(self, mesh: Mesh, degree: int, method: Method, time: Time, problem: LayeredProblem) -> None:
        self.mesh, self.basis, self._problem, self.dry_depth = mesh, lobatto(max(degree, 1)), problem, problem.dry_depth
        pair = FAMILIES[method.family](degree + 1)
        self._surface = surface = Surface(mesh.footprint, pair, quadrature(pair, method.quadrature == "exact"))
        with mesh.ranks.together(InputError, SettingError):
            self._stack = stack = problem.stack(mesh, degree, surface.rule)
        self._dynamics = dynamics = Dynamics(surface, problem, stack, method.stabilization == "upwind")
        self._state, waves = State(surface, dynamics.kinds, dynamics.layers), Waves(surface, stack)
        self._stepper, self._limit = Stepper(dynamics, waves, time), StepLimit(dynamics, waves, problem, stack)
        self._budget, self._settled, inner = Budget(dynamics, stack), False, gauss(degree)
        projection = (inner.interpolation(surface.rule.nodes).T * surface.rule.weights) / inner.weights[:, None]
        self._to_nodes, self._sampled = inner.interpolation(self.basis.nodes) @ projection, list[list[Array]]()
        self.field_names = self.gauge_names = tuple(self.fields(slice(0)))
        self.glossary, self._tall = Glossary(problem.medium, mesh.coarse.chart), mesh.coarse.layers
        self._widths = [len(vectors) * space.width for space, vectors in self._vectors()]
        self.state_shape = (sum(self._widths) // self._tall,)

    def initialise(self) -> None:
        surface, initial, state = self._surface, self._stack.initial, self._state
        to_density = Inverse(surface.densities, [(1, surface.mass(2))])
        for layer, (mass, velocity) in enumerate(zip(initial.masses, initial.velocity, strict=True)):
            state.velocity[layer] = surface.project(1, velocity, surface.to_flux)
            self._dynamics.flux[layer] = surface.project(1, mass[..., None] * velocity, surface.to_flux)
            for kind, ratio in enumerate((1, *initial.ratios[:, layer])):
                state.densities[kind, layer] = surface.project(2, (mass * ratio)[..., None], to_density)
        self._settle(ROUND_OFF)

    def state(self) -> Iterator[Rows]:
        """A column's coefficients, and the guesses of its next solves, dealt out among its elements."""
        for part in self._chunks():
            columns = slice(part.start // self._tall, -(-part.stop // self._tall))
            rows = np.hstack(
                [
                    space.by_element(one, columns).reshape(-1, n)
                    for (space, one), n in zip(self._vectors(), self._widths, strict=True)
                ]
            )
            yield Rows(
                part,
                {"state": rows.reshape(-1, *self.state_shape)[part.start % self._tall :][: part.stop - part.start]},
            )

    def restore(self, state: np.ndarray, time: float = 0) -> None:
        rows = state[self.mesh.first : self.mesh.first + self.mesh.count].reshape(-1, sum(self._widths))
        for (space, vectors), part in zip(
            self._vectors(), np.split(rows, np.cumsum(self._widths), axis=1), strict=False
        ):
            space.assign(part.reshape(len(rows), len(vectors), space.width), vectors)
        self._settled, self._sampled = False, []

    def step(self, time: float, dt: float) -> int:
        if not self._settled:
            self._settle()
        with np.errstate(all="ignore"):
            iterations = self._stepper.step(self._state, dt)
            self._dynamics.settle(self._state)
            if self._stack.shares is not None:
                remap(self._dynamics, self._budget, self._state, self._stack.shares)
            self._dynamics.diagnose(self._state, self._dynamics.q, self._stepper.tolerances.warm)
        self._sampled, self.stages = [], self._stepper.sweeps
        return iterations

    def longest_step(self) -> float:
        if not self._settled:
            self._settle()
        if math.isnan(longest := self._limit.longest()):
            raise self._blow_up(
                self.field_names,
                lambda name, fields: (fields[name] <= 0) & name.startswith(self._problem.positive),
                "add method.stabilization='upwind' or viscosity; no layer may vanish",
            )
        return longest

    def step_cause(self) -> str:
        return self._limit.cause()

    def fields(self, elements: np.ndarray | slice, names: Sequence[str] | None = None) -> dict[str, np.ndarray]:
        surface, tall = self._surface, self.mesh.coarse.layers
        column, level = np.divmod(np.arange(self.mesh.count)[elements], tall)
        columns, place = np.unique(column, return_inverse=True)
        densities, q = (np.array([surface.unpack(one, columns)[:, 0] for one in arrays]) for arrays in self._sample())
        densities = self._on_nodes(densities / surface.jacobian[columns])
        densities = densities.reshape(self._dynamics.kinds, self._dynamics.layers, *densities.shape[1:])
        velocity = np.array([surface.proxy(1, flux, elements=columns) for flux in self._dynamics.old.flux])
        layers = Layers(
            densities[0],
            densities[1:] / densities[0],
            np.moveaxis(self._on_nodes(np.moveaxis(velocity, -1, 0)), 0, -1),
            self._on_nodes(self._stack.initial.ground[:, columns]),
        )
        fields = self._problem.fields(self.mesh, self.basis, columns, layers, self._on_nodes(q))
        return {name: fields[name][place * tall + level] for name in names or fields}

    def diagnostics(self) -> dict[str, float]:
        totals = self._budget.contents(self._state).sum(axis=1)
        values = dict(zip(("mass", *self._problem.contents), totals, strict=True), energy=self._budget.energy())
        return values | self._budget.spins(self._state) | self._extrema(self.gauge_names)

    def errors(self, time: float) -> dict[str, float]:
        return self._errors(lambda positions: self._problem.exact(positions, time))

    def _settle(self, tolerance: float | None = None) -> None:
        """With a `tolerance`, the potential vorticity is found too."""
        with np.errstate(all="ignore"):
            self._dynamics.settle(self._state)
            if tolerance:
                self._dynamics.diagnose(self._state, self._dynamics.q, tolerance)
        self._settled, self._sampled = True, []

    def _vectors(self) -> list[tuple[Space, np.ndarray]]:
        surface, state, dynamics = self._surface, self._state, self._dynamics
        return [
            (surface.fluxes, state.velocity),
            (surface.densities, state.densities.reshape(-1, surface.densities.size)),
            (surface.fluxes, dynamics.flux),
            (surface.spins, dynamics.q),
        ]

    def _sample(self) -> list[list[Array]]:
        """Every density and the potential vorticity, at the points."""
        if not self._sampled:
            self._sampled = [
                [space.values.evaluate(one, self._surface.array()) for one in vectors]
                for space, vectors in self._vectors()[1::2]
            ]
        return self._sampled

    def _on_nodes(self, values: np.ndarray) -> np.ndarray:
        """From (..., point) to (..., node)."""
        rows = values.reshape(-1, values.shape[-1], 1)
        return interpolate(self._to_nodes, rows, 2).reshape(*values.shape[:-1], self.basis.points**2)
