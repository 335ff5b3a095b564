"""The equations of a layered fluid, from its Hamiltonian H and their Poisson bracket.

    du/dt = -q k x F - grad(dH/dm) - c grad(dH/dC),    dm/dt = -div F,    dC/dt = -div(c F),    F = dH/du

Each layer has a velocity u, a mass m per area, a mass flux F and a potential vorticity q. A content C = m c is the mass
times a ratio c, which is the buoyancy or theta. Between two states the derivatives of H are discrete gradients: they
give its change exactly, so an implicit step conserves it.
"""

from typing import NamedTuple

import numpy as np

from numa.compatible.forcing import PrescribedForcing
from numa.compatible.problem import LayeredProblem, LayerStack
from numa.compatible.state import LayeredState, QuadratureValues
from numa.compatible.surface import SurfaceComplex
from numa.compatible.transport import ContentRatio, ContentTransport
from numa.compatible.viscosity import LayerViscosity
from numa.compatible.vorticity import PotentialVorticitySolver
from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.core.vectors import LinearCombination
from numa.physics.equations.hamiltonian import Hamiltonian


class ProjectionTolerances(NamedTuple):
    """Holds the relative tolerances of the mass-matrix solves."""

    warm_start: float  # of those that improve an earlier answer
    cold_start: float  # of those that start from zero


