"""The HDG model of the ocean."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from numa.amr.forest.mesh import Mesh
from numa.core.errors import InputError
from numa.core.field_metadata import FieldMetadata
from numa.core.model import ElementChunk, ElementValues, Model
from numa.cython_kernels.core.basis import gauss, lobatto
from numa.fem.metrics import chart_points, compute_metrics, interpolate_to_nodes
from numa.fem.vorticity import vorticity
from numa.ocean.dynamics import OceanDynamics
from numa.ocean.grid import OceanGrid
from numa.ocean.problem import OceanProblem
from numa.ocean.step_limit import OceanStepLimit
from numa.ocean.stepper import STAGE_TIMES, OceanStepper
from numa.settings.groups import MethodSettings, TimeSettings

DEFAULT_TOLERANCE = 1e-6  # of the implicit solves, relative to a stage's change


def bytes_per_element(degree: int, dimension: int, tracers: int) -> int:
    """Return a generous estimate of the memory that a curved element needs, including the set-up's temporaries."""
    nodes = (degree + 1) ** dimension
    traces = 2 * dimension * (degree + 1) ** (dimension - 1)
    field_bytes = (2000 + 150 * tracers) * nodes
    element_matrix_bytes = 16 * (nodes**2 + traces**2)
    solver_bytes = (150 if dimension == 2 else 24) * traces**2
    return field_bytes + element_matrix_bytes + solver_bytes


