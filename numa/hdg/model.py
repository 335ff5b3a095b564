"""The HDG model of one tracer's advection and diffusion."""

from collections.abc import Iterator, Sequence

import numpy as np

from numa.amr.mesh import Mesh
from numa.amr.refinement import Change
from numa.amr.transfer import Ground, Kinship, transfer
from numa.cython_kernels.basis import lobatto
from numa.cython_kernels.products import scale
from numa.cython_kernels.storage import Array
from numa.cython_kernels.sums import Sum
from numa.hdg.equation import Equation
from numa.hdg.metrics import at_nodes
from numa.hdg.problem import ScalarProblem
from numa.hdg.solver import Solver
from numa.hdg.space import HybridSpace
from numa.io.quantities import Glossary
from numa.model import AdaptiveModel, Rows
from numa.settings.groups import Time
from numa.stepping.additive import ADDITIVE

FAINTEST = 1e-12  # diffusivity, as a share of speed times size, so that a face along the wind has an equation


def bytes_per_element(degree: int) -> int:
    """A generous estimate, including the factors."""
    return 600 * (degree + 1) ** 2 + 16 * (degree + 1) ** 4 + 300 * (4 * degree + 4) ** 2


class ScalarModel(AdaptiveModel):
    """A step is the implicit half of an additive scheme whose first stage that half does not use."""

    field_names = gauge_names = ("u", "v", "tracer")
    telling_field = "tracer"
    flow_names = ("u", "v")

    def __init__(self, mesh: Mesh, degree: int, time: Time, problem: ScalarProblem) -> None:
        self.basis = lobatto(degree)
        self._problem = problem
        self._scheme = ADDITIVE[str(time.scheme)]
        self.stages = len(self._scheme.implicit)
        self.state_shape = (self.basis.points**mesh.dimension,)
        self.glossary = Glossary("air", mesh.coarse.chart)
        self.steady = problem.initial is None
        self._now = 0.0
        self.remesh(mesh)

    def remesh(self, mesh: Mesh) -> None:
        self.mesh = mesh
        problem = self._problem
        self._space = space = HybridSpace(mesh, self.basis.degree)
        (mass, vectors, _) = space.metrics
        points = space.points()
        self._tracer = space.on_nodes()
        self._source = space.pack(mass[..., 0] * problem.source(points))
        self._factored: tuple[tuple[float, float], Solver, Array] | None = None
        wind = problem.wind(points)
        vectors = vectors.reshape(*mass.shape[:2], *[mesh.dimension] * 2) / mass[..., None]
        speed, crossing, fineness = mesh.ranks.maximum(
            [np.abs(values).max(initial=0) for values in (wind, vectors @ wind[..., None], vectors)]
        )
        self._rate = self.basis.points * max(crossing / 2, problem.diffusivity * fineness**2 / 4, 1e-100)
        self._diffusivity = max(
            problem.diffusivity, FAINTEST * (speed or 1) * max(mesh.coarse.upper - mesh.coarse.lower)
        )

    def initialise(self) -> None:
        space = self._space
        initial = self._problem.initial
        self._now = 0
        self._tracer = self._solved(0, 0, self._tracer) if initial is None else space.pack(initial(space.points()))

    def adapt(self, change: Change, time: float) -> float:
        before = self.diagnostics()["mass"]
        rows = change.fetch(np.dstack([self._space.unpack(self._tracer), self._space.metrics.mass]))
        self.remesh(change.mesh)
        mass = self._space.metrics.mass[..., 0]
        tracer = rows[change.sources, :, 0]
        for step in (1, -1):
            members, origins = change.families(step)
            if len(members):
                old = rows[origins]
                kin = Kinship(self._space.rule, self.mesh.coarse.halved, step)
                grounds = (Ground(one, 1 + 0 * one, 0 * one, 0 * one) for one in (old[..., 1], mass[members]))
                state = np.stack([0 * old[..., 0], old[..., 0]], axis=3)
                tracer[members] = transfer(kin, state, next(grounds), next(grounds), -np.inf, {})[..., 1]
        self._tracer = self._space.pack(tracer)
        return self.diagnostics()["mass"] - before

    def state(self) -> Iterator[Rows]:
        return (Rows(part, {"state": self._tracer.read(self._space.slot[part])[..., 0]}) for part in self._chunks())

    def restore(self, state: np.ndarray, time: float = 0) -> None:
        self._tracer = self._space.pack(state[self.mesh.first : self.mesh.first + self.mesh.count])
        self._now = time

    def step(self, time: float, dt: float) -> int:
        gamma = self._scheme.gamma
        start = self._tracer
        changes = list[Array]()
        for row in self._scheme.implicit:
            changes.append(known := self._space.on_nodes())
            Sum((1, start), *zip(np.divide(row[1:-1], gamma), changes, strict=False)).into(known)
            self._tracer = self._solved(time + sum(row) * dt, 1 / (gamma * dt), known)
            Sum((1, self._tracer), (-1, known)).into(known)
        self._now = time + dt
        return 0

    def longest_step(self) -> float:
        """Any step is stable. In this one the wind crosses a node's spacing, or diffusion a good part of an element."""
        if self.mesh.ranks.maximum(not np.isfinite(self._tracer.values).all()):
            raise self._blow_up(["tracer"], lambda name, fields: False, "check the values in &case")
        return 1 / self._rate

    def step_cause(self) -> str:
        return "accuracy"

    def fields(self, elements: np.ndarray | slice, names: Sequence[str] | None = None) -> dict[str, np.ndarray]:
        tracer = self._tracer.read(self._space.slot[elements])
        names = names or self.field_names
        values = {"tracer": at_nodes(tracer, self._space.rule, self.basis, self.mesh.dimension)[..., 0]}
        if set(names) != {"tracer"}:
            wind = self._problem.amplitude(self._now) * self._problem.wind(self.mesh.positions(elements, self.basis))
            values["u"], values["v"] = np.moveaxis(wind, 2, 0)
        return {name: values[name] for name in names}

    def diagnostics(self) -> dict[str, float]:
        mass = self._space.metrics.mass
        tracer = self._space.unpack(self._tracer)
        totals = self.mesh.ranks.totals(values.sum(axis=(1, 2)) for values in (mass, mass * tracer))
        return dict(zip(("mass", "tracer_mass"), totals.tolist(), strict=True)) | self._extrema(self.field_names)

    def errors(self, time: float) -> dict[str, float]:
        return self.errors_against(lambda positions: self._problem.exact(positions, time))

    def _solved(self, time: float, decay: float, known: Array) -> Array:
        """The tracer whose `decay` towards what is `known` balances the rest of the equation."""
        space = self._space
        key = (decay, self._problem.amplitude(time))
        if not self._factored or self._factored[0] != key:
            self._factored = key, *self._factor(*key)
        _, solver, outside = self._factored
        values = space.on_nodes()
        traces = space.on_faces()
        source = space.on_nodes()
        scale(space.elements.mass, known, source)
        Sum((decay, source), (1, self._source)).into(source)
        Sum((1, outside)).into(traces)
        solver.solve(values, traces, source, space.on_faces(), 0)
        return values

    def _factor(self, decay: float, amplitude: float) -> tuple[Solver, Array]:
        space = self._space
        problem = self._problem
        boundary = self._space.skeleton.boundary
        tensor = self._diffusivity * np.eye(self.mesh.dimension)
        equation = Equation.of(space, tensor, decay, lambda points: amplitude * problem.wind(points))
        assert equation.passing
        entering = space.unpack(equation.passing)[..., 0] < -1e-3 * space.unpack(equation.penalty)[..., 0]
        given = np.isin(boundary, problem.held) | ((boundary >= 0) & entering)
        return Solver(equation, given), space.pack(given * problem.outside(space.points(on_faces=True)))
