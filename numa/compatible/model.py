"""The model of a layered fluid by compatible finite elements."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from numa.amr.forest.mesh import Mesh
from numa.compatible.complex import PROJECTION_TOLERANCE, quadrature
from numa.compatible.dynamics import LayeredDynamics
from numa.compatible.form_solver import FormSolver
from numa.compatible.integrals import ConservedIntegrals
from numa.compatible.nodal_output import NodalOutputView
from numa.compatible.pairs import FAMILIES
from numa.compatible.problem import LayeredProblem
from numa.compatible.restart_rows import ElementRows
from numa.compatible.state import LayeredState
from numa.compatible.stepper import ImplicitMidpointStepper
from numa.compatible.surface import SurfaceComplex
from numa.core.errors import InputError, SettingError, UnphysicalStateError
from numa.core.field_metadata import FieldMetadata
from numa.core.model import ElementChunk, ElementValues, Model
from numa.core.process import FieldProcess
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
        self.forceable_fields = ()
        self.settable_fields = ("u", "v")
        self.mesh = mesh
        self.basis = lobatto(max(degree, 1))
        self._problem = problem
        self.dry_depth = problem.dry_depth
        pair = FAMILIES[method.family](degree + 1)
        self._surface = surface = SurfaceComplex(mesh.footprint, pair, quadrature(pair, method.quadrature == "exact"))
        with mesh.ranks.collective_errors(InputError, SettingError):
            self._stack = stack = problem.stack(mesh, degree, surface.rule)
        self._dynamics = dynamics = LayeredDynamics(surface, problem, stack, "upwind" in method.stabilization)
        self._state = state = LayeredState(surface, dynamics.kinds, dynamics.layers)
        self._integrals = ConservedIntegrals(dynamics, stack)
        self.stepper = ImplicitMidpointStepper(dynamics, state, problem, stack, time)
        restart_vectors = [
            (surface.hdiv_space, state.velocity),
            (surface.l2_space, state.densities.reshape(-1, surface.l2_space.size)),
            (surface.hdiv_space, dynamics.flux),
            (surface.h1_space, dynamics.q),
        ]
        self._rows = ElementRows(restart_vectors, mesh.coarse.layers)
        self.state_shape = (self._rows.width,)
        self._view = NodalOutputView(dynamics, state, stack, self.basis)
        self.field_names = self.gauge_names = tuple(self.fields(slice(0)))
        self.metadata = FieldMetadata(problem.field_set, mesh.coarse.chart)

    def initialise(self) -> None:
        surface = self._surface
        initial = self._stack.initial
        state = self._state
        l2_mass_solver = FormSolver(surface.l2_space, [(1, surface.mass(2))])
        for layer, (mass, velocity) in enumerate(zip(initial.masses, initial.velocity, strict=True)):
            state.velocity[layer] = surface.project(1, velocity, surface.hdiv_mass_solver)
            self._dynamics.flux[layer] = surface.project(1, mass[..., None] * velocity, surface.hdiv_mass_solver)
            for kind, ratio in enumerate((1, *initial.ratios[:, layer])):
                state.densities[kind, layer] = surface.project(2, (mass * ratio)[..., None], l2_mass_solver)
        self.stepper.accept_state(PROJECTION_TOLERANCE)

    def state(self) -> Iterator[ElementChunk]:
        """Yield the coefficients of the state, and the guesses from which the next solves start."""
        return (ElementChunk(chunk, {"state": self._rows.read(chunk)}) for chunk in self.chunks())

    def restore(self, state: np.ndarray, time: float = 0) -> None:
        self._rows.write(state[self.mesh.first : self.mesh.first + self.mesh.count])
        with np.errstate(all="ignore"):
            self._dynamics.begin_step(self._state)

    def add_increments(self, changes: ElementValues, time: float) -> None:
        raise InputError("compatible elements cannot be forced")

    def set_fields(self, values: Mapping[str, np.ndarray], time: float) -> None:
        raise InputError("the fields of compatible elements cannot be set")

    def _locate_blow_up(self) -> UnphysicalStateError:
        remedy = "add viscosity" if self._dynamics.upwind else "add viscosity or method.stabilization='upwind'"
        return self._unphysical_state_error(
            self.field_names,
            lambda name, fields: (fields[name] <= 0) & name.startswith(self._problem.positive_fields),
            f"{remedy}; no layer may vanish",
        )

    def fields(self, elements: np.ndarray | slice, names: Sequence[str] | None = None) -> dict[str, np.ndarray]:
        elements_per_column = self.mesh.coarse.layers
        column, level = np.divmod(np.arange(self.mesh.count)[elements], elements_per_column)
        columns, column_index = np.unique(column, return_inverse=True)
        layers = self._view.layer_fields(columns)
        vorticities = self._view.layer_vorticities(columns)
        fields = self._problem.fields(self.mesh, self.basis, columns, layers, vorticities)
        rows = column_index * elements_per_column + level
        return {name: fields[name][rows] for name in names or fields}

    def diagnostics(self) -> dict[str, float]:
        totals = self._integrals.density_totals(self._state).sum(axis=1)
        values = dict(zip(("mass", *self._problem.content_names), totals, strict=True), energy=self._integrals.energy())
        return values | self._integrals.vorticity_integrals(self._state) | self._extrema(self.gauge_names)

    def errors(self, time: float) -> dict[str, float]:
        return self.errors_against(lambda positions: self._problem.exact(positions, time))
