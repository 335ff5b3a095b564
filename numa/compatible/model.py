"""The model of a layered fluid by compatible finite elements."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from numa.amr.forest.mesh import Mesh
from numa.compatible.complex import PROJECTION_TOLERANCE, quadrature
from numa.compatible.dynamics import LayeredDynamics
from numa.compatible.increments import ChangeProjector
from numa.compatible.integrals import ConservedIntegrals
from numa.compatible.nodal_output import NodalOutputView
from numa.compatible.pairs import FAMILIES
from numa.compatible.problem import LayerChanges, LayeredProblem, LayerFields
from numa.compatible.restart_rows import ElementRows
from numa.compatible.state import LayeredState
from numa.compatible.stepper import ImplicitMidpointStepper
from numa.compatible.surface import SurfaceComplex
from numa.core.errors import InputError, SettingError, UnphysicalStateError
from numa.core.field_metadata import FieldMetadata
from numa.core.model import ElementChunk, ElementValues, FieldProcess, Model
from numa.cython_kernels.core.basis import lobatto
from numa.settings.groups import MethodSettings, TimeSettings


def bytes_per_element(degree: int, dimension: int, layers: int, tracers: int) -> int:
    """Return a generous estimate of the memory that an element needs, including factors and the set-up's temporaries.

    The atmosphere, whose mesh has three dimensions, has degree + 1 layers within each element.
    """
    points = (3 * degree // 2 + 2) ** 2
    surface_bytes = 1200 * points + 100 * (degree + 2) ** 4
    if dimension == 3:
        layers *= degree + 1
        surface_bytes //= 3
    return layers * (900 + 200 * tracers) * points + surface_bytes


class CompatibleModel(Model):
    """Solves a `LayeredProblem`, with velocity in H(div), mass in L2 and potential vorticity in H1.

    Masses have the given `degree`, and vorticity one more. Fields are projected onto polynomials of that degree.
    `coefficients` is the state.
    """

    stepper: ImplicitMidpointStepper

    def __init__(
        self,
        mesh: Mesh,
        degree: int,
        method: MethodSettings,
        time: TimeSettings,
        problem: LayeredProblem,
        processes: Sequence[FieldProcess] = (),
    ) -> None:
        self.processes = tuple(processes)
        self.forceable_fields = problem.forceable_fields
        self.settable_fields = problem.settable_fields
        self.mesh = mesh
        self.basis = lobatto(max(degree, 1))
        self.problem = problem
        self.dry_depth = problem.dry_depth
        pair = FAMILIES[method.family](degree + 1)
        self.surface = surface = SurfaceComplex(mesh.footprint, pair, quadrature(pair, method.quadrature == "exact"))
        with mesh.ranks.collective_errors(InputError, SettingError):
            self.stack = stack = problem.stack(mesh, degree, surface.rule)
        self.dynamics = dynamics = LayeredDynamics(surface, problem, stack, "upwind" in method.stabilization)
        self.coefficients = state = LayeredState(surface, dynamics.kinds, dynamics.layers)
        self.conserved_integrals = ConservedIntegrals(dynamics, stack)
        self.stepper = ImplicitMidpointStepper(dynamics, state, problem, stack, time)
        restart_vectors = [
            (surface.hdiv_space, state.velocity),
            (surface.l2_space, state.densities.reshape(-1, surface.l2_space.size)),
            (surface.hdiv_space, dynamics.flux),
            (surface.h1_space, dynamics.q),
        ]
        self._rows = ElementRows(restart_vectors, mesh.coarse.layers)
        self.state_shape = (self._rows.width,)
        if mesh.coarse.layers == 1:  # Otherwise an element's row holds only a part of its column's coefficients.
            self.state_names = self._coefficient_names()
        self._projector = ChangeProjector(surface, self.basis)
        self._view = NodalOutputView(dynamics, state, stack, self.basis)
        self.field_names = self.gauge_names = tuple(self.fields(slice(0)))
        self.metadata = FieldMetadata(problem.field_set, mesh.coarse.chart)

    def initialise(self) -> None:
        surface = self.surface
        initial = self.stack.initial
        state = self.coefficients
        for layer, (mass, velocity) in enumerate(zip(initial.masses, initial.velocity, strict=True)):
            state.velocity[layer] = surface.project(1, velocity, surface.hdiv_mass_solver)
            self.dynamics.flux[layer] = surface.project(1, mass[..., None] * velocity, surface.hdiv_mass_solver)
            for kind, ratio in enumerate((1, *initial.ratios[:, layer])):
                state.densities[kind, layer] = surface.project(2, (mass * ratio)[..., None], surface.l2_mass_solver)
        self.stepper.accept_state(PROJECTION_TOLERANCE)
        self.stepper.start_from(0)

    def state(self) -> Iterator[ElementChunk]:
        """Yield the coefficients of the state, and the guesses from which the next solves start."""
        return (ElementChunk(chunk, {"state": self._rows.read(chunk)}) for chunk in self.chunks())

    def restore(self, state: np.ndarray, time: float = 0) -> None:
        self._rows.write(state[self.mesh.first : self.mesh.first + self.mesh.count])
        self.stepper.start_from(time)

    def check_data_cover(self, end_time: float) -> None:
        super().check_data_cover(end_time)
        self.dynamics.forcing.check_data_cover(end_time)

    def add_increments(self, changes: ElementValues, time: float) -> None:
        increments: dict[str, np.ndarray] = {}
        layers = self._nodal_layers()
        layer_changes = LayerChanges.zeros_like(layers)
        with self.mesh.ranks.collective_errors(InputError):
            for chunk in self.chunks():
                for name, values in changes(chunk).items():
                    if name not in increments:
                        increments[name] = np.zeros((self.mesh.count, self.basis.points**self.mesh.dimension))
                    increments[name][chunk] = values
            if increments:
                layer_changes = self.problem.changes_from_increments(self.mesh, self.basis, layers, increments)
        if self._projector.changes_anything(layer_changes):
            self._projector.add_conservatively(layer_changes, self.coefficients)
            self._accept_changed_state(self.stepper.tolerances.warm_start)

    def set_fields(self, values: Mapping[str, np.ndarray], time: float) -> None:
        layers = self._nodal_layers()
        changes = LayerChanges.zeros_like(layers)
        with self.mesh.ranks.collective_errors(InputError):
            if self.mesh.count:
                changes = self.problem.changes_from_values(self.mesh, self.basis, layers, values)
        if not self._projector.changes_anything(changes):
            return
        new = LayeredState(self.surface, self.dynamics.kinds, self.dynamics.layers)
        new.values[:] = self.coefficients.values
        self._projector.add_at_nodes(changes, layers, new)
        if not self._projector.is_positive(new.densities[: self.stepper.waves.active_kinds]):
            raise InputError(
                "set: between the nodes, the mass, buoyancy or theta of a layer would not be positive; give smoother "
                "values, or refine the mesh"
            )
        self.coefficients.values[:] = new.values
        self._accept_changed_state(PROJECTION_TOLERANCE)

    def _nodal_layers(self) -> LayerFields:
        return self._view.layer_fields(np.arange(self.mesh.footprint.count))

    def _accept_changed_state(self, tolerance: float) -> None:
        """Diagnose the potential vorticity and the mass flux anew, as the next step starts its solves from them."""
        self.stepper.accept_state(tolerance)
        with np.errstate(all="ignore"):
            self.dynamics.diagnose_flux(tolerance)

    def _coefficient_names(self) -> tuple[str, ...]:
        """Name the variable of each coefficient in a checkpoint's row, so that a branch can add and drop tracers."""
        surface = self.surface
        widths = {"velocity": surface.hdiv_space.width}
        widths |= dict.fromkeys(("mass", *self.problem.content_names), surface.l2_space.width)
        widths |= {"mass flux": surface.hdiv_space.width, "potential vorticity": surface.h1_space.width}
        return tuple(name for name, width in widths.items() for _ in range(self.dynamics.layers * width))

    def _locate_blow_up(self) -> UnphysicalStateError:
        remedy = "add viscosity" if self.dynamics.upwind else "add viscosity or method.stabilization='upwind'"
        return self._unphysical_state_error(
            self.field_names,
            lambda name, fields: (fields[name] <= 0) & (name in self.problem.positive_fields),
            f"{remedy}; no layer may vanish",
        )

    def fields(self, elements: np.ndarray | slice, names: Sequence[str] | None = None) -> dict[str, np.ndarray]:
        elements_per_column = self.mesh.coarse.layers
        column, level = np.divmod(np.arange(self.mesh.count)[elements], elements_per_column)
        columns, column_index = np.unique(column, return_inverse=True)
        layers = self._view.layer_fields(columns)
        vorticities = self._view.layer_vorticities(columns)
        fields = self.problem.fields(self.mesh, self.basis, columns, layers, vorticities)
        rows = column_index * elements_per_column + level
        return {name: fields[name][rows] for name in names or fields}

    def diagnostics(self) -> dict[str, float]:
        totals = self.conserved_integrals.density_totals(self.coefficients).sum(axis=1)
        values = dict(
            zip(("mass", *self.problem.content_names), totals, strict=True), energy=self.conserved_integrals.energy()
        )
        return (
            values | self.conserved_integrals.vorticity_integrals(self.coefficients) | self._extrema(self.gauge_names)
        )

    def errors(self, time: float) -> dict[str, float]:
        return self.errors_against(lambda positions: self.problem.exact(positions, time))
