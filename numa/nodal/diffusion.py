"""Diffusive fluxes come from viscosity, hyperviscosity, and the subgrid-scale (LES) closures."""

from abc import ABC, abstractmethod

import numpy as np

from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.core.vectors import LinearCombination
from numa.cython_kernels.nodal.sweep import Sweep
from numa.cython_kernels.stabilisation.diffusion import GradientVariables, LaplacianOfGradientVariables, ViscousFlux
from numa.cython_kernels.stabilisation.eddy_viscosity import AdvectiveResidual, SmagorinskyRates, extrema
from numa.cython_kernels.stabilisation.subgrid_fluxes import EddyViscosityFlux, VariationalMultiscaleFlux
from numa.nodal.discretisation import Discretisation
from numa.nodal.problem import NodalProblem
from numa.settings.groups import MethodSettings

TURBULENT_PRANDTL = 1 / 3  # of the Smagorinsky-Lilly closure
DYNAMIC_DIFFUSIVITY_RATIO = 0.25  # the diffusivity of heat and tracers over the dynamic closure's viscosity


class NodalDiffusion:
    """The diffusive `flux` of the state `q`. This base class has constant viscosity and hyperviscosity."""

    def __init__(self, discretisation: Discretisation, problem: NodalProblem, method: MethodSettings, q: Array) -> None:
        grid = discretisation.grid
        width = problem.equations.diffused_variables
        self._discretisation = discretisation
        self._gradient_variables = discretisation.array(grid.nodes, width)
        self.flux = Array(grid.batches, grid.dimension * grid.nodes, width)
        self._sweeps: list[Sweep] = [
            GradientVariables(discretisation, q, self._gradient_variables),
            *self._flux_sweeps(problem, method, q),
        ]

    def compute_flux(self) -> None:
        """Compute the flux of the present state. Every rank must call it."""
        for sweep in self._sweeps:
            sweep.run()

    def update_eddy_viscosity(self) -> float:
        """Compute any eddy viscosity nu from the present state, and return the maximum of sum_d nu |grad xi_d|^2 (1/s).

        Every rank must call it.
        """
        return 0

    def _flux_sweeps(self, problem: NodalProblem, method: MethodSettings, q: Array) -> list[Sweep]:
        """Return the sweeps that turn the gradient variables into the flux."""
        if problem.hyperviscosity:
            return self._hyperviscous_sweeps(problem.viscosity, problem.hyperviscosity, q)
        return [ViscousFlux(self._discretisation, self._gradient_variables, self.flux, problem.viscosity, q)]

    def _hyperviscous_sweeps(self, viscosity: float, hyperviscosity: float, q: Array) -> list[Sweep]:
        """Return the sweeps that compute -rho grad(viscosity phi - hyperviscosity laplacian(phi))."""
        arrays = self._discretisation, self._gradient_variables, self.flux
        laplacian = LaplacianOfGradientVariables(*arrays, viscosity, hyperviscosity)
        return [ViscousFlux(*arrays, 1), laplacian, ViscousFlux(*arrays, 1, q)]


class _Hyperviscosity(NodalDiffusion):
    """The flux of the hyperviscosity alone, for a closure whose own flux holds the constant viscosity."""

    def _flux_sweeps(self, problem: NodalProblem, method: MethodSettings, q: Array) -> list[Sweep]:
        return self._hyperviscous_sweeps(0, problem.hyperviscosity, q)


class _SubgridClosure(NodalDiffusion, ABC):
    """A closure adds an eddy viscosity, which it keeps in `rates` as viscosity over a squared length (1/s)."""

    rates: Array
    _max_rate_factor: float = 1  # the largest factor by which any variable's flux multiplies the rates

    def __init__(self, discretisation: Discretisation, problem: NodalProblem, method: MethodSettings, q: Array) -> None:
        super().__init__(discretisation, problem, method, q)
        self._hyperviscosity = _Hyperviscosity(discretisation, problem, method, q) if problem.hyperviscosity else None

    def compute_flux(self) -> None:
        super().compute_flux()
        if self._hyperviscosity:
            self._hyperviscosity.compute_flux()
            LinearCombination((1, self.flux), (1, self._hyperviscosity.flux)).into(self.flux)

    def update_eddy_viscosity(self) -> float:
        self._sweeps[0].run()
        self._compute_rates()
        discretisation = self._discretisation
        max_rate = discretisation.mesh.ranks.maximum(extrema(self.rates, discretisation.grid.batches)[1].max(initial=0))
        return (
            float(max_rate)
            * self._max_rate_factor
            * discretisation.grid.dimension
            * (2 / discretisation.basis.degree) ** 2
        )

    @abstractmethod
    def _compute_rates(self) -> None: ...


