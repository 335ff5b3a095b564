"""The CG/DG model."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from numa.amr.mesh import Columns, Mesh
from numa.amr.refinement import Change
from numa.errors import InputError
from numa.io.quantities import Glossary
from numa.model import AdaptiveModel, Evaluated, Rows
from numa.nodal.bounds import bounds_of
from numa.nodal.discretisation import Discretisation
from numa.nodal.finest import Finest
from numa.nodal.moving import pack, unpack
from numa.nodal.operator import Operator, scheme_of
from numa.nodal.problem import Problem
from numa.nodal.space import Space
from numa.nodal.step_limit import StepLimit
from numa.nodal.vorticity import vorticity
from numa.settings.groups import Method, Time

TOLERANCES = 1e-13, 1e-3  # the range of the default one


def space_of(method: Method, time: Time, degree: int) -> Space:
    return Space(degree, method.space == "cg", method.quadrature == "exact", time.implicit)


def bytes_per_element(space: Space, dimension: int, tracers: int, diffuses: bool, adapts: bool) -> int:
    """A generous estimate, for curved elements and including the set-up's temporaries."""
    per_node = 16 * (dimension + 3) + (130 if space.continuous else 50) + 200 * adapts
    per_node += {"none": 0, "vertical": 750, "schur": 850, "full": 950}[space.implicit]
    per_quadrature_node = 8 * (5 * dimension + 20 + 4 * (dimension + 1) * diffuses)
    size = per_node * space.basis.points**dimension + per_quadrature_node * space.quadrature.points**dimension
    return 1500 + size + size * tracers // 8


