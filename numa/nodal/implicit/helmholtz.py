"""The fast waves in all directions: by their Schur complement, or whole."""

import numpy as np

from numa.amr.mesh import Columns
from numa.cython_kernels.storage import Array
from numa.cython_kernels.sums import Closing, Sum
from numa.cython_kernels.waves import INERTIA, STIFFNESS, Push, Squeeze, Waves
from numa.nodal.discretisation import Discretisation
from numa.nodal.implicit.calm import Calm
from numa.nodal.implicit.multilevel import ByColumns, Multilevel
from numa.nodal.implicit.solver import Solver
from numa.stepping.krylov import System, Vector, combine

RIPPLE = 0.2  # the greatest residual, as a share of the solution
FLAT = 3  # the width over the height from which elements are preconditioned by columns


class _Iterative(Solver, System):
    """The speed of the waves is that at the start of the step, and the stratification the reference's."""

    def __init__(self, nodal: Discretisation, eliminated: bool, most: int) -> None:
        self._nodal = nodal
        self.ranks = nodal.mesh.ranks
        self.most = most
        self._waves = Waves(nodal, nodal.mesh.coarse.chart.shell, eliminated)
        self._mass = nodal.lumped_mass()
        self._level, self._flux = self._scalar(), self._vector()

    def _scalar(self) -> Array:
        return self._nodal.array(self._nodal.grid.nodes, 1)

    def _vector(self) -> Array:
        return self._nodal.array(self._nodal.grid.nodes, self._nodal.equations.components)

    def linearise(self, q: Array, alpha: float) -> None:
        self._waves.alpha = alpha
        self.memory = []
        self._waves.linearise(q)

    def _closings(self, level: Array, flux: Array) -> list[Closing]:
        """They take what enters to continuous fields."""
        pairs = (self._level, level), (self._flux, flux)
        return [Closing(self._nodal, given, out, self._nodal.closing_sweeps) for given, out in pairs]

    def _weigh(self, weights: Array, mass: Array, coefficient: int) -> None:
        np.divide(mass.values, self._waves.coefficients.values[:, :, coefficient, None], out=weights.values)


class Schur(_Iterative):
    """One Helmholtz equation for the level, from which the flux follows node by node."""

    def __init__(self, nodal: Discretisation, calm: Calm, most: int) -> None:
        super().__init__(nodal, True, most)
        flat = isinstance(nodal.mesh, Columns) and calm.greatest[-1] > FLAT**2 * calm.greatest[:-1].max()
        self._preconditioner = ByColumns(nodal) if flat else Multilevel(nodal, calm)
        self.residual = (self._preconditioner.residual,)
        self.correction = (self._preconditioner.correction,)
        self.weights, self.solution, self.direction, self.image = ((self._scalar(),) for _ in range(4))
        self._pushed = self._vector()
        (direction,) = self.direction
        (image,) = self.image
        self._given = self._vector()
        self._entry = [*self._closings(self.residual[0], self._given), Squeeze(nodal, self._waves, self._given, image)]
        self._push = Push(nodal, self._waves, direction, self._pushed)
        self._squeeze = Squeeze(nodal, self._waves, self._pushed, image, direction, calm.leak())

    def linearise(self, q: Array, alpha: float) -> None:
        if alpha != self._waves.alpha:
            self._preconditioner.prepare(alpha)
        super().linearise(q, alpha)
        self._weigh(self.weights[0], self._mass, STIFFNESS)

    def solve(self, given: Sum, base: Sum, out: Array, tolerance: float) -> int:
        self._waves.enter(given, out, self._level, self._flux)
        for sweep in self._entry:
            sweep.run()
        combine(self.residual, (1, self.residual), (-1, self.image))
        iterations = self.converge(tolerance)
        self.direction[0].swap(self.solution[0])
        self._push.run()
        Sum((1, self._given), (1, self._pushed)).into(self._flux)
        self._waves.leave(self.direction[0], self._flux, base, out)
        return iterations

    def multiply(self) -> None:
        self._push.run()
        self._squeeze.run()
        combine(self.image, (1, self.image), (1, self.direction))

    def allowed(self) -> float:
        """The residual stays in the state as a ripple of the level, which the next solve sees magnified by the square
        of the Courant number. It dies out only if each solve leaves less than it finds."""
        return RIPPLE**2 * self.dot(self.solution, self.solution)

    def precondition(self) -> None:
        self._preconditioner.apply()


class Full(_Iterative):
    """Level, flux and buoyancy together. The matrix A is 1 plus a skew part, for which solving A A^T y = w by conjugate
    gradients and taking A^T y (Craig 1955) converges as fast as GMRES and needs no store of old vectors."""

    def __init__(self, nodal: Discretisation, calm: Calm, most: int) -> None:
        super().__init__(nodal, False, most)
        vectors = [(self._scalar(), self._vector(), self._scalar()) for _ in range(7)]
        self.solution, self.residual, self.direction, self.image, self._between, self._source, self._change = vectors
        self.correction, self.weights = self.residual, (self._scalar(), self._scalar(), self._scalar())
        self._own_mass = nodal.lumped_mass(closed=False)  # the buoyancy is never closed
        (level, flux, buoyancy) = self._source
        (squeezed, pushed, rising) = self._change
        self._entry = self._closings(*self.residual[:2])
        self._push = Push(nodal, self._waves, level, pushed, flux, buoyancy, rising)
        self._squeeze = Squeeze(nodal, self._waves, flux, squeezed, level, calm.leak())

    def linearise(self, q: Array, alpha: float) -> None:
        super().linearise(q, alpha)
        self._weigh(self.weights[0], self._mass, STIFFNESS)
        self._weigh(self.weights[1], self._mass, INERTIA)
        self._weigh(self.weights[2], self._own_mass, INERTIA)

    def solve(self, given: Sum, base: Sum, out: Array, tolerance: float) -> int:
        self._waves.enter(given, out, self._level, self._flux)
        for sweep in self._entry:
            sweep.run()
        self.residual[2].values[:] = 0
        iterations = self.converge(tolerance)
        self._apply(self.solution, self.image, transposed=True)
        self._waves.leave(self.image[0], self.image[1], base, out)
        return iterations

    def multiply(self) -> None:
        self._apply(self.direction, self._between, transposed=True)
        self._apply(self._between, self.image, transposed=False)

    def precondition(self) -> None:
        pass

    def _apply(self, vector: Vector, out: Vector, transposed: bool) -> None:
        alpha = self._waves.alpha
        pairs = list(zip(vector, self._source, strict=True))
        self._waves.alpha = -alpha if transposed else alpha
        for part, source in pairs:
            part.swap(source)
        self._push.run()
        self._squeeze.run()
        for part, source in pairs:
            part.swap(source)
        self._waves.alpha = alpha
        for result, part, sign, change in zip(out, vector, (1, -1, -1), self._change, strict=True):
            Sum((1, part), (sign, change)).into(result)