class LayeredDynamics:
    """Evaluates the right-hand sides between the two states of a step. Every rank must call its methods.

    `old` holds the state at the step's start, at the quadrature points. `flux` and `q` hold the coefficients
    (layer, entry) of the latest F and q, from which the next solves start. `kinds` counts the densities of a layer: its
    mass and its contents. `resting_masses` is empty unless the equations are linearised about them.
    """

    def __init__(self, surface: SurfaceComplex, problem: LayeredProblem, stack: LayerStack, upwind: bool) -> None:
        self.surface = surface
        self._physics = physics = problem.physics
        self.upwind = upwind
        self.layers = len(stack.initial.masses)
        self.kinds = 1 + len(stack.initial.ratios)
        self.thermal = stack.law.buoyancies is None
        self._linear = stack.resting_masses is not None
        start = surface.pack(stack.initial.column_constants[0])
        geopotential = surface.pack(stack.initial.column_constants[1])
        self.hamiltonian = Hamiltonian(surface.weights, surface.inverse_jacobian, start, geopotential, *stack.law)
        self.old = QuadratureValues(surface, self.layers, self.thermal)
        self._new = QuadratureValues(surface, self.layers, self.thermal)
        self.dh_dmass = [surface.array() for _ in range(self.layers)]
        self.dh_dcontent = [surface.array() for _ in range(self.layers)]
        self.flux = np.zeros((self.layers, surface.hdiv_space.size))
        self.q = np.zeros((self.layers, surface.h1_space.size))
        self.state_version = 0  # the number of calls to `begin_step`
        self._midpoint = LayeredState(surface, self.kinds, self.layers)
        self._ratios = list[list[ContentRatio]]()
        self._transport = ContentTransport(surface, self.layers, upwind) if self.kinds > 1 else None
        self._pv_solver = PotentialVorticitySolver(surface, stack.coriolis)
        is_viscous = physics.viscosity or physics.hyperviscosity
        self._viscosity = LayerViscosity(surface, physics, problem.no_slip) if is_viscous else None

        self.resting_masses = list[Array]()
        self._resting_q = list[Array]()
        if stack.resting_masses is not None:
            self.resting_masses = [surface.pack(mass * surface.jacobian) for mass in stack.resting_masses]
            self._resting_q = [surface.pack(stack.coriolis / mass) for mass in stack.resting_masses]
        self._body_force = None if stack.body_force is None else surface.weighted_integrand(1, stack.body_force)
        self.forcing = PrescribedForcing(surface, problem.forcing)

        # These hold one layer at a time.
        self._covariant_velocity = surface.array(2)
        self._momentum = surface.array(2)
        self._force = surface.array(2)
        self._q_gradient = surface.array(2)
        self._midpoint_mass = surface.array()
        self._scratch = surface.array()

    def begin_step(self, state: LayeredState) -> None:
        """Take `state` as the start of the next step."""
        self.state_version += 1
        self.old.evaluate(state)
        if self._transport:
            self._transport.set_upwind_weights(state.velocity)

    def compute_forces(
        self, old: LayeredState, new: LayeredState, dt: float, tolerances: ProjectionTolerances
    ) -> np.ndarray:
        """Return this rank's load vectors (layer, entry) of du/dt between two states, and update `flux` and `q`."""
        surface = self.surface
        midpoint = self._midpoint
        old_values = self.old
        new_values = old_values if new is old else self._new.evaluate(new)
        np.add(old.values, new.values, midpoint.values)
        midpoint.values *= 0.5
        self.hamiltonian.discrete_gradient(
            old_values.mass, new_values.mass, old_values.content, new_values.content, self.dh_dmass, self.dh_dcontent
        )
        loads = np.zeros_like(old.velocity)
        self._ratios = []
        for layer, load in enumerate(loads):
            velocity = midpoint.velocity[layer]
            mass = self._compute_momentum(layer, new_values)
            if new is not old and not self._linear:
                self._pv_solver.solve(self.q[layer], velocity, self._covariant_velocity, mass, tolerances.warm_start)
            self._solve_flux(layer, tolerances.warm_start)
            self._set_vorticity_flux(layer, mass, dt)
            self._add_forcing(layer, new_values, mass)
            if self._transport:
                mass_vector, *contents = midpoint.densities[:, layer]
                ratios = [self._transport.compute_ratio(layer, content, mass_vector) for content in contents]
                self._ratios.append(ratios)
                if self.thermal:
                    self._transport.add_thermal_force(
                        ratios[0], self.dh_dcontent[layer], self._force, load, tolerances.cold_start
                    )
            surface.hdiv_space.values.integrate(self._force, load)
            surface.hdiv_space.exterior_derivative.integrate(self.dh_dmass[layer], load)
            if self._viscosity:
                self._viscosity.add_force(velocity, load, tolerances.cold_start)
        return loads

    def advance_densities(self, old: LayeredState, dt: float, out: np.ndarray, tolerance: float) -> None:
        """Transport the densities of `old` for `dt`, with `flux` and the ratios of the last `compute_forces`.

        `out` is (kind, layer, entry). If it has fewer kinds than the state, only the first ones are transported.
        """
        for layer, flux in enumerate(self.flux):
            tendencies = [-self.surface.derivative(1, flux)]
            if self._transport:
                for ratio in self._ratios[layer][: len(out) - 1]:
                    tendencies.append(self._transport.compute_tendency(ratio, flux, tolerance))
            for kind, tendency in enumerate(tendencies):
                np.add(old.densities[kind, layer], dt * tendency, out[kind, layer])

    def diagnose_potential_vorticity(self, state: LayeredState, q: np.ndarray, tolerance: float) -> np.ndarray:
        """Improve `q` (layer, entry) in place towards the potential vorticity of `state`, and return it.

        The state must be that of `begin_step`. Before a step, this must have been done for the dynamics' own `q`.
        """
        for layer, velocity in enumerate(state.velocity):
            self._compute_momentum(layer, self.old)
            self._pv_solver.solve(q[layer], velocity, self._covariant_velocity, self.old.mass[layer], tolerance)
        return q

    def diagnose_flux(self, tolerance: float) -> None:
        """Improve `flux` towards the mass flux of the state of `begin_step`."""
        for layer in range(self.layers):
            self._compute_momentum(layer, self.old)
            self._solve_flux(layer, tolerance)

    def _solve_flux(self, layer: int, tolerance: float) -> None:
        """Improve a layer's `flux` towards the projection of the momentum that was computed last."""
        load = np.zeros(self.surface.hdiv_space.size)
        self.surface.hdiv_space.values.integrate(self._momentum, load)
        self.surface.hdiv_mass_solver.solve(load, self.flux[layer], tolerance)

    def _compute_momentum(self, layer: int, new: QuadratureValues) -> Array:
        """Compute a layer's covariant velocity and momentum at the step's midpoint, and return the mass in the latter.

        Unless the equations are linear, this also adds the kinetic energy per unit mass to `dh_dmass`.
        """
        LinearCombination((0.5, self.old.mass[layer]), (0.5, new.mass[layer])).into(self._midpoint_mass)
        mass = self.resting_masses[layer] if self._linear else self._midpoint_mass
        kinetic_factor = 0 if self._linear else 1
        velocities = (self.old.velocity[layer], new.velocity[layer])
        self.surface.bracket.kinetic_energy_derivatives(
            *velocities, mass, self._covariant_velocity, self._momentum, self.dh_dmass[layer], kinetic_factor
        )
        return mass

    def _set_vorticity_flux(self, layer: int, mass: Array, dt: float) -> None:
        """Set the force to -q k x F.

        Upwinding is the anticipated potential vorticity method (APVM) of Sadourny and Basdevant (1985). It looks a
        quarter of the step upstream, because the usual half would shorten the stable step.
        """
        surface = self.surface
        surface.hdiv_space.values.evaluate(self.flux[layer], self._force)
        if self._linear:
            q = self._resting_q[layer]
        else:
            q = surface.h1_space.values.evaluate(self.q[layer], self._scratch)
            if self.upwind:
                surface.h1_space.exterior_derivative.evaluate(self.q[layer], self._q_gradient)
                surface.bracket.anticipate_potential_vorticity(dt / 4, self._q_gradient, self._force, mass, q)
        surface.bracket.wedge(q, self._force, self._force)

    def _add_forcing(self, layer: int, new: QuadratureValues, mass: Array) -> None:
        """Add the body force and the surface pressure, the wind stress on the last layer, and drag on the first."""
        physics = self._physics
        forcing = self.forcing
        force = self._force
        if self._body_force:
            force.values[:] += self._body_force.values
        if forcing.surface_pressure:
            self.dh_dmass[layer].values[:] += forcing.surface_pressure.values
        if forcing.wind_stress and layer == self.layers - 1:
            thickness = np.multiply(mass.values, self.surface.inverse_jacobian.values, self._scratch.values)
            force.values[:] += forcing.wind_stress.values / thickness
        if layer > 0:
            return
        flow = (self.old.velocity[0], new.velocity[0], mass, self._covariant_velocity)
        if physics.drag or physics.manning:
            self.surface.bracket.subtract_friction(physics.drag, physics.gravity * physics.manning**2, *flow, force)
        if forcing.roughness:
            unit_friction = self.surface.array(2)
            self.surface.bracket.subtract_friction(0, 1, *flow, unit_friction)
            force.values[:] += forcing.roughness.values * unit_friction.values
