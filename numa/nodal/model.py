"""The CG/DG model: a state, and the sweeps that advance it."""

import math
from collections.abc import Iterator

import numpy as np

from numa.amr.geometry import Geometry
from numa.amr.mesh import Mesh
from numa.cython_kernels.basis import filter_matrix, gauss, interpolate
from numa.cython_kernels.diffusion import Gradient, Hyperpotential, Potential
from numa.cython_kernels.filter import Filter
from numa.cython_kernels.limiter import Limiter
from numa.cython_kernels.stage import Stage
from numa.cython_kernels.storage import Array
from numa.cython_kernels.subcells import Subcells
from numa.cython_kernels.survey import Survey
from numa.cython_kernels.sweep import Sweep
from numa.cython_kernels.volume import FORMS
from numa.errors import InputError
from numa.io.quantities import Glossary
from numa.model import Model, Rows, Unphysical
from numa.nodal.discretisation import Discretisation, Space
from numa.nodal.layout import chunks
from numa.nodal.problem import Problem
from numa.nodal.stability import laplacian_radius, wave_limit
from numa.settings.groups import Method
from numa.stepping.runge_kutta import Scheme


def space_of(method: Method, degree: int) -> Space:
    return Space(degree, continuous=method.space == "cg", over_integrated=method.quadrature == "exact")


def bytes_per_element(space: Space, dimension: int, problem_diffuses: bool) -> int:
    """A generous estimate, for curved elements and including the set-up's temporaries."""
    per_node = 16 * (dimension + 3) + (130 if space.continuous else 50)
    per_quadrature_node = 8 * (3 * dimension + 8 + 4 * (dimension + 1) * problem_diffuses)
    return 1500 + per_node * space.basis.points**dimension + per_quadrature_node * space.quadrature.points**dimension


