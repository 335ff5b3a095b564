"""The HDG model of one tracer's advection and diffusion."""

from collections.abc import Iterator, Sequence

import numpy as np

from numa.amr.forest.mesh import Mesh
from numa.amr.forest.refinement import MeshChange
from numa.amr.forest.transfer import ParentChildTransfer, TransferWeights, transfer_state
from numa.core.field_metadata import FieldMetadata
from numa.core.model import AdaptiveModel, ElementChunk
from numa.cython_kernels.core.basis import lobatto
from numa.cython_kernels.core.products import scale
from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.core.vectors import LinearCombination
from numa.fem.metrics import interpolate_to_nodes
from numa.hdg.equation import AdvectionDiffusionEquation
from numa.hdg.problem import ScalarProblem
from numa.hdg.solver import HdgSolver
from numa.hdg.space import HybridSpace
from numa.numerics.imex import IMEX_SCHEMES
from numa.settings.groups import TimeSettings

# The diffusivity is at least this times the wind's speed and the domain's size, so that the trace on a face that is
# parallel to the wind has an equation.
MIN_RELATIVE_DIFFUSIVITY = 1e-12


def bytes_per_element(degree: int) -> int:
    """Return a generous estimate of the memory that an element needs, including the sparse factors."""
    return 600 * (degree + 1) ** 2 + 16 * (degree + 1) ** 4 + 300 * (4 * degree + 4) ** 2


