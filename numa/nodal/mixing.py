"""Viscosity, and the closures that stand for the unresolved flow."""

from abc import ABC, abstractmethod

import numpy as np

from numa.cython_kernels.diffusion import Gradient, Hyperpotential, Potential
from numa.cython_kernels.eddies import Convection, Strain, extrema
from numa.cython_kernels.storage import Array
from numa.cython_kernels.subgrid import Eddying, Multiscale
from numa.cython_kernels.sweep import Sweep
from numa.nodal.discretisation import Discretisation
from numa.nodal.problem import Problem
from numa.settings.groups import Method

PRANDTL = 1 / 3  # of Smagorinsky's eddies
DYNAMIC_SHARE = 0.25  # of the dynamic viscosity, with which heat and tracers mix


class Mixing:
    """Its `sweeps` leave the diffusive flux of `q` in `flux`. This one is for constant coefficients."""

    def __init__(self, nodal: Discretisation, problem: Problem, method: Method, q: Array) -> None:
        grid = nodal.grid
        width = problem.equations.diffused
        self._nodal = nodal
        self._potential = nodal.array(grid.nodes, width)
        self.flux = Array(grid.batches, grid.dimension * grid.nodes, width)
        self.sweeps: list[Sweep] = [Potential(nodal, q, self._potential), *self._fluxes(problem, method, q)]

    def measure(self) -> float:
        """Take any eddies from the state as it is, and return their greatest sum of nu |grad xi|^2. Collective."""
        return 0

    def _fluxes(self, problem: Problem, method: Method, q: Array) -> list[Sweep]:
        arrays = self._nodal, self._potential, self.flux
        if not problem.hyperviscosity:
            return [Gradient(*arrays, problem.viscosity, q)]
        hyperpotential = Hyperpotential(*arrays, problem.viscosity, problem.hyperviscosity)
        return [Gradient(*arrays, 1), hyperpotential, Gradient(*arrays, 1, q)]


class _Closure(Mixing, ABC):
    _rates: Array
    _boost: float = 1  # the greatest factor on them

    def measure(self) -> float:
        self.sweeps[0].run()
        self._find_rates()
        nodal = self._nodal
        greatest = nodal.mesh.ranks.maximum(extrema(self._rates, nodal.grid.batches)[1].max(initial=0))
        return float(greatest) * self._boost * nodal.grid.dimension * (2 / nodal.basis.degree) ** 2

    @abstractmethod
    def _find_rates(self) -> None: ...


class _Smagorinsky(_Closure):
    def _fluxes(self, problem: Problem, method: Method, q: Array) -> list[Sweep]:
        nodal = self._nodal
        potential = self._potential
        factors = np.where(np.arange(potential.width) < problem.equations.components, 1, 1 / PRANDTL)
        self._rates = Array(nodal.grid.batches, nodal.grid.nodes, 1)
        self._boost = max(2, factors.max())
        self._strain = Strain(nodal, potential, q, self._rates, method.smagorinsky, PRANDTL)
        return [Eddying(nodal, potential, self.flux, problem.viscosity, q, self._rates, factors, symmetric=True)]

    def _find_rates(self) -> None:
        self._strain.run()


class _Dynamic(_Closure):
    """Of Marras, Nazarov and Giraldo (2015), whose length is an element's over its nodes along that side.

    The velocity's components share one range.
    """

    def _fluxes(self, problem: Problem, method: Method, q: Array) -> list[Sweep]:
        nodal = self._nodal
        potential = self._potential
        self._rates = Array(nodal.grid.batches, 1, 1)
        self._convection = Convection(nodal, potential, q, 0)
        self._faint = problem.faint
        self._velocity = slice(problem.equations.components * problem.moves_itself)
        factors = np.full(potential.width, DYNAMIC_SHARE)
        factors[self._velocity] = 1
        return [Eddying(nodal, potential, self.flux, problem.viscosity, q, self._rates, factors, symmetric=False)]

    def _find_rates(self) -> None:
        self._convection.run()
        ranges = self._nodal.mesh.ranks.maximum(extrema(self._potential, self._nodal.grid.batches)).sum(axis=0)
        ranges[self._velocity] = ranges[self._velocity].max(initial=0)
        strength = (self._nodal.basis.degree / self._nodal.basis.points) ** 2
        self._convection.residual_rates(strength, np.maximum(ranges, self._faint), self._rates)


class _Multiscale(_Closure):
    """The rates are those of discontinuity capturing."""

    def _fluxes(self, problem: Problem, method: Method, q: Array) -> list[Sweep]:
        nodal = self._nodal
        potential = self._potential
        self._strength = method.capturing
        self._rates = Array(nodal.grid.batches, 1, potential.width)
        self._convection = convection = Convection(nodal, potential, q, problem.viscosity)
        return [convection, Multiscale(nodal, potential, self.flux, problem.viscosity, q, self._rates, convection)]

    def _find_rates(self) -> None:
        self._convection.run()
        self._convection.residual_rates(self._strength, None, self._rates)


_KINDS: dict[str, type[Mixing]] = {"vms": _Multiscale, "dynamic": _Dynamic, "smagorinsky": _Smagorinsky}


def mixing_of(nodal: Discretisation, problem: Problem, method: Method, q: Array) -> Mixing | None:
    if method.closure or problem.viscosity or problem.hyperviscosity:
        return _KINDS.get(method.stabilization, Mixing)(nodal, problem, method, q)
    return None