class NodalModel(Model):
    def __init__(self, mesh: Mesh, degree: int, method: Method, scheme: Scheme, problem: Problem) -> None:
        space = space_of(method, degree)
        self.mesh, self.basis, self.stages = mesh, space.basis, len(scheme.stages)
        self.field_names = problem.fields + problem.equations.record_names
        self.glossary, self.dry_depth = Glossary(problem.medium, mesh.coarse.chart), problem.dry_depth
        self._problem, self._scheme, self._upwinded = problem, scheme, not space.continuous
        self._nodal = nodal = Discretisation(mesh, space, problem)
        self._slot, self._names = nodal.layout.slot[: mesh.count], problem.equations.field_names
        self._q = Array(nodal.grid.batches, nodal.grid.state_nodes, problem.equations.variables)
        self._records = Array(nodal.grid.batches, self._q.nodes, len(problem.equations.record_names))
        self.state_shape = (self._q.nodes, self._q.width + self._records.width)
        self._before_stage, diffusive = _diffusion(nodal, problem, self._q)
        volume = FORMS[method.form](nodal)
        if method.stabilization == "subcell":
            volume = Subcells(nodal, volume)
        limiter = Limiter(nodal, method.limiter != "none", problem.bounds if method.limiter == "bounds" else {})
        self._stage = Stage(nodal, volume, limiter, self._q, diffusive)
        self._after_step: list[Sweep] = []
        if method.stabilization == "filter":
            matrix = filter_matrix(self.basis, method.filter_order, method.filter_strength)
            self._after_step.append(Filter(nodal, limiter, self._q, matrix))
        self._survey = Survey(nodal, self._q)
        bounded = bool((mesh.coarse.faces.boundary >= 0).any())
        self._wave_limit = wave_limit(space, scheme, mesh.dimension, bounded)
        if method.keeps_bounds:  # an Euler step must not empty the cell of an end node
            self._wave_limit = min(self._wave_limit, scheme.euler_steps * self.basis.weights[0])
        self._fixed_rate = problem.source_rate / scheme.longest_step(np.array([-1, 1j]))
        if diffusive is not None:
            radius = nodal.stiffness * round(laplacian_radius(space), 5)
            decay = problem.diffusion_ratio * (problem.viscosity * radius + problem.hyperviscosity * radius**2)
            self._fixed_rate += decay / scheme.longest_step(np.array([-1.0]))

    def initialise(self) -> None:
        with self.mesh.ranks.together(InputError):
            for part in self._chunks():
                self._q.write(self._slot[part], self._problem.initial(self.mesh.positions(part, self.basis)))
        self._fill_spare_lanes()
        Sweep(self._nodal, self._q).run()  # CG's closing alone: the data may differ across a periodic side
        self._records.values[:] = np.nan
        self._record(0)

    def state(self) -> Iterator[Rows]:
        for part in self._chunks():
            yield Rows(part, {"state": np.dstack([array.read(self._slot[part]) for array in (self._q, self._records)])})

    def restore(self, state: np.ndarray) -> None:
        for part in self._chunks():
            rows = state[self.mesh.first + part.start : self.mesh.first + part.stop]
            self._q.write(self._slot[part], rows[..., : self._q.width])
            self._records.write(self._slot[part], rows[..., self._q.width :])
        self._fill_spare_lanes()

    def step(self, time: float, dt: float) -> None:
        for stage, share in zip(self._scheme.stages, self._scheme.times, strict=True):
            self._problem.prepare(time + share * dt, dt)
            for sweep in self._before_stage:
                sweep.run()
            self._stage.advance(stage.state, stage.register, dt)
        for sweep in self._after_step:
            sweep.run()
        self._record(time + dt)

    def longest_step(self) -> float:
        rate = float(self.mesh.ranks.maximum(self._survey.crossing_rate(self._upwinded)))
        if not math.isfinite(rate):
            fault = Unphysical(self.mesh.ranks.first(self._find_fault()) or "the state is not physical between nodes")
            fault.remedy = self._problem.remedy
            raise fault
        return 1 / max(rate / self._wave_limit + self._fixed_rate, 1e-100)  # where all is dry, nothing moves

    def fields(self, elements: np.ndarray | slice) -> dict[str, np.ndarray]:
        slots, records = self._slot[elements], self._problem.equations.record_names
        values = dict(zip(self._names, self._survey.fields(slots), strict=True))
        values.update(zip(records, self._records.read(slots).transpose(2, 0, 1), strict=True))
        return {name: values[name] for name in self.field_names}

    def snapshot(self) -> Iterator[Rows]:
        for part in self._chunks():
            yield Rows(part, {"coordinates": self.mesh.positions(part, self.basis), **self.fields(part)})

    def diagnostics(self) -> dict[str, float]:
        ranks, names = self.mesh.ranks, self._names
        integral, low, high = self._survey.statistics().read(self._slot).transpose(1, 2, 0)
        values = {name: ranks.total(integral[names.index(field)]) for name, field in self._problem.integrals.items()}
        depth, height = ranks.maximum(np.max([-low, high], axis=2, initial=-np.inf))
        for name in self._problem.fields:
            values[f"min_{name}"], values[f"max_{name}"] = 0.0 - depth[names.index(name)], height[names.index(name)]
        return values

    def errors(self, time: float) -> dict[str, float]:
        dimension, rule = self.mesh.dimension, gauss(self.basis.degree + 1)
        matrix = self.basis.interpolation(rule.nodes)
        nowhere = self.mesh.positions(slice(0), self.basis)
        squares = {name: np.empty(self.mesh.count) for name in self._problem.exact(nowhere, time)}
        volume = np.empty(self.mesh.count)
        for part in self._chunks() if squares else ():
            positions, fields = self.mesh.positions(part, self.basis), self.fields(part)
            weights = Geometry(positions, self.basis).jacobian(rule) * rule.volume_weights(dimension)
            volume[part] = weights.sum(axis=1)
            for name, exact in self._problem.exact(interpolate(matrix, positions, dimension), time).items():
                computed = interpolate(matrix, fields[name][..., None], dimension)[..., 0]
                squares[name][part] = (weights * (computed - exact) ** 2).sum(axis=1)
        total = self.mesh.ranks.total
        return {name: math.sqrt(total(values) / total(volume)) for name, values in squares.items()}

    def _record(self, time: float) -> None:
        if self._records.width:
            self._survey.record(time, self._records)

    def _chunks(self) -> Iterator[slice]:
        return chunks(self.mesh.count, self._q.nodes)

    def _fill_spare_lanes(self) -> None:
        layout = self._nodal.layout
        spare = np.arange(self.mesh.count, len(layout.owned))
        self._q.write(spare, self._q.read(layout.slot[layout.element[spare]]))

    def _find_fault(self) -> str | None:
        for part in self._chunks():
            for name, values in zip(self._problem.fields, self.fields(part).values(), strict=False):
                wrong = ~np.isfinite(values) | ((values < 0) & (name in self._problem.positive))
                if wrong.any():
                    point = self.mesh.coarse.chart.from_space(self.mesh.positions(part, self.basis)[wrong][0])
                    return f"{name} is {values[wrong][0]:.6g} at ({', '.join(f'{x:.6g}' for x in point)})"
        return None


def _diffusion(nodal: Discretisation, problem: Problem, q: Array) -> tuple[list[Sweep], Array | None]:
    """The sweeps that make the diffusive flux of `q`, and where they leave it."""
    if not (problem.viscosity or problem.hyperviscosity):
        return [], None
    grid, width = nodal.grid, problem.equations.diffused
    potential, flux = Array(grid.batches, grid.nodes, width), Array(grid.batches, grid.dimension * grid.nodes, width)
    sweeps: list[Sweep] = [Potential(nodal, q, potential)]
    if problem.hyperviscosity:
        sweeps.append(Gradient(nodal, potential, flux, 1))
        sweeps.append(Hyperpotential(nodal, potential, flux, problem.viscosity, problem.hyperviscosity))
    return [*sweeps, Gradient(nodal, potential, flux, 1 if problem.hyperviscosity else problem.viscosity, q)], flux
