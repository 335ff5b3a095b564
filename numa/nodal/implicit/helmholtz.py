"""This module solves for the fast waves in all directions iteratively: by the Schur complement, or as a full system."""

import numpy as np

from numa.amr.forest.mesh import ColumnMesh
from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.core.vectors import LinearCombination
from numa.cython_kernels.implicit.wave_operator import INERTIA, STIFFNESS, Divergence, FastWaveSystem, PressureGradient
from numa.cython_kernels.nodal.projection import ContinuousProjection
from numa.nodal.discretisation import Discretisation
from numa.nodal.implicit.preconditioners import AdditivePMultigrid, HelmholtzPreconditioner, HeviPreconditioner
from numa.nodal.implicit.reference_waves import ReferenceWaveCoefficients
from numa.nodal.implicit.solver import ImplicitWaveSolver
from numa.numerics.krylov import ConjugateGradientSystem, Vector, linear_combination

MAX_RESIDUAL_FRACTION = 0.2  # the greatest norm of the residual, as a fraction of the solution's
FLAT_ASPECT_RATIO = 3  # the ratio of width to height above which elements are preconditioned by column solves


def _has_flat_elements(reference_waves: ReferenceWaveCoefficients) -> bool:
    """Return whether waves cross elements over `FLAT_ASPECT_RATIO` times faster vertically than horizontally."""
    frequencies_squared = reference_waves.max_frequencies_squared
    return bool(frequencies_squared[-1] > FLAT_ASPECT_RATIO**2 * frequencies_squared[:-1].max())


class _IterativeWaveSolver(ImplicitWaveSolver, ConjugateGradientSystem):
    """This is the base of the solvers that use conjugate gradients.

    The speed of the waves is that at the start of the step, and the stratification is that of the reference state.
    """

    def __init__(self, discretisation: Discretisation, buoyancy_eliminated: bool, max_iterations: int) -> None:
        self._discretisation = discretisation
        self.ranks = discretisation.mesh.ranks
        self.max_iterations = max_iterations
        self._waves = FastWaveSystem(discretisation, discretisation.mesh.coarse.chart.is_shell, buoyancy_eliminated)
        self._mass = discretisation.lumped_mass()
        self._potential = self._scalar()
        self._flux = self._vector()

    def _scalar(self) -> Array:
        return self._discretisation.array(self._discretisation.grid.nodes, 1)

    def _vector(self) -> Array:
        return self._discretisation.array(self._discretisation.grid.nodes, self._discretisation.equations.components)

    def linearise(self, q: Array, alpha: float) -> None:
        self._waves.alpha = alpha
        self.previous_solutions = []
        self._waves.linearise(q)

    def _rhs_projections(self, potential: Array, flux: Array) -> list[ContinuousProjection]:
        """Return the sweeps that project the right-hand side onto continuous fields, in `potential` and `flux`."""
        pairs = (self._potential, potential), (self._flux, flux)
        return [
            ContinuousProjection(self._discretisation, rhs, out, self._discretisation.mass_iterations)
            for rhs, out in pairs
        ]

    def _set_energy_weights(self, weights: Array, mass: Array, coefficient: int) -> None:
        """Set the `weights` of the energy inner product: the `mass` divided by one of the waves' coefficients."""
        np.divide(mass.values, self._waves.coefficients.values[:, :, coefficient, None], out=weights.values)


class SchurComplementSolver(_IterativeWaveSolver):
    """This solves one Helmholtz equation for the pressure potential, from which the flux follows node by node."""

    def __init__(
        self, discretisation: Discretisation, reference_waves: ReferenceWaveCoefficients, max_iterations: int
    ) -> None:
        super().__init__(discretisation, True, max_iterations)
        self._preconditioner: HelmholtzPreconditioner
        if isinstance(discretisation.mesh, ColumnMesh) and _has_flat_elements(reference_waves):
            self._preconditioner = HeviPreconditioner(discretisation)
        else:
            self._preconditioner = AdditivePMultigrid(discretisation, reference_waves)
        self.residual = (self._preconditioner.residual,)
        self.correction = (self._preconditioner.correction,)
        self.weights = (self._scalar(),)
        self.solution = (self._scalar(),)
        self.direction = (self._scalar(),)
        self.matrix_product = (self._scalar(),)
        self._flux_change = self._vector()
        (direction,) = self.direction
        (image,) = self.matrix_product
        self._rhs_flux = self._vector()
        self._rhs_sweeps = [
            *self._rhs_projections(self.residual[0], self._rhs_flux),
            Divergence(discretisation, self._waves, self._rhs_flux, image),
        ]
        self._gradient = PressureGradient(discretisation, self._waves, direction, self._flux_change)
        self._divergence = Divergence(
            discretisation, self._waves, self._flux_change, image, direction, reference_waves.radiation_boundary_term()
        )

    def linearise(self, q: Array, alpha: float) -> None:
        if alpha != self._waves.alpha:
            self._preconditioner.prepare(alpha)
        super().linearise(q, alpha)
        self._set_energy_weights(self.weights[0], self._mass, STIFFNESS)

    def solve(self, rhs: LinearCombination, base: LinearCombination, out: Array, tolerance: float) -> int:
        self._waves.to_wave_variables(rhs, out, self._potential, self._flux)
        for sweep in self._rhs_sweeps:
            sweep.run()
        linear_combination(self.residual, (1, self.residual), (-1, self.matrix_product))
        iterations = self.solve_with_projection(tolerance)
        # The gradient sweep is bound to `direction`, so the solution is swapped into that.
        self.direction[0].swap(self.solution[0])
        self._gradient.run()
        LinearCombination((1, self._rhs_flux), (1, self._flux_change)).into(self._flux)
        self._waves.from_wave_variables(self.direction[0], self._flux, base, out)
        return iterations

    def multiply(self) -> None:
        """Apply the Helmholtz operator to `direction`, and write the result to `matrix_product`."""
        self._gradient.run()
        self._divergence.run()
        linear_combination(self.matrix_product, (1, self.matrix_product), (1, self.direction))

    def max_squared_residual(self) -> float:
        """Return the greatest squared residual that the present solution may leave, whatever the tolerance.

        The residual stays in the state as noise in the pressure, which the next solve sees magnified by the square of
        the Courant number. It dies out only if each solve leaves less than it finds.
        """
        return MAX_RESIDUAL_FRACTION**2 * self.dot(self.solution, self.solution)

    def precondition(self) -> None:
        self._preconditioner.apply()


