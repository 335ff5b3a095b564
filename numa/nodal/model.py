"""This is the `Model` for the nodal methods, CG and DG."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from numa.amr.forest.mesh import ColumnMesh, Mesh
from numa.amr.forest.refinement import MeshChange
from numa.core.errors import InputError, UnphysicalStateError
from numa.core.field_metadata import FieldMetadata
from numa.core.model import AdaptiveModel, ElementChunk, ElementValues, FieldProcess
from numa.fem.vorticity import vorticity
from numa.nodal.discretisation import Discretisation
from numa.nodal.implicit.stepper import ImexStepper
from numa.nodal.operator import NodalOperator
from numa.nodal.problem import Fields, NodalProblem
from numa.nodal.space import NodalSpace
from numa.nodal.step_limit import SchemeLimits
from numa.nodal.stepper import ExplicitStepper, NodalStepper
from numa.nodal.tracer_bounds import limiter_bounds
from numa.nodal.transfer import gather_for_transfer, transfer_to_new_mesh
from numa.nodal.well_balanced import WellBalancedCorrection
from numa.settings.groups import MethodSettings, TimeSettings

BOUND_TOLERANCE = 1e-12  # A tracer may be set this far outside its bounds.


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
    """The model solves a `NodalProblem` by CG or DG, on a mesh that may be refined up to `levels` times.

    It stores the surface fields of the problem's compiled processes and of the `field_processes` that follow them.
    """

    stepper: NodalStepper

    def __init__(
        self,
        mesh: Mesh,
        degree: int,
        method: MethodSettings,
        time: TimeSettings,
        problem: NodalProblem,
        levels: int,
        field_processes: Sequence[FieldProcess] = (),
    ) -> None:
        self.problem = problem
        self.levels = levels
        self.processes = (*problem.processes, *field_processes)
        self._space = space = nodal_space(method, time, degree)
        self._method = method
        self._time = time
        self.basis = space.basis
        self.dry_depth = problem.dry_depth
        self._ground_values = problem.ground_values if isinstance(mesh, ColumnMesh) else {}
        self._surface_fields = {name: value for one in self.processes for name, value in one.surface_fields.items()}
        user_surface_fields = tuple(name for process in field_processes for name in process.surface_fields)
        accumulated_names = (*problem.equations.accumulated_diagnostic_names, *self._surface_fields)
        self.gauge_names = (*problem.fields, *self._ground_values, *accumulated_names)
        self.field_names = self.gauge_names + problem.vorticity_fields
        self.flow_names = problem.flow_names or problem.fields
        self.default_indicator_field = problem.default_indicator_field
        self.forceable_fields = (*problem.forceable_fields, *self._surface_fields)
        self.settable_fields = (*problem.settable_fields, *self._surface_fields)
        user_units = dict.fromkeys(problem.user_defined_names, "")
        self.metadata = FieldMetadata(
            problem.field_set, mesh.coarse.chart, user_units=user_units, surface_fields=user_surface_fields
        )
        # After limiting, CG's bounded tracers no longer follow their masters at hanging nodes, so a restart needs both.
        self._unconstrained_variables = list(limiter_bounds(problem, method)) if space.continuous and levels else []
        unconstrained_names = [problem.variable_names[variable] for variable in self._unconstrained_variables]
        self.state_names = (*problem.variable_names, *accumulated_names, *unconstrained_names)
        once_stored = len(self.state_names) - len(unconstrained_names)
        self.absent_values = [0.0] * once_stored + [np.nan] * len(unconstrained_names)
        self.state_shape = self.basis.points**mesh.dimension, len(self.state_names)
        self._well_balancing = WellBalancedCorrection(mesh.coarse, levels, space, problem) if levels else None
        self._scheme_limits: SchemeLimits | None = None
        self.remesh(mesh)

    def remesh(self, mesh: Mesh) -> None:
        for name in ("operator", "stepper"):
            vars(self).pop(name, None)  # The old mesh's arrays go first, so that two sets are never in memory.
        discretisation = Discretisation(mesh, self._space, self.problem, self._well_balancing)
        self.mesh = mesh
        self.operator = NodalOperator(discretisation, self.problem, self._method, list(self._surface_fields))
        stepper_class = ExplicitStepper if self._time.implicit == "none" else ImexStepper
        self.stepper = stepper_class(self.operator, self._method, self._time, self._scheme_limits)
        self._scheme_limits = self.stepper.limits

    def adapt(self, change: MeshChange, time: float) -> float:
        old_mass = self.diagnostics()["mass"]
        rows = gather_for_transfer(self.operator, self.problem, change)
        self.remesh(change.mesh)
        transfer_to_new_mesh(rows, self.operator, self.problem, change)
        self.operator.set_time(time)
        self.operator.project()
        self.operator.accumulate_diagnostics(time)
        return self.diagnostics()["mass"] - old_mass

    def initialise(self) -> None:
        operator = self.operator
        operator.set_time(0)
        with self.mesh.ranks.collective_errors(InputError):
            for chunk in operator.chunks():
                aux = operator.coefficients(operator.discretisation.grid.state_aux, chunk)
                operator.q.write(
                    operator.slot[chunk], self.problem.initial(self.mesh.positions(chunk, self.basis), aux)
                )
        operator.project()
        for column, name in enumerate(operator.accumulated_names):
            initial_value = self._surface_fields.get(name, self.problem.initial_accumulated_value)
            operator.accumulated.values[:, :, column] = initial_value
        operator.accumulate_diagnostics(0)

    def state(self) -> Iterator[ElementChunk]:
        for chunk in self.operator.chunks():
            yield ElementChunk(chunk, {"state": self.operator.restart_rows(chunk, self._unconstrained_variables)})

    def restore(self, state: np.ndarray, time: float = 0) -> None:
        first = self.mesh.first
        self.operator.restore(
            lambda chunk: state[first + chunk.start : first + chunk.stop], self._unconstrained_variables
        )
        self.operator.set_time(time)

    def check_data_cover(self, end_time: float) -> None:
        super().check_data_cover(end_time)
        for field in self.problem.prescribed_fields:
            field.check_covers(end_time)

    def add_increments(self, changes: ElementValues, time: float) -> None:
        with self.mesh.ranks.collective_errors(InputError):
            for chunk in self.operator.chunks():
                increments = changes(chunk)
                if increments:
                    fields = self.fields(chunk, (*self.problem.fields, *self._surface_fields))
                    self._change_state(chunk, fields, self.problem.with_increments(fields, increments))
        self.operator.project()

    def set_fields(self, values: Mapping[str, np.ndarray], time: float) -> None:
        everywhere = slice(0, self.mesh.count)
        fields = self.fields(everywhere, (*self.problem.fields, *self._surface_fields))
        with self.mesh.ranks.collective_errors(InputError):
            self._check_within_bounds(values)
            on_ground = {name: self._repeat_upward(values[name]) for name in values.keys() & self._surface_fields}
            new_fields = self.problem.with_values(fields, {**values, **on_ground})
        self._change_state(everywhere, fields, new_fields)
        self.operator.project()
        self.operator.accumulate_diagnostics(time)

    def _change_state(self, elements: slice, old: Fields, new: Fields) -> None:
        """Add the difference between the states of two sets of fields, so that what they share stays as it is."""
        operator = self.operator
        aux = operator.coefficients(operator.discretisation.grid.state_aux, elements)
        points = self.mesh.coarse.chart.from_cartesian(self.mesh.positions(elements, self.basis))
        rows = operator.read(elements)
        increment = self.problem.state_from_fields(new, points, aux) - self.problem.state_from_fields(old, points, aux)
        rows[..., : operator.q.width] += increment
        for column, name in enumerate(self._surface_fields, operator.q.width):
            rows[..., column] = new[name]
        operator.write(elements, rows)

    def _check_within_bounds(self, values: Mapping[str, np.ndarray]) -> None:
        """Refuse values that the limiter would clip at once."""
        for variable, (lower, upper) in self.operator.bounds.limits.items():
            name = self.problem.variable_names[variable]
            if name in values and (np.abs(values[name] - values[name].clip(lower, upper)) > BOUND_TOLERANCE).any():
                raise InputError(
                    f"set: {name} must lie between {lower:g} and {upper:g}, where the limiter keeps it; "
                    "clip it, or change method.limiter"
                )

    def _repeat_upward(self, values: np.ndarray) -> np.ndarray:
        """Return (element, node) values of whole columns, with those at the ground repeated all the way up."""
        layers = self.mesh.coarse.layers
        ground = values[::layers, : values.shape[1] // self.basis.points]
        return np.repeat(np.tile(ground, self.basis.points), layers, axis=0)

    def _locate_blow_up(self) -> UnphysicalStateError:
        problem = self.problem
        return self._unphysical_state_error(
            problem.fields,
            lambda name, fields: (fields[name] < 0) & (name in problem.non_negative_fields),
            problem.remedy,
        )

    def fields(self, elements: np.ndarray | slice, names: Sequence[str] | None = None) -> dict[str, np.ndarray]:
        operator = self.operator
        problem = self.problem
        names = names or self.field_names
        slots = operator.slot[elements]
        equations = problem.equations
        values = dict(zip(equations.field_names, operator.reductions.fields(slots), strict=True))
        accumulated = operator.accumulated.read(slots).transpose(2, 0, 1)
        values.update(zip(operator.accumulated_names, accumulated, strict=True))
        for name in self._ground_values.keys() & set(names):
            index = np.arange(self.mesh.count)[elements]
            source = self._ground_values[name]
            lowest = self.fields(index - index % self.mesh.coarse.layers, [source])[source]
            values[name] = np.tile(lowest[:, : lowest.shape[1] // self.basis.points], self.basis.points)
        if set(names) & set(problem.vorticity_fields):
            positions = self.mesh.positions(elements, self.basis)
            values["vorticity"] = vorticity(self.mesh.coarse, self.basis, positions, values)
            values |= problem.derived_fields(values, positions)
        return {name: values[name] for name in names}

    def wave_speed(self, fields: Mapping[str, np.ndarray]) -> np.ndarray:
        return self.problem.wave_speed(fields)

    def diagnostics(self) -> dict[str, float]:
        equations = self.problem.equations
        ranks = self.mesh.ranks
        names = equations.field_names
        integral, low, high = self.operator.reductions.statistics().read(self.operator.slot).transpose(1, 2, 0)
        values = {
            name: ranks.reproducible_sum(integral[names.index(field)]) for name, field in self.problem.integrals.items()
        }
        ranges = {name: (low[names.index(name)], high[names.index(name)]) for name in self.problem.fields}
        on_ground = (*self._ground_values, *self._surface_fields)
        if on_ground:
            lowest = np.arange(0, self.mesh.count, self.mesh.coarse.layers)
            ground = self.fields(lowest, on_ground)
            ranges |= {name: (field, field) for name, field in ground.items()}
        # Minima are negated, so that one reduction finds both extrema.
        local_extrema = [(-np.min(low, initial=np.inf), np.max(high, initial=-np.inf)) for low, high in ranges.values()]
        for name, (negated_minimum, maximum) in zip(ranges, ranks.maximum(local_extrema), strict=True):
            values[f"min_{name}"] = 0.0 - negated_minimum
            values[f"max_{name}"] = maximum
        for name in filter(None, (process.precipitation for process in self.problem.processes)):
            areas = self.operator.discretisation.ground_areas(lowest)
            values[f"{name}_mass"] = ranks.reproducible_sum((areas * ground[name][:, : areas.shape[1]]).ravel())
            values["water"] += values[f"{name}_mass"]
        return values

    def errors(self, time: float) -> dict[str, float]:
        return self.errors_against(lambda positions: self.problem.exact(positions, time))
