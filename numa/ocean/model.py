"""The HDG model of the ocean."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from numa.amr.forest.mesh import Mesh
from numa.core.errors import InputError, UnphysicalStateError
from numa.core.field_metadata import FieldMetadata
from numa.core.model import ElementChunk, ElementValues, FieldProcess, Model
from numa.cython_kernels.core.basis import gauss, lobatto
from numa.fem.metrics import chart_points, compute_metrics, interpolate_to_nodes
from numa.fem.vorticity import vorticity
from numa.ocean.dynamics import OceanDynamics
from numa.ocean.grid import OceanGrid
from numa.ocean.internal_waves import long_wave_speed
from numa.ocean.problem import OceanProblem
from numa.ocean.seawater import MAX_RELATIVE_DENSITY_ANOMALY
from numa.ocean.stepper import OceanStepper
from numa.settings.groups import MethodSettings, TimeSettings

DEFAULT_TOLERANCE = 1e-6  # of the implicit solves, relative to a stage's change
MAX_WAVE_SPEED_GAIN = 1.1  # The step's safety factor covers internal waves that `set_fields` makes this much faster.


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

    stepper: OceanStepper

    def __init__(
        self,
        mesh: Mesh,
        degree: int,
        method: MethodSettings,
        time: TimeSettings,
        problem: OceanProblem,
        processes: Sequence[FieldProcess] = (),
    ) -> None:
        self.mesh = mesh
        self.basis = lobatto(degree)
        self.problem = problem
        self.processes = tuple(processes)
        names = *sorted(problem.components), "surface", "bed", "pressure", "density", "density_perturbation"
        self.gauge_names = (*dict.fromkeys((*names, *problem.seawater.names)), *problem.passive_tracers)
        self.field_names = (*self.gauge_names, "vorticity")
        self.forceable_fields = problem.prognostic_names
        self.settable_fields = (
            self.forceable_fields if problem.physics.rigid_lid else (*self.forceable_fields, "surface")
        )
        self.metadata = FieldMetadata("ocean", mesh.coarse.chart)
        self.grid = OceanGrid(mesh, degree, problem)
        self.dynamics = OceanDynamics(self.grid, method.penalty)
        tolerance = time.tolerance or DEFAULT_TOLERANCE
        self.stepper = OceanStepper(self.dynamics, method.penalty, tolerance, time.max_iterations)
        # A checkpoint's row is flat, so each variable is named once for each of its nodes.
        node_names = [name for names, array in self.dynamics.state.items() for name in names * array.nodes]
        self.state_names = (*node_names, "held step")
        self.state_shape = (len(self.state_names),)

    def initialise(self) -> None:
        """Set the initial state. If the case gives no vertical velocity, it is diagnosed from continuity."""
        self.dynamics.initialise()
        self._update_diagnostic_state(0)
        w = self.dynamics.velocity.values[:, :, self.grid.vertical_axis]
        if not self.problem.physics.hydrostatic and self.grid.global_max(np.abs(w)) == 0:
            self._set_vertical_velocity_from_continuity(0)

    def state(self) -> Iterator[ElementChunk]:
        """Yield a row for each element: its arrays end to end, and then the step that the limit currently holds."""
        for chunk in self.chunks():
            slots = self.grid.slot[chunk]
            rows = [array.read(slots).reshape(len(slots), -1) for array in self.dynamics.state.values()]
            held_step = np.full((len(slots), 1), self.stepper.limit.held_step)
            yield ElementChunk(chunk, {"state": np.hstack([*rows, held_step])})

    def restore(self, state: np.ndarray, time: float = 0) -> None:
        rows = state[self.mesh.first : self.mesh.first + self.mesh.count]
        start = 0
        for array in self.dynamics.state.values():
            size = array.nodes * array.width
            array.swap(self.grid.pack(rows[:, start : start + size].reshape(-1, array.nodes, array.width)))
            start += size
        self.stepper.limit.held_step = float(state[:1][0, -1])
        self.stepper.mark_state_changed(time)

    def check_data_cover(self, end_time: float) -> None:
        super().check_data_cover(end_time)
        for field in (self.problem.setup.boundary_records, self.problem.forcing):
            if field:
                field.check_covers(end_time)

    def add_increments(self, changes: ElementValues, time: float) -> None:
        """Add `changes` to the velocity and the tracers. The next step's projection removes any divergence."""
        self.stepper.update_diagnostic_state()
        grid = self.grid
        dynamics = self.dynamics
        names = [*self.problem.components, *self.problem.tracer_names]
        increments = np.zeros((self.mesh.count, grid.elements.nodes, len(names)))
        with self.mesh.ranks.collective_errors(InputError):
            for chunk in self.chunks():
                for name, values in changes(chunk).items():
                    increments[chunk, :, names.index(name)] = self._to_gauss_nodes(values)
        velocity_increments, tracer_increments = np.split(increments, [grid.component_count], axis=2)
        dynamics.velocity.values[:] += grid.pack(velocity_increments).values
        dynamics.tracer_content.values[:] += grid.pack(tracer_increments).values * (1 + dynamics.stretch.values)
        self._update_diagnostic_state(time)

    def set_fields(self, values: Mapping[str, np.ndarray], time: float) -> None:
        """Replace fields, and restore the constraints between them.

        The surface is taken from the top of each column, and tracers keep their values as it moves. A horizontal
        velocity that comes without w gets the w of the continuity equation, and the velocity is then projected. Unless
        only passive tracers are set, the pressure becomes hydrostatic, as it is at the start of a run.
        """
        self.stepper.max_time_step()  # This updates the diagnostic state, and the step that scales the projection.
        grid = self.grid
        dynamics = self.dynamics
        problem = self.problem
        given = {name: self._to_gauss_nodes(field) for name, field in values.items()}
        velocity = _with_replaced(grid.unpack(dynamics.velocity), problem.components, given)
        tracers = _with_replaced(grid.unpack(dynamics.tracers), problem.tracer_names, given)
        if given.keys() & problem.seawater.names:
            self._check_stratification(tracers)
        if "surface" in given:
            dynamics.stretch.swap(grid.pack_lines(self._checked_stretch(values["surface"])))

        dynamics.velocity.swap(grid.pack(velocity))
        content = grid.pack(tracers).values * (1 + dynamics.stretch.values)
        for index, name in enumerate(problem.tracer_names):
            if name in given or "surface" in given:
                dynamics.tracer_content.values[:, :, index] = content[:, :, index]
        dynamics.update_tracers()
        if given.keys() - problem.passive_tracers.keys():
            dynamics.reset_pressure()
        self._update_diagnostic_state(time)

        horizontal = problem.components[: grid.vertical_axis]
        if given.keys() & horizontal and "w" not in given and not problem.physics.hydrostatic:
            self._set_vertical_velocity_from_continuity(time)
        if given.keys() & {*horizontal, "w", "surface"}:
            self.stepper.remove_divergence(time)
            self.stepper.update_diagnostic_state()

    def _checked_stretch(self, surface: np.ndarray) -> np.ndarray:
        """Return the stretch (line, 1) of columns that reach the `surface` that is given at their tops."""
        grid = self.grid
        lines = grid.elements.face_nodes
        at_top = surface[grid.layers - 1 :: grid.layers, -lines:]
        on_lines = interpolate_to_nodes(at_top[..., None], self.basis, grid.rule, grid.vertical_axis).reshape(-1, 1)
        stretch = (on_lines - self.mesh.coarse.upper[-1]) / grid.water_depth
        if grid.global_max(-stretch) >= 1:
            raise InputError("set: the surface must lie above the bed, as the ocean has no land; raise it")
        return stretch

    def _check_stratification(self, tracers: np.ndarray) -> None:
        """Refuse `tracers` (element, node, tracer) that are not seawater, or that the step cannot keep stable."""
        grid = self.grid
        reference = self.problem.physics.reference_density
        with np.errstate(all="ignore"):
            density = self.problem.seawater.density(tracers, grid.unpack(grid.depth_below_surface)[..., 0])
        if grid.global_max(~(np.abs(density / reference - 1) <= MAX_RELATIVE_DENSITY_ANOMALY)):
            raise InputError(
                f"set: the density would be far from physics.reference_density, {reference:g} kg/m3; give the whole "
                "density in kg/m3, or the temperature in degrees Celsius"
            )
        speed = long_wave_speed(grid, grid.pack(tracers))
        allowed = max(self.dynamics.waves.speed, long_wave_speed(grid, self.dynamics.tracers))
        if speed > MAX_WAVE_SPEED_GAIN * allowed:
            raise InputError(
                f"set: internal waves would travel at up to {speed:.3g} m/s, but the step is chosen for {allowed:.3g} "
                "m/s; start from this stratification, or in a case of your own raise case.current_speed"
            )

    def _to_gauss_nodes(self, values: np.ndarray) -> np.ndarray:
        return interpolate_to_nodes(values[..., None], self.basis, self.grid.rule, self.mesh.dimension)[..., 0]

    def _set_vertical_velocity_from_continuity(self, time: float) -> None:
        w = self.grid.pack(self._diagnose_vertical_velocity(slice(None)))
        self.dynamics.velocity.values[:, :, self.grid.vertical_axis] = w.values[:, :, 0]
        self._update_diagnostic_state(time)

    def _locate_blow_up(self) -> UnphysicalStateError:
        return self._unphysical_state_error(
            self.gauge_names,
            lambda name, fields: (fields[name] <= fields["bed"]) & (name == "surface"),
            "raise physics.viscosity, or use more elements",
        )

    def fields(self, elements: np.ndarray | slice, names: Sequence[str] | None = None) -> dict[str, np.ndarray]:
        names = names or self.field_names
        gauss_fields = self._fields_at_gauss_nodes(elements)
        stacked = interpolate_to_nodes(
            np.dstack(list(gauss_fields.values())), self.grid.rule, self.basis, self.mesh.dimension
        )
        values = dict(zip(gauss_fields, np.moveaxis(stacked, 2, 0), strict=True))
        if "vorticity" in names:
            positions = self.mesh.positions(elements, self.basis)
            values["vorticity"] = vorticity(self.mesh.coarse, self.basis, positions, values)
        return {name: values[name] for name in names}

    def diagnostics(self) -> dict[str, float]:
        grid = self.grid
        problem = self.problem
        ranks = self.mesh.ranks
        integrated = {"mass": "density"} | {f"{name}_mass": name for name in problem.tracer_names if name != "density"}
        names = ("volume", "kinetic_energy", *integrated)
        element_integrals: list[np.ndarray] = [np.zeros((len(names), 0))]
        for chunk in self.chunks():
            slots = grid.slot[chunk]
            fields = self._fields_at_gauss_nodes(chunk)
            volume = (grid.elements.mass.read(slots) * (1 + self.dynamics.stretch.read(slots)))[..., 0]
            speed_squared = sum(fields[name] ** 2 for name in problem.prognostic_components)
            kinetic_energy = problem.physics.reference_density / 2 * speed_squared
            integrands = (1, kinetic_energy, *(fields[name] for name in integrated.values()))
            element_integrals.append(np.array([(volume * integrand).sum(axis=1) for integrand in integrands]))
        totals = ranks.reproducible_sums(np.hstack(element_integrals))
        return dict(zip(names, totals.tolist(), strict=True)) | self._extrema(self.gauge_names)

    def errors(self, time: float) -> dict[str, float]:
        setup = self.problem.setup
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

    def _update_diagnostic_state(self, time: float) -> None:
        """Recompute all that follows from the state, which has changed. Every rank must call it."""
        self.stepper.mark_state_changed(time)
        self.stepper.update_diagnostic_state()

    def _fields_at_gauss_nodes(self, elements: np.ndarray | slice) -> dict[str, np.ndarray]:
        """Return every field but the vorticity, as (element, node)."""
        grid = self.grid
        dynamics = self.dynamics
        problem = self.problem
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
        grid = self.grid
        dynamics = self.dynamics
        flow = self.stepper.flows[0]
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


def _with_replaced(stacked: np.ndarray, names: Sequence[str], given: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return fields (element, node, name) with those that are `given` replaced."""
    return np.stack([given.get(name, stacked[..., index]) for index, name in enumerate(names)], axis=-1)