class FullSystemSolver(_IterativeWaveSolver):
    """This solves for the pressure potential, the flux and the buoyancy together, by Craig's (1955) method.

    The matrix A is the identity plus a skew-symmetric part. For such a matrix, solving A A^T y = w by conjugate
    gradients and taking A^T y converges as fast as GMRES, and needs no store of old vectors.
    """

    def __init__(
        self, discretisation: Discretisation, reference_waves: ReferenceWaveCoefficients, max_iterations: int
    ) -> None:
        super().__init__(discretisation, False, max_iterations)
        self.solution = self._unknowns()
        self.residual = self._unknowns()
        self.direction = self._unknowns()
        self.matrix_product = self._unknowns()
        self._intermediate = self._unknowns()
        self._source = self._unknowns()
        self._change = self._unknowns()
        self.correction = self.residual
        self.weights = (self._scalar(), self._scalar(), self._scalar())
        self._element_mass = discretisation.lumped_mass(continuous=False)  # the buoyancy is never made continuous
        potential, flux, buoyancy = self._source
        divergence, flux_change, buoyancy_change = self._change
        self._rhs_sweeps = self._rhs_projections(*self.residual[:2])
        self._gradient = PressureGradient(
            discretisation, self._waves, potential, flux_change, flux, buoyancy, buoyancy_change
        )
        self._divergence = Divergence(
            discretisation, self._waves, flux, divergence, potential, reference_waves.radiation_boundary_term()
        )

    def linearise(self, q: Array, alpha: float) -> None:
        super().linearise(q, alpha)
        self._set_energy_weights(self.weights[0], self._mass, STIFFNESS)
        self._set_energy_weights(self.weights[1], self._mass, INERTIA)
        self._set_energy_weights(self.weights[2], self._element_mass, INERTIA)

    def solve(self, rhs: LinearCombination, base: LinearCombination, out: Array, tolerance: float) -> int:
        self._waves.to_wave_variables(rhs, out, self._potential, self._flux)
        for sweep in self._rhs_sweeps:
            sweep.run()
        self.residual[2].values[:] = 0
        iterations = self.solve_with_projection(tolerance)
        self._apply(self.solution, self.matrix_product, transposed=True)
        self._waves.from_wave_variables(self.matrix_product[0], self.matrix_product[1], base, out)
        return iterations

    def multiply(self) -> None:
        """Apply A A^T to `direction`, and write the result to `matrix_product`."""
        self._apply(self.direction, self._intermediate, transposed=True)
        self._apply(self._intermediate, self.matrix_product, transposed=False)

    def precondition(self) -> None:
        """Do nothing: there is no preconditioner, and `correction` is the `residual` itself."""

    def _unknowns(self) -> Vector:
        """Allocate a pressure potential, a flux and a buoyancy."""
        return self._scalar(), self._vector(), self._scalar()

    def _apply(self, vector: Vector, out: Vector, transposed: bool) -> None:
        """Set out = A vector, or A^T vector if `transposed`, which reverses the sign of alpha."""
        alpha = self._waves.alpha
        pairs = list(zip(vector, self._source, strict=True))
        self._waves.alpha = -alpha if transposed else alpha
        for part, source in pairs:
            part.swap(source)
        self._gradient.run()
        self._divergence.run()
        for part, source in pairs:
            part.swap(source)
        self._waves.alpha = alpha
        for result, part, sign, change in zip(out, vector, (1, -1, -1), self._change, strict=True):
            LinearCombination((1, part), (sign, change)).into(result)
