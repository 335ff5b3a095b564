"""An operator holds the state on one mesh, and the sweeps that advance it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from numa.core.batches import chunks
from numa.cython_kernels.core.basis import filter_matrix
from numa.cython_kernels.core.storage import LANE_COUNT, Array, Coefficients
from numa.cython_kernels.nodal.projection import ContinuousProjection
from numa.cython_kernels.nodal.reductions import StateReductions
from numa.cython_kernels.nodal.sweep import Sweep
from numa.cython_kernels.nodal.volume import FORMS
from numa.cython_kernels.stabilisation.filter import LimiterSweep, ModalFilter
from numa.cython_kernels.stabilisation.subcells import SubcellFiniteVolumes
from numa.cython_kernels.stepping.column_physics import ColumnPhysicsSweep
from numa.cython_kernels.stepping.stage import Stage
from numa.nodal.diffusion import make_diffusion
from numa.nodal.discretisation import Discretisation
from numa.nodal.implicit.reference_waves import ReferenceWaveCoefficients
from numa.nodal.implicit.stepper import NodalImexStepper
from numa.nodal.problem import NodalProblem
from numa.nodal.tracer_bounds import TracerBounds
from numa.numerics.imex import IMEX_SCHEMES, ImexRungeKutta
from numa.numerics.runge_kutta import EXPLICIT_SCHEMES, ExplicitRungeKutta
from numa.settings.groups import MethodSettings, TimeSettings

PROJECTION_MASS_ITERATIONS = 40  # each leaves at most 0.4 of the error at hanging nodes


def time_scheme(time: TimeSettings) -> ExplicitRungeKutta | ImexRungeKutta:
    """Return the explicit or IMEX Runge-Kutta scheme that the settings name."""
    return (EXPLICIT_SCHEMES if time.implicit == "none" else IMEX_SCHEMES)[str(time.scheme)]


class _ExplicitStepper(NamedTuple):
    scheme: ExplicitRungeKutta
    stage: Stage

    def step(self, dt: float, tolerance: float, prepare: Callable[[float], None]) -> int:
        for stage, fraction in zip(self.scheme.stages, self.scheme.times, strict=True):
            prepare(fraction)
            self.stage.advance(stage.state, stage.register, dt)
        return 0


class NodalOperator:
    """This holds the state `q` and the `accumulated_diagnostics`, and advances them by steps.

    They are read and written as rows (element, node, value), with the state first, and with elements numbered as the
    mesh numbers them. `state_version` rises whenever the state changes, so that values derived from it can be cached.
    """

    def __init__(
        self, discretisation: Discretisation, problem: NodalProblem, method: MethodSettings, time: TimeSettings
    ) -> None:
        self.discretisation = discretisation
        self.slot = discretisation.layout.slot[: discretisation.mesh.count]
        equations = problem.equations
        self.q = discretisation.array(discretisation.grid.state_nodes, equations.variables)
        self.accumulated_diagnostics = Array(
            discretisation.grid.batches, self.q.nodes, len(equations.accumulated_diagnostic_names)
        )
        self._mixing = make_diffusion(discretisation, problem, method, self.q)
        self.bounds = TracerBounds(discretisation, problem, method, self.q)
        volume = FORMS[method.form](discretisation)
        limiter = self.bounds.limiter
        if method.stabilization == "subcell":
            volume = SubcellFiniteVolumes(discretisation, volume)
        self._problem = problem
        scheme = time_scheme(time)
        diffusive = self._mixing.flux if self._mixing else None
        self._stepper = (
            NodalImexStepper(
                discretisation,
                ReferenceWaveCoefficients(discretisation, problem),
                scheme,
                time,
                volume,
                self.q,
                diffusive,
            )
            if isinstance(scheme, ImexRungeKutta)
            else _ExplicitStepper(scheme, Stage(discretisation, volume, limiter, self.q, diffusive))
        )
        self._freezes_diffusion = time.mixing == "step"
        self._after_stages: Sweep | None = None
        if method.stabilization == "filter":
            matrix = filter_matrix(discretisation.basis, method.filter_order, method.filter_strength)
            directions = discretisation.grid.dimension if method.filter_upward else discretisation.grid.dimension - 1
            self._after_stages = ModalFilter(discretisation, limiter, self.q, matrix, directions)
        elif method.limiter != "none" and isinstance(scheme, ImexRungeKutta):
            self._after_stages = LimiterSweep(discretisation, limiter, self.q)
        self._forcing = (
            ColumnPhysicsSweep(discretisation, self.q, self.accumulated_diagnostics, self._ground_areas())
            if equations.has_column_physics
            else None
        )
        self.reductions = StateReductions(discretisation, self.q)
        self.state_version = 0
        self._cached_eddy_rate = (-1, 0.0)  # the state's version, and its rate

    def step(self, time: float, dt: float, tolerance: float) -> int:
        """Advance by `dt`: the stages, any filter or limiter, the column physics, and then the mass fixer.

        Return the iterations of any implicit solves, which stop at `tolerance`. Every rank must call it.
        """
        sweeps = list(self._mixing.sweeps) if self._mixing else []

        def prepare(fraction: float) -> None:
            self._problem.prepare(time + fraction * dt, dt)
            for sweep in sweeps:
                sweep.run()
            if self._freezes_diffusion:
                sweeps.clear()

        self.eddy_diffusion_rate()
        self.state_version += 1
        iterations = self._stepper.step(dt, tolerance, prepare)
        if self._after_stages:
            self._after_stages.run()
        if self._forcing:
            self._forcing.advance(dt)
        self.bounds.fix_mass()
        self._problem.prepare(time + dt, dt)
        return iterations

    def eddy_diffusion_rate(self) -> float:
        """Update the eddy viscosity, once for each state, and return its largest rate of diffusion (1/s)."""
        if self._mixing and self._cached_eddy_rate[0] != self.state_version:
            self._cached_eddy_rate = self.state_version, self._mixing.update_eddy_viscosity()
        return self._cached_eddy_rate[1]

    def chunks(self) -> Iterator[slice]:
        return chunks(len(self.slot), self.q.nodes)

    def read(self, elements: slice, at_masters: bool = False) -> np.ndarray:
        """Return the rows of `elements`. With `at_masters`, CG's hanging nodes give their masters' values."""
        slots = self.slot[elements]
        return np.concatenate(
            [self.q.read(self._master_slots(slots) if at_masters else slots), self.accumulated_diagnostics.read(slots)],
            axis=2,
        )

    def write(self, elements: np.ndarray | slice, rows: np.ndarray, at_masters: bool = False) -> None:
        """Set the rows of `elements`. With `at_masters`, the values at CG's hanging nodes go to their masters."""
        slots = self.slot[elements]
        self.state_version += 1
        self.q.write(self._master_slots(slots) if at_masters else slots, rows[..., : self.q.width])
        self.accumulated_diagnostics.write(slots, rows[..., self.q.width :])

    def coefficients(self, stored: Coefficients, elements: np.ndarray | slice) -> np.ndarray:
        """Read `stored` coefficients at every node of `elements`, as (element, node, value)."""
        slots = self.slot[elements]
        return stored.read(slots, np.broadcast_to(np.arange(stored.nodes), (len(slots), stored.nodes)))

    def restart_rows(self, elements: slice, unconstrained: list[int]) -> np.ndarray:
        """Return what `restore` needs: the master rows, then the variables `unconstrained` at hanging nodes."""
        return np.dstack([self.read(elements, at_masters=True), self.q.read(self.slot[elements])[..., unconstrained]])

    def restore(self, read_rows: Callable[[slice], np.ndarray], unconstrained: list[int]) -> None:
        """Restore the state, bit for bit, from a function that gives the `restart_rows` of any slice of elements."""
        width = self.q.width + self.accumulated_diagnostics.width
        for chunk in self.chunks():
            self.write(chunk, read_rows(chunk)[..., :width], at_masters=True)
        self._fill_spare_lanes(at_masters=True)
        if self.discretisation.shared_nodes:
            self.discretisation.shared_nodes.constraints.scatter(self.q)
        if unconstrained:
            for chunk in self.chunks():
                rows = self.read(chunk)
                rows[..., unconstrained] = read_rows(chunk)[..., width:]
                self.write(chunk, rows)
        self._fill_spare_lanes(at_masters=False)
        self.state_version += 1

    def project(self) -> None:
        """Make a state that was set by `write` admissible. Every rank must call it.

        It is limited and, for CG, projected onto the nearest continuous state with the same integrals.
        """
        self._fill_spare_lanes(at_masters=False)
        discretisation = self.discretisation
        has_hanging_nodes = self.discretisation.mass_iterations > 1
        LimiterSweep(discretisation, self.bounds.limiter, self.q, continuous=not has_hanging_nodes).run()
        if has_hanging_nodes:
            discontinuous = discretisation.array(self.q.nodes, self.q.width)
            discontinuous.swap(self.q)
            ContinuousProjection(discretisation, discontinuous, self.q, PROJECTION_MASS_ITERATIONS).run()
        self.bounds.fix_mass()
        self.state_version += 1

    def _master_slots(self, slots: np.ndarray) -> np.ndarray:
        """Replace the slots of CG's elements with hanging nodes by those that hold their master values."""
        return (
            self.discretisation.shared_nodes.constraints.master_slots(slots)
            if self.discretisation.shared_nodes
            else slots
        )

    def _fill_spare_lanes(self, at_masters: bool) -> None:
        """Copy into each spare lane the element that it repeats."""
        layout = self.discretisation.layout
        spare = layout.spare
        copied = layout.slot[layout.element[spare]]
        if at_masters:
            spare = self._master_slots(spare)
            copied = self._master_slots(copied)
        self.q.write(spare, self.q.read(copied))

    def _ground_areas(self) -> Array:
        discretisation = self.discretisation
        layers = self.discretisation.mesh.coarse.layers
        areas = Array(discretisation.grid.batches // layers, self.q.nodes // discretisation.basis.points, 1)
        if discretisation.equations.precipitates:
            lowest = discretisation.layout.owned.reshape(-1, layers, LANE_COUNT)[:, 0].ravel()
            areas.write(np.arange(len(lowest)), discretisation.ground_areas(lowest)[..., None])
        return areas
