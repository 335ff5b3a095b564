"""The equations of a fluid in layers, from its Hamiltonian H and their bracket.

    du/dt = -q k x F - grad(dH/dm) - c grad(dH/dC),    dm/dt = -div F,    dC/dt = -div(c F),    F = dH/du

Between two states they take the derivatives that give H's change exactly, so an implicit step conserves it.
"""

from typing import NamedTuple

import numpy as np

from numa.compatible.problem import LayeredProblem, Stack
from numa.compatible.state import Sample, State
from numa.compatible.surface import Surface
from numa.compatible.transport import Ratio, Transport
from numa.compatible.viscosity import Viscosity
from numa.compatible.vorticity import Vorticity
from numa.cython_kernels.storage import Array
from numa.cython_kernels.sums import Sum
from numa.physics.hamiltonian import Hamiltonian


class Tolerances(NamedTuple):
    """Of the projections: those that improve an earlier answer, and those that start from nothing."""

    warm: float
    cold: float


class Dynamics:
    """`flux` and `q` hold each layer's latest F and q, from which the next solves start. All methods are collective."""

    def __init__(self, surface: Surface, problem: LayeredProblem, stack: Stack, upwind: bool) -> None:
        self.surface = surface
        self._physics = problem.physics
        self.upwind = upwind
        self.layers = len(stack.initial.masses)
        self.kinds = 1 + len(stack.initial.ratios)
        self.thermal = stack.law.buoyancies is None
        self._linear = stack.resting is not None
        layers = range(self.layers)
        start, floor = map(surface.pack, stack.initial.ground[:2])
        self.hamiltonian = Hamiltonian(surface.weights, surface.thinning, start, floor, *stack.law)
        self.old, self._new = (Sample(surface, self.layers, self.thermal) for _ in range(2))
        self.by_mass, self.by_content = ([surface.array() for _ in layers] for _ in range(2))
        self.flux, self.q = (np.zeros((self.layers, space.size)) for space in (surface.fluxes, surface.spins))
        self._middle = State(surface, self.kinds, self.layers)
        self._ratios = list[list[Ratio]]()
        self._transport = Transport(surface, self.layers, upwind) if self.kinds > 1 else None
        self._vorticity = Vorticity(surface, stack.coriolis)
        viscous = problem.physics.viscosity or problem.physics.hyperviscosity
        self._viscosity = Viscosity(surface, problem.physics, problem.no_slip) if viscous else None
        self.resting = [] if stack.resting is None else [surface.pack(one * surface.jacobian) for one in stack.resting]
        self._resting_q = [] if stack.resting is None else [surface.pack(stack.coriolis / one) for one in stack.resting]
        self._push, self._stress = (
            None if one is None else surface.weighed(1, one) for one in (stack.push, stack.stress)
        )
        self._velocity, self._momentum, self._force, self._slope = (surface.array(2) for _ in range(4))
        self._mass = surface.array()
        self._scalar = surface.array()

    def settle(self, state: State) -> None:
        """Takes the start of the next step."""
        self.old.take(state)
        if self._transport:
            self._transport.begin(state.velocity)

    def forces(self, old: State, new: State, dt: float, tolerances: Tolerances) -> np.ndarray:
        """This rank's part (layer, entry) of the forces between two states. It renews `flux` and `q` too."""
        surface = self.surface
        middle = self._middle
        first = self.old
        last = first if new is old else self._new.take(new)
        np.add(old.values, new.values, middle.values)
        middle.values *= 0.5
        self.hamiltonian.derive(first.mass, last.mass, first.content, last.content, self.by_mass, self.by_content)
        parts = np.zeros_like(old.velocity)
        self._ratios = []
        for layer, part in enumerate(parts):
            mass = self._move(layer, last)
            if new is not old and not self._linear:
                self._vorticity.improve(self.q[layer], middle.velocity[layer], self._velocity, mass, tolerances.warm)
            surface.fluxes.values.integrate(self._momentum, flux_part := np.zeros_like(part))
            surface.to_flux.solve(flux_part, self.flux[layer], tolerances.warm)
            self._turn(layer, mass, dt)
            self._drive(layer, last, mass)
            if self._transport:
                masses, *contents = middle.densities[:, layer]
                self._ratios.append(ratios := [self._transport.ratio(layer, one, masses) for one in contents])
                if self.thermal:
                    self._transport.push(ratios[0], self.by_content[layer], self._force, part, tolerances.cold)
            surface.fluxes.values.integrate(self._force, part)
            surface.fluxes.slopes.integrate(self.by_mass[layer], part)
            if self._viscosity:
                self._viscosity.add(middle.velocity[layer], part, tolerances.cold)
        return parts

    def carry(self, old: State, dt: float, out: np.ndarray, tolerance: float) -> None:
        """The first kinds of densities, as many as `out` holds, after `flux` has carried the ratios of `forces`."""
        for layer, flux in enumerate(self.flux):
            rates = [-self.surface.derivative(1, flux)]
            if self._transport:
                rates += [self._transport.rate(one, flux, tolerance) for one in self._ratios[layer][: len(out) - 1]]
            for kind, rate in enumerate(rates):
                np.add(old.densities[kind, layer], dt * rate, out[kind, layer])

    def diagnose(self, state: State, q: np.ndarray, tolerance: float) -> np.ndarray:
        """Improves `q` towards that of the settled state. A step must start with its own `q` so improved."""
        for layer, vector in enumerate(state.velocity):
            self._move(layer, self.old)
            self._vorticity.improve(q[layer], vector, self._velocity, self.old.mass[layer], tolerance)
        return q

    def _move(self, layer: int, last: Sample) -> Array:
        """Finds the velocity and the momentum. Returns the mass that moves."""
        mass = self.resting[layer] if self._linear else self._mass
        fluxes = (self.old.flux[layer], last.flux[layer])
        Sum((0.5, self.old.mass[layer]), (0.5, last.mass[layer])).into(self._mass)
        self.surface.bracket.move(*fluxes, mass, self._velocity, self._momentum, self.by_mass[layer], not self._linear)
        return mass

    def _turn(self, layer: int, mass: Array, dt: float) -> None:
        """Starts the force with -q k x F. Upwinding anticipates q (Sadourny and Basdevant 1985), by a quarter of the
        step: the usual half would shorten the stable step."""
        surface = self.surface
        q = self.q[layer]
        surface.fluxes.values.evaluate(self.flux[layer], self._force)
        scalar = self._resting_q[layer] if self._linear else surface.spins.values.evaluate(q, self._scalar)
        if self.upwind and not self._linear:
            surface.spins.slopes.evaluate(q, self._slope)
            surface.bracket.anticipate(dt / 4, self._slope, self._force, mass, scalar)
        surface.bracket.wedge(scalar, self._force, self._force)

    def _drive(self, layer: int, last: Sample, mass: Array) -> None:
        """Adds the wind on the last layer, and the bed's drag on the first."""
        physics = self._physics
        force = self._force
        if self._push:
            force.values[:] += self._push.values
        if self._stress and layer == self.layers - 1:
            np.multiply(mass.values, self.surface.thinning.values, self._scalar.values)
            force.values[:] += self._stress.values / self._scalar.values
        if layer == 0 and (physics.drag or physics.manning):
            fluxes = (self.old.flux[0], last.flux[0])
            roughness = physics.gravity * physics.manning**2
            self.surface.bracket.brake(physics.drag, roughness, *fluxes, mass, self._velocity, force)
