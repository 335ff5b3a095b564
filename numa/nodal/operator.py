"""The state on one mesh, and the terms of its equations."""

from collections.abc import Callable, Iterator, Sequence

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
from numa.nodal.diffusion import make_diffusion
from numa.nodal.discretisation import Discretisation
from numa.nodal.forcing import MeshForcing
from numa.nodal.problem import NodalProblem
from numa.nodal.process import CompiledProcess
from numa.nodal.tracer_bounds import TracerBounds
from numa.settings.groups import MethodSettings

PROJECTION_MASS_ITERATIONS = 40  # each leaves at most 0.4 of the error at hanging nodes


class NodalOperator:
    """The state `q`, the `accumulated` fields, and the spatial operators with which a stepper advances them.

    The accumulated fields are the equations' running diagnostics, such as maxima, or else the processes'
    `surface_fields`, which are repeated all the way up a column. Both arrays are read and written as rows (element,
    node, value), with the state first, and with elements numbered as the mesh numbers them. `state_version` rises
    whenever the state changes, so that values derived from it can be cached.
    """

    def __init__(
        self,
        discretisation: Discretisation,
        problem: NodalProblem,
        method: MethodSettings,
        surface_fields: Sequence[str],
    ) -> None:
        self.discretisation = discretisation
        self.problem = problem
        self.slot = discretisation.layout.slot[: discretisation.mesh.count]
        equations = problem.equations
        self.q = discretisation.array(discretisation.grid.state_nodes, equations.variables)
        self.surface_fields = tuple(surface_fields)
        self.accumulated_names = (*equations.accumulated_diagnostic_names, *surface_fields)
        self.accumulated = Array(discretisation.grid.batches, self.q.nodes, len(self.accumulated_names))
        self.forcing = MeshForcing(discretisation, problem)
        self.diffusion = make_diffusion(discretisation, problem, method, self.q)
        self.bounds = TracerBounds(discretisation, problem, method, self.q)
        self.volume = FORMS[method.form](discretisation)
        if "subcell" in method.stabilization:
            self.volume = SubcellFiniteVolumes(discretisation, self.volume)
        self.filter: Sweep | None = None
        if "filter" in method.stabilization:
            matrix = filter_matrix(discretisation.basis, method.filter_order, method.filter_strength)
            directions = discretisation.grid.dimension if method.filter_upward else discretisation.grid.dimension - 1
            self.filter = ModalFilter(discretisation, self.bounds.limiter, self.q, matrix, directions)
        self.column_processes = [
            self._column_sweep(process) for process in problem.processes if process.acts_on_columns
        ]
        self.reductions = StateReductions(discretisation, self.q)
        self.state_version = 0
        self._cached_eddy_rate = (-1, 0.0)  # the state's version, and its rate

    def set_time(self, time: float) -> None:
        """Bring all that is prescribed to this `time`. Every rank must call it."""
        self.set_stage_time(time)
        self.forcing.raise_failure()

    def set_stage_time(self, time: float) -> None:
        """Do as `set_time` does without communicating. The next call of that reports any failure."""
        self.problem.set_time(time)
        self.forcing.update(time)

    def accumulate_diagnostics(self, time: float) -> None:
        if self.problem.equations.accumulated_diagnostic_names:
            self.reductions.accumulate_diagnostics(time, self.accumulated)

    def eddy_diffusion_rate(self) -> float:
        """Update the eddy viscosity, once for each state, and return its largest rate of diffusion (1/s)."""
        if self.diffusion and self._cached_eddy_rate[0] != self.state_version:
            self._cached_eddy_rate = self.state_version, self.diffusion.update_eddy_viscosity()
        return self._cached_eddy_rate[1]

    def chunks(self) -> Iterator[slice]:
        return chunks(len(self.slot), self.q.nodes)

    def read(self, elements: slice, at_masters: bool = False) -> np.ndarray:
        """Return the rows of `elements`. With `at_masters`, CG's hanging nodes give their masters' values."""
        slots = self.slot[elements]
        return np.concatenate(
            [self.q.read(self._master_slots(slots) if at_masters else slots), self.accumulated.read(slots)],
            axis=2,
        )

    def write(self, elements: np.ndarray | slice, rows: np.ndarray, at_masters: bool = False) -> None:
        """Set the rows of `elements`. With `at_masters`, the values at CG's hanging nodes go to their masters."""
        slots = self.slot[elements]
        self.state_version += 1
        self.q.write(self._master_slots(slots) if at_masters else slots, rows[..., : self.q.width])
        self.accumulated.write(slots, rows[..., self.q.width :])

    def coefficients(self, stored: Coefficients, elements: np.ndarray | slice) -> np.ndarray:
        """Read `stored` coefficients at every node of `elements`, as (element, node, value)."""
        slots = self.slot[elements]
        return stored.read(slots, np.broadcast_to(np.arange(stored.nodes), (len(slots), stored.nodes)))

    def restart_rows(self, elements: slice, unconstrained: list[int]) -> np.ndarray:
        """Return what `restore` needs: the master rows, then the variables `unconstrained` at hanging nodes."""
        return np.dstack([self.read(elements, at_masters=True), self.q.read(self.slot[elements])[..., unconstrained]])

    def restore(self, read_rows: Callable[[slice], np.ndarray], unconstrained: list[int]) -> None:
        """Restore the state, bit for bit, from a function that gives the `restart_rows` of any slice of elements."""
        width = self.q.width + self.accumulated.width
        for chunk in self.chunks():
            self.write(chunk, read_rows(chunk)[..., :width], at_masters=True)
        self._fill_spare_lanes(at_masters=True)
        if self.discretisation.shared_nodes:
            self.discretisation.shared_nodes.constraints.scatter(self.q)
        if unconstrained:
            for chunk in self.chunks():
                rows = self.read(chunk)
                stored = read_rows(chunk)[..., width:]  # NaN in a branch from a run that had no limiter
                rows[..., unconstrained] = np.where(np.isnan(stored), rows[..., unconstrained], stored)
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

    def _column_sweep(self, process: CompiledProcess) -> ColumnPhysicsSweep:
        discretisation = self.discretisation
        layers = discretisation.layers
        areas = Array(discretisation.grid.batches // layers, self.q.nodes // discretisation.basis.points, 1)
        precipitation_index = -1
        if process.precipitation:
            precipitation_index = self.accumulated_names.index(process.precipitation)
            lowest = discretisation.layout.owned.reshape(-1, layers, LANE_COUNT)[:, 0].ravel()
            areas.write(np.arange(len(lowest)), discretisation.ground_areas(lowest)[..., None])
        kernel = process.kernel(self.problem.equations)
        return ColumnPhysicsSweep(discretisation, kernel, self.q, self.accumulated, precipitation_index, areas)
