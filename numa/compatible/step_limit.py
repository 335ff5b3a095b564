"""The longest step of a fluid in layers, and what sets it."""

import math

import numpy as np

from numa.compatible.dynamics import Dynamics
from numa.compatible.problem import LayeredProblem, Stack
from numa.compatible.waves import Waves

TURN = 1.5  # the radians by which the shortest wave may be carried in a step
DECAY = 1  # and the e-foldings by which friction may make it fade; upwinding alone is allowed 2


class StepLimit:
    def __init__(self, dynamics: Dynamics, waves: Waves, problem: LayeredProblem, stack: Stack) -> None:
        self._dynamics = dynamics
        self._physics = problem.physics
        surface = dynamics.surface
        upwinded = surface.wavenumbers.upwind / 2 * (dynamics.upwind and dynamics.kinds > 1)
        self._carrying = max(surface.wavenumbers.centred / TURN, upwinded) * (
            stack.resting is None or dynamics.kinds > 1
        )
        self._least = problem.least_mach * waves.speeds.max() * waves.wavenumber / TURN
        shortest = surface.wavenumbers.waves * surface.greatest(surface.stiffness)
        physics = problem.physics
        self._widest = 1 / -surface.mesh.ranks.maximum(-surface.stiffness.min(initial=np.inf))
        self._rates = {
            "rotation": surface.greatest(np.abs(stack.coriolis)) / TURN,
            "drag": physics.drag / DECAY,
            "viscosity": (physics.viscosity * shortest**2 + physics.hyperviscosity * shortest**4) / DECAY,
        }

    def longest(self) -> float:
        """For the settled state, in seconds; NaN if that is not physical. Collective."""
        surface = self._dynamics.surface
        sample = self._dynamics.old
        least = np.min([one.values.min(initial=np.inf) for one in (*sample.mass, *sample.content)])
        sound = least > 0 and math.isfinite(sum(one.values.sum() for one in (*sample.flux, *sample.content)))
        crossing = max(map(surface.bracket.crossing_rate, sample.flux)) if sound else math.inf
        thinnest = (sample.mass[0].values * surface.thinning.values).min(initial=np.inf) if sound else 0
        crossing, thinness = surface.mesh.ranks.maximum([crossing, -thinnest])
        if crossing == math.inf:
            return math.nan
        moving = crossing * self._carrying
        roughness = self._physics.manning**2
        self._rates |= {
            "the flow": moving * (moving > self._least),
            "gravity waves": self._least * (moving <= self._least),
            "the bed's roughness": 3
            * self._physics.gravity
            * roughness
            * crossing
            * self._widest
            / (-thinness) ** (4 / 3),
        }
        return 1 / sum(self._rates.values())

    def cause(self) -> str:
        return max(self._rates, key=self._rates.__getitem__)