class ScalarModel(AdaptiveModel):
    """Solves a `ScalarProblem` by HDG, fully implicitly.

    A step uses the diagonally implicit tableau of an IMEX Runge-Kutta scheme, which must not use its first stage.
    """

    field_names = gauge_names = ("u", "v", "tracer")
    default_indicator_field = "tracer"
    flow_names = ("u", "v")

    def __init__(self, mesh: Mesh, degree: int, time: TimeSettings, problem: ScalarProblem) -> None:
        self.basis = lobatto(degree)
        self._problem = problem
        self._scheme = IMEX_SCHEMES[str(time.scheme)]
        self.stages = len(self._scheme.implicit)
        self.state_shape = (self.basis.points**mesh.dimension,)
        self.metadata = FieldMetadata("air", mesh.coarse.chart)
        self.steady = problem.initial is None
        self._time = 0.0
        self.remesh(mesh)

    def remesh(self, mesh: Mesh) -> None:
        self.mesh = mesh
        problem = self._problem
        self._space = space = HybridSpace(mesh, self.basis.degree)
        mass, metric_terms, _ = space.metrics
        points = space.points()
        self._tracer = space.node_array()
        self._source = space.pack(mass[..., 0] * problem.source(points))
        self._cached_solver: tuple[tuple[float, float], HdgSolver, Array] | None = None

        wind = problem.wind(points)
        grad_xi = metric_terms.reshape(*mass.shape[:2], mesh.dimension, mesh.dimension) / mass[..., None]
        contravariant_wind = grad_xi @ wind[..., None]
        max_speed, max_contravariant_speed, max_grad_xi = mesh.ranks.maximum(
            [np.abs(values).max(initial=0) for values in (wind, contravariant_wind, grad_xi)]
        )
        advective_rate = max_contravariant_speed / 2
        diffusive_rate = problem.diffusivity * max_grad_xi**2 / 4
        self._step_rate = self.basis.points * max(advective_rate, diffusive_rate, 1e-100)
        domain_size = max(mesh.coarse.upper - mesh.coarse.lower)
        self._diffusivity = max(problem.diffusivity, MIN_RELATIVE_DIFFUSIVITY * (max_speed or 1) * domain_size)

    def initialise(self) -> None:
        space = self._space
        initial = self._problem.initial
        self._time = 0
        if initial is None:
            self._tracer = self._solve_implicit(0, 0, self._tracer)
        else:
            self._tracer = space.pack(initial(space.points()))

    def adapt(self, change: MeshChange, time: float) -> float:
        mass_before = self.diagnostics()["mass"]
        rows = change.fetch(np.dstack([self._space.unpack(self._tracer), self._space.metrics.mass]))
        self.remesh(change.mesh)
        mass = self._space.metrics.mass[..., 0]
        tracer = rows[change.source_rows, :, 0]
        for level_change in (1, -1):
            members, origins = change.families(level_change)
            if len(members):
                old_tracer = rows[origins][..., 0]
                old_mass = rows[origins][..., 1]
                parent_child = ParentChildTransfer(self._space.rule, self.mesh.coarse.refined_directions, level_change)
                old_weights = _unit_density_weights(old_mass)
                new_weights = _unit_density_weights(mass[members])
                # The transfer expects a perturbation of density as the first variable.
                state = np.stack([0 * old_tracer, old_tracer], axis=3)
                tracer[members] = transfer_state(parent_child, state, old_weights, new_weights, -np.inf, {})[..., 1]
        self._tracer = self._space.pack(tracer)
        return self.diagnostics()["mass"] - mass_before

    def state(self) -> Iterator[ElementChunk]:
        return (
            ElementChunk(chunk, {"state": self._tracer.read(self._space.slot[chunk])[..., 0]})
            for chunk in self.chunks()
        )

    def restore(self, state: np.ndarray, time: float = 0) -> None:
        self._tracer = self._space.pack(state[self.mesh.first : self.mesh.first + self.mesh.count])
        self._time = time

    def step(self, time: float, dt: float) -> int:
        gamma = self._scheme.gamma
        start = self._tracer
        increments = list[Array]()  # gamma dt times the tendency of each stage
        for row in self._scheme.implicit:
            known = self._space.node_array()
            earlier_stages = zip(np.divide(row[1:-1], gamma), increments, strict=False)
            LinearCombination((1, start), *earlier_stages).into(known)
            self._tracer = self._solve_implicit(time + sum(row) * dt, 1 / (gamma * dt), known)
            LinearCombination((1, self._tracer), (-1, known)).into(known)
            increments.append(known)
        self._time = time + dt
        return 0

    def max_time_step(self) -> float:
        """Return a step (s) that is chosen for accuracy, since any step is stable.

        In it the wind crosses the spacing of the nodes, or diffusion crosses a good part of an element.
        """
        if self.mesh.ranks.maximum(not np.isfinite(self._tracer.values).all()):
            raise self._unphysical_state_error(["tracer"], lambda name, fields: False, "check the values in &case")
        return 1 / self._step_rate

    def limiting_term(self) -> str:
        return "accuracy"

    def fields(self, elements: np.ndarray | slice, names: Sequence[str] | None = None) -> dict[str, np.ndarray]:
        tracer = self._tracer.read(self._space.slot[elements])
        names = names or self.field_names
        values = {"tracer": interpolate_to_nodes(tracer, self._space.rule, self.basis, self.mesh.dimension)[..., 0]}
        if set(names) != {"tracer"}:
            wind = self._problem.amplitude(self._time) * self._problem.wind(self.mesh.positions(elements, self.basis))
            values["u"], values["v"] = np.moveaxis(wind, 2, 0)
        return {name: values[name] for name in names}

    def diagnostics(self) -> dict[str, float]:
        mass = self._space.metrics.mass
        tracer = self._space.unpack(self._tracer)
        totals = self.mesh.ranks.reproducible_sums(values.sum(axis=(1, 2)) for values in (mass, mass * tracer))
        return dict(zip(("mass", "tracer_mass"), totals.tolist(), strict=True)) | self._extrema(self.field_names)

    def errors(self, time: float) -> dict[str, float]:
        return self.errors_against(lambda positions: self._problem.exact(positions, time))

    def _solve_implicit(self, time: float, decay_rate: float, known: Array) -> Array:
        """Return the tracer c that solves decay_rate (c - known) + div(wind c - diffusivity grad c) = source."""
        space = self._space
        key = (decay_rate, self._problem.amplitude(time))
        if not self._cached_solver or self._cached_solver[0] != key:
            self._cached_solver = key, *self._build_solver(*key)
        _, solver, boundary_traces = self._cached_solver
        values = space.node_array()
        traces = space.trace_array()
        source = space.node_array()
        scale(space.elements.mass, known, source)
        LinearCombination((decay_rate, source), (1, self._source)).into(source)
        LinearCombination((1, boundary_traces)).into(traces)
        solver.solve(values, traces, source, space.trace_array(), 0)
        return values

    def _build_solver(self, decay_rate: float, amplitude: float) -> tuple[HdgSolver, Array]:
        """Return the factored solver for a wind of this `amplitude`, and the traces on its Dirichlet boundaries."""
        space = self._space
        problem = self._problem
        boundary = space.skeleton.boundary
        diffusivity = self._diffusivity * np.eye(self.mesh.dimension)
        equation = AdvectionDiffusionEquation.of(
            space, diffusivity, decay_rate, lambda points: amplitude * problem.wind(points)
        )
        assert equation.normal_velocity
        normal_velocity = space.unpack(equation.normal_velocity)[..., 0]
        is_inflow = normal_velocity < -1e-3 * space.unpack(equation.penalty)[..., 0]
        dirichlet = np.isin(boundary, problem.dirichlet_boundaries) | ((boundary >= 0) & is_inflow)
        solver = HdgSolver(equation, dirichlet)
        return solver, space.pack(dirichlet * problem.boundary_value(space.points(on_faces=True)))


def _unit_density_weights(mass: np.ndarray) -> TransferWeights:
    """Return the weights with which a tracer is transferred between meshes, in a fluid whose density is 1."""
    return TransferWeights(mass, 1 + 0 * mass, 0 * mass, 0 * mass)