class NodalModel(AdaptiveModel):
    """Its mesh may be refined by up to `levels`."""

    def __init__(self, mesh: Mesh, degree: int, method: Method, time: Time, problem: Problem, levels: int) -> None:
        self._space = space = space_of(method, time, degree)
        self._problem = problem
        self._method = method
        self._time = time
        equations = problem.equations
        self.basis = space.basis
        self.stages = scheme_of(time).evaluations
        self.dry_depth = problem.dry_depth
        self._at_ground = problem.at_ground if isinstance(mesh, Columns) else {}
        self.gauge_names = (*problem.fields, *self._at_ground, *equations.record_names)
        self.field_names = self.gauge_names + problem.spins
        self.flow_names = problem.flow_names or problem.fields
        self.telling_field = problem.telling_field
        self.forced = problem.forced
        self.glossary = Glossary(problem.medium, mesh.coarse.chart, own=dict.fromkeys(problem.own_names, ""))
        self._loose = list(bounds_of(problem, method)) if space.continuous and levels else []
        width = equations.variables + len(equations.record_names) + len(self._loose)
        self.state_shape = self.basis.points**mesh.dimension, width
        self._finest = Finest(mesh.coarse, levels, space, problem) if levels else None
        self._limit = StepLimit(mesh, space, method, time, problem)
        self.remesh(mesh)

    def remesh(self, mesh: Mesh) -> None:
        problem = self._problem
        vars(self).pop("_operator", None)  # so that two are never in memory
        nodal = Discretisation(mesh, self._space, problem, self._finest)
        self.mesh = mesh
        self._operator = Operator(nodal, problem, self._method, self._time)
        self._longest = -1, math.nan

    def adapt(self, change: Change, time: float) -> float:
        before = self._mass()
        rows = pack(self._operator, self._problem, change)
        self.remesh(change.mesh)
        unpack(rows, self._operator, self._problem, change)
        self._operator.project()
        self._record(time)
        return self._mass() - before

    def initialise(self) -> None:
        operator = self._operator
        with self.mesh.ranks.together(InputError):
            for part in operator.chunks():
                aux = operator.coefficients(operator.nodal.grid.state_aux, part)
                operator.q.write(operator.slot[part], self._problem.initial(self.mesh.positions(part, self.basis), aux))
        operator.project()
        operator.records.values[:] = self._problem.unrecorded
        self._record(0)

    def state(self) -> Iterator[Rows]:
        return (Rows(part, {"state": self._operator.saved(part, self._loose)}) for part in self._operator.chunks())

    def restore(self, state: np.ndarray, time: float = 0) -> None:
        first = self.mesh.first
        self._operator.restore(lambda part: state[first + part.start : first + part.stop], self._loose)
        self._problem.prepare(time, math.inf)

    def step(self, time: float, dt: float) -> int:
        iterations = self._operator.step(time, dt, self._tolerance(dt))
        self._record(time + dt)
        return iterations

    def force(self, changes: Evaluated, time: float) -> None:
        operator = self._operator
        problem = self._problem
        with self.mesh.ranks.together(InputError):
            for part in operator.chunks():
                aux = operator.coefficients(operator.nodal.grid.state_aux, part)
                slots = operator.slot[part]
                given = self.fields(part, problem.fields), changes(part), self.mesh.positions(part, self.basis), aux
                operator.q.write(slots, operator.q.read(slots) + problem.increment(*given))
        operator.project()

    def longest_step(self) -> float:
        if math.isnan(longest := self._surveyed()):
            problem = self._problem
            raise self._blow_up(
                problem.fields, lambda name, fields: (fields[name] < 0) & (name in problem.positive), problem.remedy
            )
        return longest

    def step_cause(self) -> str:
        return self._limit.cause(self._operator)

    def fields(self, elements: np.ndarray | slice, names: Sequence[str] | None = None) -> dict[str, np.ndarray]:
        operator = self._operator
        problem = self._problem
        names = names or self.field_names
        slots = operator.slot[elements]
        equations = problem.equations
        values = dict(zip(equations.field_names, operator.survey.fields(slots), strict=True))
        values.update(zip(equations.record_names, operator.records.read(slots).transpose(2, 0, 1), strict=True))
        for name in self._at_ground.keys() & set(names):
            index = np.arange(self.mesh.count)[elements]
            lowest = self.fields(index - index % self.mesh.coarse.layers, [self._at_ground[name]])[
                self._at_ground[name]
            ]
            values[name] = np.tile(lowest[:, : lowest.shape[1] // self.basis.points], self.basis.points)
        if set(names) & set(problem.spins):
            positions = self.mesh.positions(elements, self.basis)
            values["vorticity"] = vorticity(self.mesh.coarse, self.basis, positions, values)
            values |= problem.derived(values, positions)
        return {name: values[name] for name in names}

    def wave_speed(self, fields: Mapping[str, np.ndarray]) -> np.ndarray:
        return self._problem.wave_speed(fields)

    def diagnostics(self) -> dict[str, float]:
        equations = self._problem.equations
        ranks = self.mesh.ranks
        names = equations.field_names
        integral, low, high = self._operator.survey.statistics().read(self._operator.slot).transpose(1, 2, 0)
        values = {name: ranks.total(integral[names.index(field)]) for name, field in self._problem.integrals.items()}
        ranges = {name: (low[names.index(name)], high[names.index(name)]) for name in self._problem.fields}
        if on_ground := (*self._at_ground, *equations.record_names[: equations.sheds]):
            lowest = np.arange(0, self.mesh.count, self.mesh.coarse.layers)
            ground = self.fields(lowest, on_ground)
            ranges |= {name: (field, field) for name, field in ground.items()}
        own = [(-np.min(low, initial=np.inf), np.max(high, initial=-np.inf)) for low, high in ranges.values()]
        for name, (depth, height) in zip(ranges, ranks.maximum(own), strict=True):
            values[f"min_{name}"] = 0.0 - depth
            values[f"max_{name}"] = height
        if equations.sheds:
            areas = self._operator.nodal.ground_areas(lowest)
            values["rain_mass"] = ranks.total((areas * ground["rain"][:, : areas.shape[1]]).ravel())
            values["water"] += values["rain_mass"]
        return values

    def errors(self, time: float) -> dict[str, float]:
        return self.errors_against(lambda positions: self._problem.exact(positions, time))

    def _surveyed(self) -> float:
        if self._longest[0] != self._operator.changes:
            self._longest = self._operator.changes, self._limit.longest(self._operator)
        return self._longest[1]

    def _tolerance(self, dt: float) -> float:
        """By default the solves err less than the scheme does, at any step."""
        if self._time.tolerance or self._time.implicit in ("none", "vertical"):
            return self._time.tolerance or 0
        order = scheme_of(self._time).order
        return float(np.clip((dt / self._surveyed() / 10) ** (order + 1), *TOLERANCES))

    def _mass(self) -> float:
        return self.diagnostics()["mass"]

    def _record(self, time: float) -> None:
        if self._operator.records.width:
            self._operator.survey.record(time, self._operator.records)
