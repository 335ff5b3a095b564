"""The HDG model of the ocean."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from numa.amr.mesh import Mesh
from numa.cython_kernels.basis import gauss, lobatto
from numa.errors import InputError
from numa.hdg.metrics import at_nodes, chart_points, metrics_of
from numa.io.quantities import Glossary
from numa.model import Evaluated, Model, Rows
from numa.nodal.vorticity import vorticity
from numa.ocean.basin import Basin
from numa.ocean.dynamics import Dynamics
from numa.ocean.problem import OceanProblem
from numa.ocean.step_limit import StepLimit
from numa.ocean.stepper import TIMES, Stepper
from numa.settings.groups import Method, Time

TOLERANCE = 1e-6  # of a stage's change


def bytes_per_element(degree: int, dimension: int, tracers: int) -> int:
    """A generous estimate, for curved elements and including the set-up's temporaries."""
    nodes = (degree + 1) ** dimension
    traces = 2 * dimension * (degree + 1) ** (dimension - 1)
    return (2000 + 150 * tracers) * nodes + 16 * (nodes**2 + traces**2) + (150 if dimension == 2 else 24) * traces**2


class OceanModel(Model):
    """Fields are given on the Lobatto nodes of the mesh at rest."""

    def __init__(self, mesh: Mesh, degree: int, method: Method, time: Time, problem: OceanProblem) -> None:
        self.mesh = mesh
        self.basis = lobatto(degree)
        self.stages = len(TIMES)
        self._problem = problem
        self._basin = Basin(mesh, degree, problem)
        self._dynamics = dynamics = Dynamics(self._basin, method.penalty)
        self._stepper = Stepper(dynamics, time.tolerance or TOLERANCE, time.max_iterations)
        self._limit = StepLimit(dynamics, method.penalty)
        self._unsettled = math.nan
        names = *sorted(problem.components), "surface", "bed", "pressure", "density", "density_perturbation"
        self.gauge_names = tuple(dict.fromkeys((*names, *problem.tracer_names)))
        self.field_names = (*self.gauge_names, "vorticity")
        self.glossary = Glossary("ocean", mesh.coarse.chart)
        moving = (name for name in problem.components if name != "w" or not problem.physics.hydrostatic)
        self._moving = tuple(moving)
        self._state = dynamics.state
        self.forced = (*self._moving, *problem.tracer_names)
        self.state_shape = (sum(array.nodes * array.width for array in self._state) + 1,)

    def initialise(self) -> None:
        """If the case gives no upward velocity, continuity does."""
        self._dynamics.initialise()
        self._stepper.settle(0)
        upward = self._dynamics.velocity.values[:, :, self._basin.up]
        if not (self._problem.physics.hydrostatic or self._basin.greatest(np.abs(upward))):
            upward[:] = self._basin.pack(self._rising(slice(None))).values[:, :, 0]
            self._stepper.settle(0)

    def state(self) -> Iterator[Rows]:
        """Each element's arrays end to end, and the step that is allowed."""
        for part in self._chunks():
            slots = self._basin.slot[part]
            rows = [array.read(slots).reshape(len(slots), -1) for array in self._state]
            yield Rows(part, {"state": np.hstack([*rows, np.full((len(slots), 1), self._limit.allowed)])})

    def restore(self, state: np.ndarray, time: float = 0) -> None:
        rows = state[self.mesh.first : self.mesh.first + self.mesh.count]
        start = 0
        for array in self._state:
            size = array.nodes * array.width
            array.swap(self._basin.pack(rows[:, start : start + size].reshape(-1, array.nodes, array.width)))
            start += size
        self._limit.allowed = float(state[0, -1])
        self._unsettled = time

    def step(self, time: float, dt: float) -> int:
        self._settle()
        iterations = self._stepper.step(time, dt)
        self._unsettled = time + dt
        return iterations

    def force(self, changes: Evaluated, time: float) -> None:
        """The next step's projection takes any divergence out again."""
        self._settle()
        basin = self._basin
        dynamics = self._dynamics
        problem = self._problem
        added = np.zeros(
            (self.mesh.count, basin.elements.nodes, len(names := [*problem.components, *problem.tracer_names]))
        )
        with self.mesh.ranks.together(InputError):
            for part in self._chunks():
                for name, values in changes(part).items():
                    inside = at_nodes(values[..., None], self.basis, basin.rule, self.mesh.dimension)
                    added[part, :, names.index(name)] = inside[..., 0]
        pushes, gains = np.split(added, [basin.components], axis=2)
        dynamics.velocity.values[:] += basin.pack(pushes).values
        dynamics.content.values[:] += basin.pack(gains).values * (1 + dynamics.stretch.values)
        self._unsettled = time

    def longest_step(self) -> float:
        self._settle()
        if math.isnan(longest := self._limit.longest(self._stepper.flows[0])):
            raise self._blow_up(
                self.gauge_names,
                lambda name, fields: (fields[name] <= fields["bed"]) & (name == "surface"),
                "raise physics.viscosity, or use more elements",
            )
        return longest

    def step_cause(self) -> str:
        return self._limit.cause()

    def fields(self, elements: np.ndarray | slice, names: Sequence[str] | None = None) -> dict[str, np.ndarray]:
        names = names or self.field_names
        inner = self._at_gauss_nodes(elements)
        stacked = at_nodes(np.dstack(list(inner.values())), self._basin.rule, self.basis, self.mesh.dimension)
        values = dict(zip(inner, np.moveaxis(stacked, 2, 0), strict=True))
        if "vorticity" in names:
            values["vorticity"] = vorticity(
                self.mesh.coarse, self.basis, self.mesh.positions(elements, self.basis), values
            )
        return {name: values[name] for name in names}

    def diagnostics(self) -> dict[str, float]:
        basin = self._basin
        problem = self._problem
        ranks = self.mesh.ranks
        integrands = {"mass": "density"} | {f"{name}_mass": name for name in problem.tracer_names if name != "density"}
        parts: list[np.ndarray] = [np.zeros((len(integrands) + 2, 0))]
        for part in self._chunks():
            slots = basin.slot[part]
            inner = self._at_gauss_nodes(part)
            volume = (basin.elements.mass.read(slots) * (1 + self._dynamics.stretch.read(slots)))[..., 0]
            energy = problem.physics.reference_density / 2 * sum(inner[name] ** 2 for name in self._moving)
            parts.append(
                np.array([(volume * one).sum(axis=1) for one in (1, energy, *map(inner.get, integrands.values()))])
            )
        values = dict(
            zip(("volume", "kinetic_energy", *integrands), ranks.totals(np.hstack(parts)).tolist(), strict=True)
        )
        return values | self._extrema(self.gauge_names)

    def errors(self, time: float) -> dict[str, float]:
        ocean = self._problem.ocean
        degree = self.basis.degree
        dimension = self.mesh.dimension
        if ocean.exact is None:
            return {}
        rule = gauss(degree + 1)
        elements = np.arange(self.mesh.count)
        volume = metrics_of(self.mesh, elements, degree, rule).mass[..., 0]
        water = ocean.exact(at_nodes(chart_points(self.mesh, elements, degree), self.basis, rule, dimension), time)
        exact = dict(zip("uvw", water.velocity, strict=True), surface=water.surface)
        computed = at_nodes(
            np.dstack(list(self.fields(elements, ocean.compared).values())), self.basis, rule, dimension
        )
        squares = [
            (volume * (computed[..., i] - exact[name]) ** 2).sum(axis=1) for i, name in enumerate(ocean.compared)
        ]
        *totals, whole = self.mesh.ranks.totals([*squares, volume.sum(axis=1)])
        return {name: math.sqrt(total / whole) for name, total in zip(ocean.compared, totals, strict=True)}

    def _settle(self) -> None:
        if not math.isnan(self._unsettled):
            self._stepper.settle(self._unsettled)
            self._unsettled = math.nan

    def _at_gauss_nodes(self, elements: np.ndarray | slice) -> dict[str, np.ndarray]:
        dynamics = self._dynamics
        problem = self._problem
        slots = self._basin.slot[elements]
        depth, height, stretch, burden, pressure = (
            array.read(slots)[..., 0]
            for array in (
                self._basin.under,
                self._basin.over,
                dynamics.stretch,
                dynamics.buoyancy.burden,
                dynamics.projection.pressure,
            )
        )
        tracers = dynamics.tracers.read(slots)
        top = self.mesh.coarse.upper[-1]
        density = problem.seawater.density(tracers, depth)
        values = dict(zip(problem.components, np.moveaxis(dynamics.velocity.read(slots), 2, 0), strict=True))
        if problem.physics.hydrostatic:
            values["w"] = self._rising(elements)
        return values | {
            "surface": top + stretch * (depth + height),
            "bed": top - depth - height,
            "pressure": problem.physics.reference_density * (pressure + burden),
            "density": density,
            "density_perturbation": density - problem.seawater.density(dynamics.buoyancy.background.read(slots), depth),
            **dict(zip(problem.tracer_names, np.moveaxis(tracers, 2, 0), strict=True)),
        }

    def _rising(self, elements: np.ndarray | slice) -> np.ndarray:
        """The upward velocity that continuity gives."""
        dynamics = self._dynamics
        flow = self._stepper.flows[0]
        up = self._basin.up
        slots = self._basin.slot[elements]
        vector = self._basin.elements.vectors.read(slots)[..., -up - 1 :]
        transport, velocity, slope = (
            one.read(slots)[..., :up] for one in (dynamics.transport, dynamics.velocity, dynamics.slope)
        )
        through = flow.within.read(slots)[:, -vector.shape[1] :, 0] - (vector[..., :up] * transport).sum(axis=2)
        lifting = (flow.growth.read(slots) * self._basin.over.read(slots))[..., 0]
        return through / vector[..., up] + lifting + (velocity * slope).sum(axis=2)
