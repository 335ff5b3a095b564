"""Additive (IMEX) Runge-Kutta schemes are implicit in a linear part L of the tendency F, and explicit in F - L."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from numa.numerics.runge_kutta import LinearStability


@dataclass(frozen=True)
class ImexRungeKutta(LinearStability):
    """An IMEX scheme is a pair of Butcher tableaus, given by their rows from the second on.

    Both tableaus take the last implicit row as their weights. A stage is

        Y_i = Y_0 - R_i + (1 - gamma dt L)^-1 (dt sum_j explicit_ij F(Y_j) + R_i),

    where R_i combines the earlier stages (see `history_coefficients`). So L is only ever inverted, and any L gives the
    same order. The step ends on a sum of F alone, which conserves however roughly the stages were solved.
    """

    order: int
    explicit: list[list[float]]
    implicit: list[list[float]]

    @property
    def evaluations(self) -> int:
        return len(self.weights)

    @property
    def weights(self) -> list[float]:
        return self.implicit[-1]

    @property
    def gamma(self) -> float:
        """The diagonal entry of the implicit tableau."""
        return self.weights[-1]

    @cached_property
    def times(self) -> tuple[float, ...]:
        """The time of each stage, as a fraction of the step."""
        return (0, *map(sum, self.explicit))

    def history_coefficients(self, stage: int) -> list[float]:
        """Return the coefficients of Y_0 to Y_(stage - 1) in R_stage. They sum to zero."""
        pairs = zip(self.implicit[stage - 1][1:], self.explicit[stage - 1][1:], strict=False)
        factors = [(implicit - explicit) / self.gamma for implicit, explicit in pairs]
        return [-sum(factors), *factors]

    def amplification(self, z: np.ndarray) -> np.ndarray:
        increments = [z]
        for row in [*self.explicit, self.weights]:
            value = 1 + np.tensordot(row, increments, 1)
            increments.append(z * value)
        return value


_GAMMA = 1 - math.sqrt(0.5)
_HALF_ROOT = math.sqrt(2) / 4

IMEX_SCHEMES = {
    # Giraldo, Kelly and Constantinescu (2013)
    "ark2": ImexRungeKutta(
        2,
        [[2 * _GAMMA], [0.5 - math.sqrt(2) / 3, 0.5 + math.sqrt(2) / 3]],
        [[_GAMMA, _GAMMA], [_HALF_ROOT, _HALF_ROOT, _GAMMA]],
    ),
    # Kennedy and Carpenter (2003), ARK3(2)4L[2]SA
    "ark3": ImexRungeKutta(
        3,
        [
            [0.871733043016918],
            [0.5275890119763004, 0.0724109880236996],
            [0.3990960076760701, -0.4375576546135194, 1.0384616469374492],
        ],
        [
            [0.435866521508459, 0.435866521508459],
            [0.2576482460664272, -0.09351476757488625, 0.435866521508459],
            [0.18764102434672383, -0.595297473576955, 0.9717899277217721, 0.435866521508459],
        ],
    ),
    # Kennedy and Carpenter (2003), ARK4(3)6L[2]SA
    "ark4": ImexRungeKutta(
        4,
        [
            [0.5],
            [0.221776, 0.110224],
            [-0.04884659515311858, -0.177720652326401, 0.8465672474795196],
            [-0.15541685842491548, -0.3567050098221991, 1.0587258798684427, 0.30339598837867193],
            [0.20142435067267633, 0.008742057842904185, 0.15993995707168115, 0.4038290605220775, 0.22606457389066084],
        ],
        [
            [0.25, 0.25],
            [0.137776, -0.055776, 0.25],
            [0.14463686602698217, -0.22393190761334475, 0.4492950415863626, 0.25],
            [0.09825878328356477, -0.5915442428196704, 0.8101210538282996, 0.283164405707806, 0.25],
            [0.15791629516167136, 0.0, 0.18675894052400077, 0.6805652953093346, -0.27524053099500667, 0.25],
        ],
    ),
    # Ascher, Ruuth and Spiteri (1997)
    "ars343": ImexRungeKutta(
        3,
        [
            [0.435866521508459],
            [0.3212788860286278, 0.3966543747256017],
            [-0.1058582960718796, 0.5529291480359398, 0.5529291480359398],
        ],
        [
            [0.0, 0.435866521508459],
            [0.0, 0.2820667392457705, 0.435866521508459],
            [0.0, 1.20849664917601, -0.644363170684469, 0.435866521508459],
        ],
    ),
    "ars232": ImexRungeKutta(
        2, [[_GAMMA], [-math.sqrt(8) / 3, 1 + math.sqrt(8) / 3]], [[0, _GAMMA], [0, 1 - _GAMMA, _GAMMA]]
    ),
}