class _SmagorinskyLilly(_SubgridClosure):
    """The Smagorinsky-Lilly closure takes its eddy viscosity from the rate of strain."""

    def _flux_sweeps(self, problem: NodalProblem, method: MethodSettings, q: Array) -> list[Sweep]:
        discretisation = self._discretisation
        gradient_variables = self._gradient_variables
        factors = np.where(np.arange(gradient_variables.width) < problem.equations.components, 1, 1 / TURBULENT_PRANDTL)
        self.rates = Array(discretisation.grid.batches, discretisation.grid.nodes, 1)
        self._max_rate_factor = max(2, factors.max())
        self._strain = SmagorinskyRates(
            discretisation, gradient_variables, q, self.rates, method.smagorinsky, TURBULENT_PRANDTL
        )
        return [
            EddyViscosityFlux(
                discretisation,
                gradient_variables,
                self.flux,
                problem.viscosity,
                q,
                self.rates,
                factors,
                symmetric=True,
            )
        ]

    def _compute_rates(self) -> None:
        self._strain.run()


class _DynamicSgs(_SubgridClosure):
    """The dynamic closure of Marras, Nazarov and Giraldo (2015) takes its viscosity from the residual.

    Its length is an element's side over the number of nodes along it. The residual of each variable is normalised by
    that variable's range, and the velocity's components share one range.
    """

    def _flux_sweeps(self, problem: NodalProblem, method: MethodSettings, q: Array) -> list[Sweep]:
        discretisation = self._discretisation
        gradient_variables = self._gradient_variables
        self.rates = Array(discretisation.grid.batches, 1, 1)
        self.advective_residual = AdvectiveResidual(discretisation, gradient_variables, q, 0)
        self._noise_floor = problem.noise_floor
        self._velocity = slice(problem.equations.components if problem.has_prognostic_velocity else 0)
        factors = np.full(gradient_variables.width, DYNAMIC_DIFFUSIVITY_RATIO)
        factors[self._velocity] = 1
        return [
            EddyViscosityFlux(
                discretisation,
                gradient_variables,
                self.flux,
                problem.viscosity,
                q,
                self.rates,
                factors,
                symmetric=False,
            )
        ]

    def _compute_rates(self) -> None:
        self.advective_residual.run()
        ranges = self._discretisation.mesh.ranks.maximum(
            extrema(self._gradient_variables, self._discretisation.grid.batches)
        ).sum(axis=0)
        ranges[self._velocity] = ranges[self._velocity].max(initial=0)
        strength = (self._discretisation.basis.degree / self._discretisation.basis.points) ** 2
        self.advective_residual.residual_rates(strength, np.maximum(ranges, self._noise_floor), self.rates)


class _VariationalMultiscale(_SubgridClosure):
    """This is variational multiscale (VMS) stabilisation. Its rates are those of discontinuity capturing."""

    def _flux_sweeps(self, problem: NodalProblem, method: MethodSettings, q: Array) -> list[Sweep]:
        discretisation = self._discretisation
        gradient_variables = self._gradient_variables
        self._strength = method.capturing
        self.rates = Array(discretisation.grid.batches, 1, gradient_variables.width)
        residual = AdvectiveResidual(discretisation, gradient_variables, q, problem.viscosity)
        self.advective_residual = residual
        return [
            residual,
            VariationalMultiscaleFlux(
                discretisation, gradient_variables, self.flux, problem.viscosity, q, self.rates, residual
            ),
        ]

    def _compute_rates(self) -> None:
        self.advective_residual.run()
        self.advective_residual.residual_rates(self._strength, None, self.rates)


_CLOSURES: dict[str, type[NodalDiffusion]] = {
    "vms": _VariationalMultiscale,
    "dynamic": _DynamicSgs,
    "smagorinsky": _SmagorinskyLilly,
}


def make_diffusion(
    discretisation: Discretisation, problem: NodalProblem, method: MethodSettings, q: Array
) -> NodalDiffusion | None:
    """Build the diffusion that the method and the problem ask for, or return None if there is none."""
    if method.subgrid_closure or problem.viscosity or problem.hyperviscosity:
        return _CLOSURES.get(method.subgrid_closure or "", NodalDiffusion)(discretisation, problem, method, q)
    return None
