"""From marks to the plan that a budget allows, by one price for all ranks."""

from typing import NamedTuple

import numpy as np

from numa.amr.mesh import Mesh
from numa.amr.refinement import Plan

PRICES = np.arange(-20, 60, 1 / 32)
BARRIER = 25  # the weight of the cost in a decision's reward
NEAR = 0.03  # enough to an allowance
GUESSES = 3  # at a price, before bisection


class Marks(NamedTuple):
    """An element is refined if its `gain` is over the price, and may be coarsened if its `loss` is not.

    Both are logarithms, and may be infinite. An infinite gain is held back only if the budget leaves no other way.
    """

    gain: np.ndarray
    loss: np.ndarray
    foreseen: float  # the elements that a threshold or a region is sure to end in, over all ranks


def barrier(share: np.ndarray | float) -> np.ndarray:
    """The cost of using that `share` of the budget (Foucart et al. 2023)."""
    return BARRIER * np.sqrt(share) / (1 - np.asarray(share))


def offered(budget: float, halved: int) -> np.ndarray:
    """At each of the PRICES, the elements at which one more refinement costs that much."""
    elements = budget * (1 - np.geomspace(0.8, 1e-9, 400))
    cost = np.diff(barrier(elements / budget)) / np.diff(elements) * (2**halved - 1)
    return np.interp(PRICES, cost, elements[1:], left=0)


def afforded(mesh: Mesh, marks: Marks, budget: float, allowance: np.ndarray | float) -> Plan:
    """Within the `budget`, at about the least price whose `allowance` holds it. Collective.

    What the marks ask for at every price is counted at once. Keeping neighbours within one level adds a surplus to
    that, which only a plan tells; between the prices that were planned it is interpolated.
    """
    layers, last = mesh.coarse.layers, len(PRICES) + 1
    gain, loss = (_ranked(values.reshape(-1, layers).max(axis=1)) for values in marks[:2])
    gain, losses = gain.clip(0, last), np.maximum(gain, loss)[mesh.footprint.families].max(axis=1)
    counts = mesh.ranks.sum(np.bincount(np.append(gain, losses), minlength=last + 2))[: last + 1]
    prices = np.append(np.flatnonzero(counts[1:]), last)  # the highest of those that give the same marks
    asked = mesh.total + layers * (2**mesh.coarse.halved - 1) * (mesh.footprint.total - counts.cumsum()[prices])
    allowed = np.append((allowance + 0 * PRICES)[(prices[:-1] - 1).clip(0)], np.inf)
    low, high, surplus, plans = int(np.argmax(asked <= allowed)), len(prices) - 1, dict[int, int](), dict[int, Plan]()
    trial = low
    while trial not in plans:
        price = prices[trial]
        plans[trial] = plan = Plan(mesh, np.where(gain > price, 1, -1 * (loss <= price)).repeat(layers))
        if plan.total <= budget and abs(allowed[trial] / plan.total - 1) <= NEAR:
            return plan
        low, high = (low, trial) if plan.total <= allowed[trial] else (trial + 1, high)
        surplus[trial] = plan.total - asked[trial]
        foreseen = asked + np.interp(np.arange(len(prices)), *np.transpose(sorted(surplus.items())))
        guess = np.argmax(foreseen <= allowed) if len(plans) < GUESSES else (low + high) // 2
        trial = int(np.clip(guess, low, max(low, high - 1)))
    return plans[trial]


def _ranked(values: np.ndarray) -> np.ndarray:
    """The number, from 1, of the least price that is not under each. The infinities lie beyond both ends."""
    places = np.ceil((values - PRICES[0]) / (PRICES[1] - PRICES[0]))
    return np.where(np.isinf(values), (values > 0) * (len(PRICES) + 2), places.clip(1, len(PRICES))).astype(int)
