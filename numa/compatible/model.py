"""The model of compatible finite elements."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from numa.amr.mesh import Mesh
from numa.compatible.budget import Budget
from numa.compatible.complex import ROUND_OFF, quadrature
from numa.compatible.dynamics import Dynamics
from numa.compatible.inverse import Inverse
from numa.compatible.pairs import FAMILIES
from numa.compatible.problem import LayeredProblem
from numa.compatible.remapping import remap
from numa.compatible.rows import ElementRows
from numa.compatible.state import State
from numa.compatible.step_limit import StepLimit
from numa.compatible.stepper import Stepper
from numa.compatible.surface import Surface
from numa.compatible.view import View
from numa.compatible.waves import Waves
from numa.cython_kernels.basis import lobatto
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
        self.mesh = mesh
        self.basis = lobatto(max(degree, 1))
        self._problem = problem
        self.dry_depth = problem.dry_depth
        pair = FAMILIES[method.family](degree + 1)
        self._surface = surface = Surface(mesh.footprint, pair, quadrature(pair, method.quadrature == "exact"))
        with mesh.ranks.together(InputError, SettingError):
            self._stack = stack = problem.stack(mesh, degree, surface.rule)
        self._dynamics = dynamics = Dynamics(surface, problem, stack, method.stabilization == "upwind")
        self._state = state = State(surface, dynamics.kinds, dynamics.layers)
        waves = Waves(surface, stack)
        self._budget = Budget(dynamics, stack)
        self._stepper = Stepper(dynamics, waves, time)
        self._limit = StepLimit(dynamics, waves, problem, stack)
        vectors = state.velocity, state.densities.reshape(-1, surface.densities.size), dynamics.flux, dynamics.q
        spaces = surface.fluxes, surface.densities, surface.fluxes, surface.spins
        self._rows = ElementRows(list(zip(spaces, vectors, strict=True)), mesh.coarse.layers)
        self.state_shape = (self._rows.width,)
        self._settled = False
        self.field_names = self.gauge_names = tuple(self.fields(slice(0)))
        self.glossary = Glossary(problem.medium, mesh.coarse.chart)

    def initialise(self) -> None:
        surface = self._surface
        initial = self._stack.initial
        state = self._state
        to_density = Inverse(surface.densities, [(1, surface.mass(2))])
        for layer, (mass, velocity) in enumerate(zip(initial.masses, initial.velocity, strict=True)):
            state.velocity[layer] = surface.project(1, velocity, surface.to_flux)
            self._dynamics.flux[layer] = surface.project(1, mass[..., None] * velocity, surface.to_flux)
            for kind, ratio in enumerate((1, *initial.ratios[:, layer])):
                state.densities[kind, layer] = surface.project(2, (mass * ratio)[..., None], to_density)
        self._settle(ROUND_OFF)

    def state(self) -> Iterator[Rows]:
        """The coefficients, and the guesses from which the next solves start."""
        return (Rows(part, {"state": self._rows.read(part)}) for part in self._chunks())

    def restore(self, state: np.ndarray, time: float = 0) -> None:
        self._rows.write(state[self.mesh.first : self.mesh.first + self.mesh.count])
        self._settled = False

    def step(self, time: float, dt: float) -> int:
        if not self._settled:
            self._settle()
        with np.errstate(all="ignore"):
            iterations = self._stepper.step(self._state, dt)
        self._settle(self._stepper.tolerances.warm)
        self.stages = self._stepper.sweeps
        return iterations

    def longest_step(self) -> float:
        if not self._settled:
            self._settle()
        if math.isnan(longest := self._limit.longest()):
            raise self._blow_up(
                self.field_names,
                lambda name, fields: (fields[name] <= 0) & name.startswith(self._problem.positive),
                "add viscosity"
                + " or method.stabilization='upwind'" * (not self._dynamics.upwind)
                + "; no layer may vanish",
            )
        return longest

    def step_cause(self) -> str:
        return self._limit.cause()

    def fields(self, elements: np.ndarray | slice, names: Sequence[str] | None = None) -> dict[str, np.ndarray]:
        tall = self.mesh.coarse.layers
        column, level = np.divmod(np.arange(self.mesh.count)[elements], tall)
        columns, place = np.unique(column, return_inverse=True)
        fields = self._problem.fields(
            self.mesh, self.basis, columns, self._view.layers(columns), self._view.spins(columns)
        )
        return {name: fields[name][place * tall + level] for name in names or fields}

    def diagnostics(self) -> dict[str, float]:
        totals = self._budget.contents(self._state).sum(axis=1)
        values = dict(zip(("mass", *self._problem.contents), totals, strict=True), energy=self._budget.energy())
        return values | self._budget.spins(self._state) | self._extrema(self.gauge_names)

    def errors(self, time: float) -> dict[str, float]:
        return self.errors_against(lambda positions: self._problem.exact(positions, time))

    @cached_property
    def _view(self) -> View:
        return View(self._dynamics, self._state, self._stack, self.basis)

    def _settle(self, tolerance: float | None = None) -> None:
        """Makes ready for output and the next step. A new state needs a `tolerance`: its layers are remapped if that is
        due, and its potential vorticity is found. A restored one has had both."""
        dynamics = self._dynamics
        state = self._state
        with np.errstate(all="ignore"):
            dynamics.settle(state)
            if tolerance and self._stack.shares is not None:
                remap(dynamics, self._budget, state, self._stack.shares)
            if tolerance:
                dynamics.diagnose(state, dynamics.q, tolerance)
        self._settled = True
        vars(self).pop("_view", None)
