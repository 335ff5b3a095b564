"""The pressure that keeps the flow free of divergence and moves the surface with it.

The kinematic pressure p is that of the surface, g eta, and the non-hydrostatic part together. The flux through a face
is u . n + penalty (p - trace). Eliminating p shows what that does: a jump in the normal velocity, and any divergence
within an element, are damped implicitly at the speed 1 / penalty.
"""

import numpy as np

from numa.cython_kernels.products import accumulate
from numa.cython_kernels.storage import Array
from numa.cython_kernels.sums import Sum
from numa.hdg.equation import Equation
from numa.hdg.metrics import side_sums
from numa.hdg.solver import Solver
from numa.ocean.basin import Basin


class Projection:
    """`gradient` is that of the `pressure` and its `traces`. `speed` (m/s) is the horizontal penalty's.

    The `jumps` of the hydrostatic pressure are penalised too, or the flux that the penalty adds could make energy.
    """

    def __init__(self, basin: Basin, speed: float, jumps: Array) -> None:
        self._basin = basin
        physics = basin.problem.physics
        areas = basin.areas()
        self.pressure = basin.on_nodes()
        self.traces = basin.on_faces()
        self.gradient = basin.on_nodes(basin.components)
        faces = areas.reshape(len(areas), 2 * basin.mesh.dimension, basin.elements.face_nodes).sum(axis=2)
        # A face's area stands for the element's thinness across it, so flat elements are as well conditioned as any.
        shares = faces / faces[:, : 2 * basin.up].max(axis=1, keepdims=True)
        self._penalty = basin.pack(areas * shares.repeat(basin.elements.face_nodes, axis=1) / speed)
        self._jumps = jumps
        self._yielding = 0 if physics.rigid_lid else 1 / physics.gravity
        self._lid = basin.pack(basin.top * areas)
        self._volume = basin.pack(
            basin.top * areas * basin.unpack(basin.traces_of(basin.from_lines(basin.depth)))[..., 0]
        )
        self._residuals, self._base_residuals = ((space.on_nodes(), space.on_faces()) for space in (basin, basin.base))
        self._stretch = basin.on_faces()
        self._unforced = basin.on_nodes(basin.components)

    def equations(self, step: float) -> tuple[Equation, Equation]:
        """For the changes of the surface's pressure, and of the rest, in an implicit stage of this length (s)."""
        basin = self._basin
        base = self._basin.base
        (count, lines) = (self._basin.base.mesh.count, self._basin.elements.face_nodes)
        penalty = side_sums(basin.unpack(self._penalty), basin.layers, basin.rule.points, basin.mesh.dimension)
        storage = base.pack(basin.area.reshape(count, lines) * self._yielding / step)
        exchange = basin.pack(basin.unpack(self._lid) * self._yielding / step)
        return (
            Equation(base, step * np.eye(basin.up), base.pack(penalty), storage, base.on_faces()),
            Equation(basin, step * np.eye(basin.up + 1), self._penalty, basin.on_nodes(), exchange),
        )

    def prepare(self, step: float, most: int) -> None:
        self._pressure_solver = None  # so that two are never in memory
        surface, pressure = self.equations(step)
        self._surface_solver = Solver(surface, most=most)
        self._pressure_solver = None if self._basin.problem.physics.hydrostatic else Solver(pressure, most=most)

    def differentiate(self) -> None:
        self._basin.elements.find_gradient(self.pressure, self.traces, self.gradient, self._basin.mesh.dimension)

    def outflow(self, velocity: Array) -> Array:
        """Each element's own, which lasts until the next."""
        out = self._residuals[1]
        self._basin.elements.find_outflow(velocity, self._penalty, self.pressure, self.traces, out)
        accumulate(1, self._penalty, self._jumps, out)
        return out

    def project(self, velocity: Array, stretch: Array, passing: Array, step: float, tolerance: float) -> int:
        """Correct the pressure, and the `velocity` that it has already pushed for a `step`, over which the surface
        moves on from that `stretch`. Returns the iterations of the last solve."""
        basin = self._basin
        (at_nodes, at_faces) = self._residuals
        Sum((1, velocity), (step, self.gradient)).into(self._unforced)
        basin.elements.find_traces(stretch, self._stretch)

        def find_residuals() -> None:
            basin.elements.find_convergence(velocity, self.outflow(velocity), at_nodes)
            Sum((1, at_faces), (-1, passing)).into(at_faces)
            accumulate(-self._yielding / step, self._lid, self.traces, at_faces)
            accumulate(1 / step, self._volume, self._stretch, at_faces)

        def push() -> None:
            self.differentiate()
            Sum((1, self._unforced), (-step, self.gradient)).into(velocity)

        find_residuals()
        basin.carrier.collapse(at_nodes, at_faces, *self._base_residuals)
        iterations = self._surface_solver.correct(*self._base_residuals, tolerance)
        basin.carrier.extend(*self._base_residuals, self.pressure, self.traces)
        push()
        if self._pressure_solver:
            find_residuals()
            iterations = self._pressure_solver.correct(at_nodes, at_faces, tolerance)
            Sum((1, self.pressure), (1, at_nodes)).into(self.pressure)
            Sum((1, self.traces), (1, at_faces)).into(self.traces)
            push()
        return iterations
