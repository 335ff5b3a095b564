"""This is the `Model` for the nodal methods, CG and DG."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from numa.amr.forest.mesh import ColumnMesh, Mesh
from numa.amr.forest.refinement import MeshChange
from numa.core.errors import InputError
from numa.core.field_metadata import FieldMetadata
from numa.core.model import AdaptiveModel, ElementChunk, ElementValues
from numa.fem.vorticity import vorticity
from numa.nodal.discretisation import Discretisation
from numa.nodal.operator import NodalOperator, time_scheme
from numa.nodal.problem import NodalProblem
from numa.nodal.space import NodalSpace
from numa.nodal.step_limit import NodalStepLimit
from numa.nodal.tracer_bounds import limiter_bounds
from numa.nodal.transfer import gather_for_transfer, transfer_to_new_mesh
from numa.nodal.well_balanced import WellBalancedCorrection
from numa.settings.groups import MethodSettings, TimeSettings

DEFAULT_TOLERANCE_RANGE = 1e-13, 1e-3  # of implicit solves


def nodal_space(method: MethodSettings, time: TimeSettings, degree: int) -> NodalSpace:
    """Return the polynomial space that the settings ask for."""
    return NodalSpace(degree, method.space == "cg", method.quadrature == "exact", time.implicit)


def bytes_per_element(space: NodalSpace, dimension: int, tracers: int, diffuses: bool, adapts: bool) -> int:
    """Estimate an element's memory generously: for curved elements, and including the set-up's temporaries."""
    per_node = 16 * (dimension + 3) + (130 if space.continuous else 50)
    if adapts:
        per_node += 200
    per_node += {"none": 0, "vertical": 750, "schur": 850, "full": 950}[space.implicit]
    per_quadrature_node = 8 * (5 * dimension + 20)
    if diffuses:
        per_quadrature_node += 8 * 4 * (dimension + 1)
    size = per_node * space.basis.points**dimension + per_quadrature_node * space.quadrature.points**dimension
    return 1500 + size + size * tracers // 8


class NodalModel(AdaptiveModel):
    """The model solves a `NodalProblem` by CG or DG, on a mesh that may be refined up to `levels` times."""

    def __init__(
        self, mesh: Mesh, degree: int, method: MethodSettings, time: TimeSettings, problem: NodalProblem, levels: int
    ) -> None:
        space = nodal_space(method, time, degree)
        self._space = space
        self._problem = problem
        self._method = method
        self._time = time
        equations = problem.equations
        self.basis = space.basis
        self.stages = time_scheme(time).evaluations
        self.dry_depth = problem.dry_depth
        self._surface_fields = problem.surface_fields if isinstance(mesh, ColumnMesh) else {}
        self.gauge_names = (*problem.fields, *self._surface_fields, *equations.accumulated_diagnostic_names)
        self.field_names = self.gauge_names + problem.vorticity_fields
        self.flow_names = problem.flow_names or problem.fields
        self.default_indicator_field = problem.default_indicator_field
        self.forceable_fields = problem.forceable_fields
        self.metadata = FieldMetadata(
            problem.field_set, mesh.coarse.chart, user_units=dict.fromkeys(problem.user_defined_names, "")
        )
        # After limiting, CG's bounded tracers no longer follow their masters at hanging nodes, so a restart needs both.
        self._unconstrained_variables = list(limiter_bounds(problem, method)) if space.continuous and levels else []
        width = equations.variables + len(equations.accumulated_diagnostic_names) + len(self._unconstrained_variables)
        self.state_shape = self.basis.points**mesh.dimension, width
        self._well_balancing = WellBalancedCorrection(mesh.coarse, levels, space, problem) if levels else None
        self._step_limit = NodalStepLimit(mesh, space, method, time, problem)
        self.remesh(mesh)

    def remesh(self, mesh: Mesh) -> None:
        problem = self._problem
        vars(self).pop("_operator", None)  # so that two are never in memory
        discretisation = Discretisation(mesh, self._space, problem, self._well_balancing)
        self.mesh = mesh
        self._operator = NodalOperator(discretisation, problem, self._method, self._time)
        self._cached_step = -1, math.nan  # the state's version, and its stable step

    def adapt(self, change: MeshChange, time: float) -> float:
        old_mass = self._total_mass()
        rows = gather_for_transfer(self._operator, self._problem, change)
        self.remesh(change.mesh)
        transfer_to_new_mesh(rows, self._operator, self._problem, change)
        self._operator.project()
        self._accumulate_diagnostics(time)
        return self._total_mass() - old_mass

    def initialise(self) -> None:
        operator = self._operator
        with self.mesh.ranks.collective_errors(InputError):
            for chunk in operator.chunks():
                aux = operator.coefficients(operator.discretisation.grid.state_aux, chunk)
                operator.q.write(
                    operator.slot[chunk], self._problem.initial(self.mesh.positions(chunk, self.basis), aux)
                )
        operator.project()
        operator.accumulated_diagnostics.values[:] = self._problem.initial_accumulated_value
        self._accumulate_diagnostics(0)

    def state(self) -> Iterator[ElementChunk]:
        return (
            ElementChunk(chunk, {"state": self._operator.restart_rows(chunk, self._unconstrained_variables)})
            for chunk in self._operator.chunks()
        )

    def restore(self, state: np.ndarray, time: float = 0) -> None:
        first = self.mesh.first
        self._operator.restore(
            lambda chunk: state[first + chunk.start : first + chunk.stop], self._unconstrained_variables
        )
        self._problem.prepare(time, math.inf)

    def step(self, time: float, dt: float) -> int:
        iterations = self._operator.step(time, dt, self._tolerance(dt))
        self._accumulate_diagnostics(time + dt)
        return iterations

    def add_increments(self, changes: ElementValues, time: float) -> None:
        operator = self._operator
        problem = self._problem
        with self.mesh.ranks.collective_errors(InputError):
            for chunk in operator.chunks():
                aux = operator.coefficients(operator.discretisation.grid.state_aux, chunk)
                slots = operator.slot[chunk]
                fields = self.fields(chunk, problem.fields)
                increment = problem.state_increment(fields, changes(chunk), self.mesh.positions(chunk, self.basis), aux)
                operator.q.write(slots, operator.q.read(slots) + increment)
        operator.project()

    def max_time_step(self) -> float:
        longest = self._stable_step()
        if math.isnan(longest):
            problem = self._problem
            raise self._unphysical_state_error(
                problem.fields,
                lambda name, fields: (fields[name] < 0) & (name in problem.non_negative_fields),
                problem.remedy,
            )
        return longest

    def limiting_term(self) -> str:
        return self._step_limit.cause(self._operator)

    def fields(self, elements: np.ndarray | slice, names: Sequence[str] | None = None) -> dict[str, np.ndarray]:
        operator = self._operator
        problem = self._problem
        names = names or self.field_names
        slots = operator.slot[elements]
        equations = problem.equations
        values = dict(zip(equations.field_names, operator.reductions.fields(slots), strict=True))
        values.update(
            zip(
                equations.accumulated_diagnostic_names,
                operator.accumulated_diagnostics.read(slots).transpose(2, 0, 1),
                strict=True,
            )
        )
        for name in self._surface_fields.keys() & set(names):
            index = np.arange(self.mesh.count)[elements]
            source = self._surface_fields[name]
            lowest = self.fields(index - index % self.mesh.coarse.layers, [source])[source]
            values[name] = np.tile(lowest[:, : lowest.shape[1] // self.basis.points], self.basis.points)
        if set(names) & set(problem.vorticity_fields):
            positions = self.mesh.positions(elements, self.basis)
            values["vorticity"] = vorticity(self.mesh.coarse, self.basis, positions, values)
            values |= problem.derived_fields(values, positions)
        return {name: values[name] for name in names}

    def wave_speed(self, fields: Mapping[str, np.ndarray]) -> np.ndarray:
        return self._problem.wave_speed(fields)

    def diagnostics(self) -> dict[str, float]:
        equations = self._problem.equations
        ranks = self.mesh.ranks
        names = equations.field_names
        integral, low, high = self._operator.reductions.statistics().read(self._operator.slot).transpose(1, 2, 0)
        values = {
            name: ranks.reproducible_sum(integral[names.index(field)])
            for name, field in self._problem.integrals.items()
        }
        ranges = {name: (low[names.index(name)], high[names.index(name)]) for name in self._problem.fields}
        on_ground = (
            (*self._surface_fields, *equations.accumulated_diagnostic_names[:1])
            if equations.precipitates
            else tuple(self._surface_fields)
        )
        if on_ground:
            lowest = np.arange(0, self.mesh.count, self.mesh.coarse.layers)
            ground = self.fields(lowest, on_ground)
            ranges |= {name: (field, field) for name, field in ground.items()}
        # Minima are negated, so that one reduction finds both extrema.
        local_extrema = [(-np.min(low, initial=np.inf), np.max(high, initial=-np.inf)) for low, high in ranges.values()]
        for name, (negated_minimum, maximum) in zip(ranges, ranks.maximum(local_extrema), strict=True):
            values[f"min_{name}"] = 0.0 - negated_minimum
            values[f"max_{name}"] = maximum
        if equations.precipitates:
            areas = self._operator.discretisation.ground_areas(lowest)
            values["rain_mass"] = ranks.reproducible_sum((areas * ground["rain"][:, : areas.shape[1]]).ravel())
            values["water"] += values["rain_mass"]
        return values

    def errors(self, time: float) -> dict[str, float]:
        return self.errors_against(lambda positions: self._problem.exact(positions, time))

    def _stable_step(self) -> float:
        """Return the longest stable step (s), or NaN, computing it once for each state."""
        if self._cached_step[0] != self._operator.state_version:
            self._cached_step = self._operator.state_version, self._step_limit.longest(self._operator)
        return self._cached_step[1]

    def _tolerance(self, dt: float) -> float:
        """Return the tolerance of the implicit solves. By default they err less than the scheme does, at any step."""
        if self._time.tolerance or self._time.implicit in ("none", "vertical"):
            return self._time.tolerance or 0
        order = time_scheme(self._time).order
        return float(np.clip((dt / self._stable_step() / 10) ** (order + 1), *DEFAULT_TOLERANCE_RANGE))

    def _total_mass(self) -> float:
        return self.diagnostics()["mass"]

    def _accumulate_diagnostics(self, time: float) -> None:
        if self._operator.accumulated_diagnostics.width:
            self._operator.reductions.accumulate_diagnostics(time, self._operator.accumulated_diagnostics)
