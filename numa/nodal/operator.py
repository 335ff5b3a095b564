"""A state on one mesh, and the sweeps that advance it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from numa.cython_kernels.basis import filter_matrix
from numa.cython_kernels.diffusion import Gradient, Hyperpotential, Potential
from numa.cython_kernels.filter import Filter, Limit
from numa.cython_kernels.forcing import Forcing
from numa.cython_kernels.limiter import Limiter
from numa.cython_kernels.stage import Stage
from numa.cython_kernels.storage import Array, Coefficients
from numa.cython_kernels.subcells import Subcells
from numa.cython_kernels.survey import Survey
from numa.cython_kernels.sweep import Sweep
from numa.cython_kernels.volume import FORMS
from numa.nodal.discretisation import Discretisation
from numa.nodal.implicit.calm import Calm
from numa.nodal.implicit.stepper import AdditiveStepper
from numa.nodal.layout import chunks
from numa.nodal.problem import Problem
from numa.settings.groups import Method, Time
from numa.stepping.additive import ADDITIVE, Additive
from numa.stepping.runge_kutta import SCHEMES, Scheme

PROJECTION_SWEEPS = 40  # each leaves at most 0.4 of the error at hanging nodes


def scheme_of(time: Time) -> Scheme | Additive:
    return (SCHEMES if time.implicit == "none" else ADDITIVE)[str(time.scheme)]


class _ExplicitStepper(NamedTuple):
    scheme: Scheme
    stage: Stage

    def step(self, dt: float, tolerance: float, prepare: Callable[[float], None]) -> int:
        for stage, share in zip(self.scheme.stages, self.scheme.times, strict=True):
            prepare(share)
            self.stage.advance(stage.state, stage.register, dt)
        return 0


class Operator:
    """Rows are (element, node, value): the state, then the records. Elements are counted as the mesh counts them."""

    def __init__(self, nodal: Discretisation, problem: Problem, method: Method, time: Time) -> None:
        self.nodal, self.slot, equations = nodal, nodal.layout.slot[: nodal.mesh.count], problem.equations
        self.q = nodal.array(nodal.grid.state_nodes, equations.variables)
        self.records = Array(nodal.grid.batches, self.q.nodes, len(equations.record_names))
        self.before_stage, diffusive = _diffusion(nodal, problem, self.q)
        volume = FORMS[method.form](nodal)
        if method.stabilization == "subcell":
            volume = Subcells(nodal, volume)
        self.bounds = problem.bounds if method.limiter == "bounds" else {}
        self._limiter = Limiter(nodal, method.limiter != "none", self.bounds)
        self._problem, scheme = problem, scheme_of(time)
        self._stepper = (
            AdditiveStepper(nodal, Calm(nodal, problem), scheme, time, volume, self.q, diffusive)
            if isinstance(scheme, Additive)
            else _ExplicitStepper(scheme, Stage(nodal, volume, self._limiter, self.q, diffusive))
        )
        self.forcing = Forcing(nodal, self.q) if equations.forced else None
        self.after_step: list[Sweep] = []
        if method.stabilization == "filter":
            matrix = filter_matrix(nodal.basis, method.filter_order, method.filter_strength)
            self.after_step.append(
                Filter(nodal, self._limiter, self.q, matrix, nodal.grid.dimension - (not method.filter_upward))
            )
        self.survey = Survey(nodal, self.q)

    def step(self, time: float, dt: float, tolerance: float) -> int:
        """Returns the iterations of any solves, which stop at `tolerance`."""

        def prepare(share: float) -> None:
            self._problem.prepare(time + share * dt, dt)
            for sweep in self.before_stage:
                sweep.run()

        iterations = self._stepper.step(dt, tolerance, prepare)
        if self.forcing:
            self.forcing.advance(dt)
        for sweep in self.after_step:
            sweep.run()
        return iterations

    def chunks(self) -> Iterator[slice]:
        return chunks(len(self.slot), self.q.nodes)

    def read(self, elements: slice, shared: bool = False) -> np.ndarray:
        """With `shared`, CG's hanging nodes give the values that they follow."""
        slots = self.slot[elements]
        return np.concatenate([self.q.read(self._twins(slots) if shared else slots), self.records.read(slots)], axis=2)

    def write(self, elements: np.ndarray | slice, rows: np.ndarray, shared: bool = False) -> None:
        slots = self.slot[elements]
        self.q.write(self._twins(slots) if shared else slots, rows[..., : self.q.width])
        self.records.write(slots, rows[..., self.q.width :])

    def coefficients(self, stored: Coefficients, elements: np.ndarray | slice) -> np.ndarray:
        slots = self.slot[elements]
        return stored.read(slots, np.broadcast_to(np.arange(stored.nodes), (len(slots), stored.nodes)))

    def finish_restoring(self) -> None:
        """After `write` with `shared`."""
        self._fill_spare_lanes(shared=True)
        if self.nodal.shared:
            self.nodal.shared.constraints.scatter(self.q)

    def project(self) -> None:
        """After `write`: limit the state; for CG, take the nearest continuous one with the same integrals."""
        self._fill_spare_lanes(shared=False)
        sweep, batches = Limit(self.nodal, self._limiter, self.q), self.nodal.grid.batches
        if self.nodal.mesh.conforming or not self.nodal.shared:
            return sweep.run()
        given = self.q.values[:batches].copy()
        for _ in range(PROJECTION_SWEEPS):
            self.q.values[:batches] = given
            sweep.run()

    def _twins(self, slots: np.ndarray) -> np.ndarray:
        return self.nodal.shared.constraints.twins(slots) if self.nodal.shared else slots

    def _fill_spare_lanes(self, shared: bool) -> None:
        layout = self.nodal.layout
        spare = layout.spare
        spare, copied = (self._twins(some) if shared else some for some in (spare, layout.slot[layout.element[spare]]))
        self.q.write(spare, self.q.read(copied))


def _diffusion(nodal: Discretisation, problem: Problem, q: Array) -> tuple[list[Sweep], Array | None]:
    """The sweeps that make the diffusive flux of `q`, and where they leave it."""
    if not (problem.viscosity or problem.hyperviscosity):
        return [], None
    grid, width = nodal.grid, problem.equations.diffused
    potential, flux = nodal.array(grid.nodes, width), Array(grid.batches, grid.dimension * grid.nodes, width)
    sweeps: list[Sweep] = [Potential(nodal, q, potential)]
    if problem.hyperviscosity:
        sweeps.append(Gradient(nodal, potential, flux, 1))
        sweeps.append(Hyperpotential(nodal, potential, flux, problem.viscosity, problem.hyperviscosity))
    return [*sweeps, Gradient(nodal, potential, flux, 1 if problem.hyperviscosity else problem.viscosity, q)], flux
