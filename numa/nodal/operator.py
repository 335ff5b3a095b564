"""A state on one mesh, and the sweeps that advance it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from numa.cython_kernels.basis import filter_matrix
from numa.cython_kernels.filter import Filter, Limit
from numa.cython_kernels.forcing import Forcing
from numa.cython_kernels.stage import Stage
from numa.cython_kernels.storage import LANE_COUNT, Array, Coefficients
from numa.cython_kernels.subcells import Subcells
from numa.cython_kernels.sums import Closing
from numa.cython_kernels.survey import Survey
from numa.cython_kernels.sweep import Sweep
from numa.cython_kernels.volume import FORMS
from numa.nodal.bounds import Bounds
from numa.nodal.discretisation import Discretisation
from numa.nodal.implicit.calm import Calm
from numa.nodal.implicit.stepper import AdditiveStepper
from numa.nodal.layout import chunks
from numa.nodal.mixing import mixing_of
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
    """Rows are (element, node, value): the state, then the records. Elements are counted as the mesh counts them.

    `changes` counts those of the state, for whoever remembers something of it.
    """

    def __init__(self, nodal: Discretisation, problem: Problem, method: Method, time: Time) -> None:
        self.nodal = nodal
        self.slot = nodal.layout.slot[: nodal.mesh.count]
        equations = problem.equations
        self.q = nodal.array(nodal.grid.state_nodes, equations.variables)
        self.records = Array(nodal.grid.batches, self.q.nodes, len(equations.record_names))
        self._mixing = mixing_of(nodal, problem, method, self.q)
        self.bounds = Bounds(nodal, problem, method, self.q)
        volume = FORMS[method.form](nodal)
        limiter = self.bounds.limiter
        if method.stabilization == "subcell":
            volume = Subcells(nodal, volume)
        self._problem = problem
        scheme = scheme_of(time)
        diffusive = self._mixing.flux if self._mixing else None
        self._stepper = (
            AdditiveStepper(nodal, Calm(nodal, problem), scheme, time, volume, self.q, diffusive)
            if isinstance(scheme, Additive)
            else _ExplicitStepper(scheme, Stage(nodal, volume, limiter, self.q, diffusive))
        )
        self._holds_mixing = time.mixing == "step"
        self._after_stages: Sweep | None = None
        if method.stabilization == "filter":
            matrix = filter_matrix(nodal.basis, method.filter_order, method.filter_strength)
            directions = nodal.grid.dimension - (not method.filter_upward)
            self._after_stages = Filter(nodal, limiter, self.q, matrix, directions)
        elif method.limiter != "none" and isinstance(scheme, Additive):
            self._after_stages = Limit(nodal, limiter, self.q)
        self._forcing = Forcing(nodal, self.q, self.records, self._ground_areas()) if equations.forced else None
        self.survey = Survey(nodal, self.q)
        self.changes = 0
        self._eddies = (-1, 0.0)

    def step(self, time: float, dt: float, tolerance: float) -> int:
        """Returns the iterations of any solves, which stop at `tolerance`."""
        sweeps = list(self._mixing.sweeps) if self._mixing else []

        def prepare(share: float) -> None:
            self._problem.prepare(time + share * dt, dt)
            for sweep in sweeps:
                sweep.run()
            if self._holds_mixing:
                sweeps.clear()

        self.eddies()
        self.changes += 1
        iterations = self._stepper.step(dt, tolerance, prepare)
        if self._after_stages:
            self._after_stages.run()
        if self._forcing:
            self._forcing.advance(dt)
        self.bounds.repair()
        self._problem.prepare(time + dt, dt)
        return iterations

    def eddies(self) -> float:
        """As `Mixing.measure`, once for each state."""
        if self._mixing and self._eddies[0] != self.changes:
            self._eddies = self.changes, self._mixing.measure()
        return self._eddies[1]

    def chunks(self) -> Iterator[slice]:
        return chunks(len(self.slot), self.q.nodes)

    def read(self, elements: slice, shared: bool = False) -> np.ndarray:
        """With `shared`, CG's hanging nodes give the values that they follow."""
        slots = self.slot[elements]
        return np.concatenate([self.q.read(self._twins(slots) if shared else slots), self.records.read(slots)], axis=2)

    def write(self, elements: np.ndarray | slice, rows: np.ndarray, shared: bool = False) -> None:
        slots = self.slot[elements]
        self.changes += 1
        self.q.write(self._twins(slots) if shared else slots, rows[..., : self.q.width])
        self.records.write(slots, rows[..., self.q.width :])

    def coefficients(self, stored: Coefficients, elements: np.ndarray | slice) -> np.ndarray:
        slots = self.slot[elements]
        return stored.read(slots, np.broadcast_to(np.arange(stored.nodes), (len(slots), stored.nodes)))

    def saved(self, elements: slice, loose: list[int]) -> np.ndarray:
        """All that `restore` needs: the shared rows, and again the variables that are `loose` at hanging nodes."""
        return np.dstack([self.read(elements, shared=True), self.q.read(self.slot[elements])[..., loose]])

    def restore(self, saved: Callable[[slice], np.ndarray], loose: list[int]) -> None:
        width = self.q.width + self.records.width
        for part in self.chunks():
            self.write(part, saved(part)[..., :width], shared=True)
        self._fill_spare_lanes(shared=True)
        if self.nodal.shared:
            self.nodal.shared.constraints.scatter(self.q)
        for part in self.chunks() if loose else ():
            rows = self.read(part)
            rows[..., loose] = saved(part)[..., width:]
            self.write(part, rows)
        self._fill_spare_lanes(shared=False)
        self.changes += 1

    def project(self) -> None:
        """After `write`: limit the state; for CG, take the nearest continuous one with the same integrals."""
        self._fill_spare_lanes(shared=False)
        nodal = self.nodal
        hangs = self.nodal.closing_sweeps > 1
        Limit(nodal, self.bounds.limiter, self.q, closed=not hangs).run()
        if hangs:
            given = nodal.array(self.q.nodes, self.q.width)
            given.swap(self.q)
            Closing(nodal, given, self.q, PROJECTION_SWEEPS).run()
        self.bounds.repair()
        self.changes += 1

    def _twins(self, slots: np.ndarray) -> np.ndarray:
        return self.nodal.shared.constraints.twins(slots) if self.nodal.shared else slots

    def _fill_spare_lanes(self, shared: bool) -> None:
        layout = self.nodal.layout
        spare = layout.spare
        spare, copied = (self._twins(some) if shared else some for some in (spare, layout.slot[layout.element[spare]]))
        self.q.write(spare, self.q.read(copied))

    def _ground_areas(self) -> Array:
        nodal = self.nodal
        layers = self.nodal.mesh.coarse.layers
        areas = Array(nodal.grid.batches // layers, self.q.nodes // nodal.basis.points, 1)
        if nodal.equations.sheds:
            lowest = nodal.layout.owned.reshape(-1, layers, LANE_COUNT)[:, 0].ravel()
            areas.write(np.arange(len(lowest)), nodal.ground_areas(lowest)[..., None])
        return areas