class OceanModel(Model):
    """Solves an `OceanProblem` on Gauss nodes, and gives its fields on the Lobatto nodes of the mesh at rest."""

    def __init__(
        self, mesh: Mesh, degree: int, method: MethodSettings, time: TimeSettings, problem: OceanProblem
    ) -> None:
        self.mesh = mesh
        self.basis = lobatto(degree)
        self.stages = len(STAGE_TIMES)
        self._problem = problem
        self._grid = OceanGrid(mesh, degree, problem)
        self._dynamics = dynamics = OceanDynamics(self._grid, method.penalty)
        self._stepper = OceanStepper(dynamics, time.tolerance or DEFAULT_TOLERANCE, time.max_iterations)
        self._step_limit = OceanStepLimit(dynamics, method.penalty)
        self._pending_update_time = math.nan  # the state's time, or NaN if its diagnostic state is up to date
        names = *sorted(problem.components), "surface", "bed", "pressure", "density", "density_perturbation"
        self.gauge_names = tuple(dict.fromkeys((*names, *problem.tracer_names)))
        self.field_names = (*self.gauge_names, "vorticity")
        self.metadata = FieldMetadata("ocean", mesh.coarse.chart)
        self._prognostic_components = tuple(problem.components)
        if problem.physics.hydrostatic:
            self._prognostic_components = tuple(name for name in problem.components if name != "w")
        self._state = dynamics.state
        self.forceable_fields = (*self._prognostic_components, *problem.tracer_names)
        self.state_shape = (sum(array.nodes * array.width for array in self._state) + 1,)

    def initialise(self) -> None:
        """Set the initial state. If the case gives no vertical velocity, it is diagnosed from continuity."""
        grid = self._grid
        self._dynamics.initialise()
        self._stepper.update_diagnostic_state(0)
        w = self._dynamics.velocity.values[:, :, grid.vertical_axis]
        if not self._problem.physics.hydrostatic and grid.global_max(np.abs(w)) == 0:
            w[:] = grid.pack(self._diagnose_vertical_velocity(slice(None))).values[:, :, 0]
            self._stepper.update_diagnostic_state(0)

    def state(self) -> Iterator[ElementChunk]:
        """Yield a row for each element: its arrays end to end, and then the step that the limit currently holds."""
        for chunk in self.chunks():
            slots = self._grid.slot[chunk]
            rows = [array.read(slots).reshape(len(slots), -1) for array in self._state]
            held_step = np.full((len(slots), 1), self._step_limit.held_step)
            yield ElementChunk(chunk, {"state": np.hstack([*rows, held_step])})

    def restore(self, state: np.ndarray, time: float = 0) -> None:
        rows = state[self.mesh.first : self.mesh.first + self.mesh.count]
        start = 0
        for array in self._state:
            size = array.nodes * array.width
            array.swap(self._grid.pack(rows[:, start : start + size].reshape(-1, array.nodes, array.width)))
            start += size
        self._step_limit.held_step = float(state[0, -1])
        self._pending_update_time = time

    def step(self, time: float, dt: float) -> int:
        self._update_diagnostic_state()
        iterations = self._stepper.step(time, dt)
        self._pending_update_time = time + dt
        return iterations

    def add_increments(self, changes: ElementValues, time: float) -> None:
        """Add `changes` to the velocity and the tracers. The next step's projection removes any divergence."""
        self._update_diagnostic_state()
        grid = self._grid
        dynamics = self._dynamics
        names = [*self._problem.components, *self._problem.tracer_names]
        increments = np.zeros((self.mesh.count, grid.elements.nodes, len(names)))
        with self.mesh.ranks.collective_errors(InputError):
            for chunk in self.chunks():
                for name, values in changes(chunk).items():
                    at_gauss_nodes = interpolate_to_nodes(values[..., None], self.basis, grid.rule, self.mesh.dimension)
                    increments[chunk, :, names.index(name)] = at_gauss_nodes[..., 0]
        velocity_increments, tracer_increments = np.split(increments, [grid.component_count], axis=2)
        dynamics.velocity.values[:] += grid.pack(velocity_increments).values
        dynamics.tracer_content.values[:] += grid.pack(tracer_increments).values * (1 + dynamics.stretch.values)
        self._pending_update_time = time

    def max_time_step(self) -> float:
        self._update_diagnostic_state()
        max_step = self._step_limit.compute_max_step(self._stepper.flows[0])
        if math.isnan(max_step):
            raise self._unphysical_state_error(
                self.gauge_names,
                lambda name, fields: (fields[name] <= fields["bed"]) & (name == "surface"),
                "raise physics.viscosity, or use more elements",
            )
        return max_step

    def limiting_term(self) -> str:
        return self._step_limit.dominant_term()

    def fields(self, elements: np.ndarray | slice, names: Sequence[str] | None = None) -> dict[str, np.ndarray]:
        names = names or self.field_names
        gauss_fields = self._fields_at_gauss_nodes(elements)
        stacked = interpolate_to_nodes(
            np.dstack(list(gauss_fields.values())), self._grid.rule, self.basis, self.mesh.dimension
        )
        values = dict(zip(gauss_fields, np.moveaxis(stacked, 2, 0), strict=True))
        if "vorticity" in names:
            positions = self.mesh.positions(elements, self.basis)
            values["vorticity"] = vorticity(self.mesh.coarse, self.basis, positions, values)
        return {name: values[name] for name in names}

    def diagnostics(self) -> dict[str, float]:
        grid = self._grid
        problem = self._problem
        ranks = self.mesh.ranks
        integrated = {"mass": "density"} | {f"{name}_mass": name for name in problem.tracer_names if name != "density"}
        names = ("volume", "kinetic_energy", *integrated)
        element_integrals: list[np.ndarray] = [np.zeros((len(names), 0))]
        for chunk in self.chunks():
            slots = grid.slot[chunk]
            fields = self._fields_at_gauss_nodes(chunk)
            volume = (grid.elements.mass.read(slots) * (1 + self._dynamics.stretch.read(slots)))[..., 0]
            speed_squared = sum(fields[name] ** 2 for name in self._prognostic_components)
            kinetic_energy = problem.physics.reference_density / 2 * speed_squared
            integrands = (1, kinetic_energy, *(fields[name] for name in integrated.values()))
            element_integrals.append(np.array([(volume * integrand).sum(axis=1) for integrand in integrands]))
        totals = ranks.reproducible_sums(np.hstack(element_integrals))
        return dict(zip(names, totals.tolist(), strict=True)) | self._extrema(self.gauge_names)

    def errors(self, time: float) -> dict[str, float]:
        setup = self._problem.setup
        degree = self.basis.degree
        dimension = self.mesh.dimension
        if setup.exact is None:
            return {}
        rule = gauss(degree + 1)
        elements = np.arange(self.mesh.count)
        volume = compute_metrics(self.mesh, elements, degree, rule).mass[..., 0]
        points = interpolate_to_nodes(chart_points(self.mesh, elements, degree), self.basis, rule, dimension)
        exact_state = setup.exact(points, time)
        exact = dict(zip("uvw", exact_state.velocity, strict=True), surface=exact_state.surface)
        stacked = np.dstack(list(self.fields(elements, setup.compared).values()))
        computed = interpolate_to_nodes(stacked, self.basis, rule, dimension)
        squared_errors = [
            (volume * (computed[..., i] - exact[name]) ** 2).sum(axis=1) for i, name in enumerate(setup.compared)
        ]
        *totals, total_volume = self.mesh.ranks.reproducible_sums([*squared_errors, volume.sum(axis=1)])
        return {name: math.sqrt(total / total_volume) for name, total in zip(setup.compared, totals, strict=True)}

    def _update_diagnostic_state(self) -> None:
        """Recompute all that follows from the state, if that has changed. Every rank must call it."""
        if not math.isnan(self._pending_update_time):
            self._stepper.update_diagnostic_state(self._pending_update_time)
            self._pending_update_time = math.nan

    def _fields_at_gauss_nodes(self, elements: np.ndarray | slice) -> dict[str, np.ndarray]:
        """Return every field but the vorticity, as (element, node)."""
        grid = self._grid
        dynamics = self._dynamics
        problem = self._problem
        slots = grid.slot[elements]
        depth = grid.depth_below_surface.read(slots)[..., 0]
        height = grid.height_above_bed.read(slots)[..., 0]
        stretch = dynamics.stretch.read(slots)[..., 0]
        hydrostatic_pressure = dynamics.buoyancy.hydrostatic_pressure_anomaly.read(slots)[..., 0]
        pressure = dynamics.projection.pressure.read(slots)[..., 0]
        tracers = dynamics.tracers.read(slots)
        rest_level = self.mesh.coarse.upper[-1]
        density = problem.seawater.density(tracers, depth)
        background_density = problem.seawater.density(dynamics.buoyancy.background.read(slots), depth)
        values = dict(zip(problem.components, np.moveaxis(dynamics.velocity.read(slots), 2, 0), strict=True))
        if problem.physics.hydrostatic:
            values["w"] = self._diagnose_vertical_velocity(elements)
        return values | {
            "surface": rest_level + stretch * (depth + height),
            "bed": rest_level - depth - height,
            "pressure": problem.physics.reference_density * (pressure + hydrostatic_pressure),
            "density": density,
            "density_perturbation": density - background_density,
            **dict(zip(problem.tracer_names, np.moveaxis(tracers, 2, 0), strict=True)),
        }

    def _diagnose_vertical_velocity(self, elements: np.ndarray | slice) -> np.ndarray:
        """Return the w (element, node) that the continuity equation gives, in m/s."""
        grid = self._grid
        dynamics = self._dynamics
        flow = self._stepper.flows[0]
        vertical = grid.vertical_axis
        slots = grid.slot[elements]
        vertical_metric = grid.elements.metric_terms.read(slots)[..., -vertical - 1 :]
        transport = dynamics.transport.read(slots)[..., :vertical]
        velocity = dynamics.velocity.read(slots)[..., :vertical]
        mesh_slope = dynamics.mesh_slope.read(slots)[..., :vertical]
        flux_across_levels = flow.contravariant_flux.read(slots)[:, -grid.elements.nodes :, 0]
        upward_flux = flux_across_levels - (vertical_metric[..., :vertical] * transport).sum(axis=2)
        mesh_velocity = (flow.thickness_rate.read(slots) * grid.height_above_bed.read(slots))[..., 0]
        return upward_flux / vertical_metric[..., vertical] + mesh_velocity + (velocity * mesh_slope).sum(axis=2)
