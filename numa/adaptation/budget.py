"""From marks to the plan that a budget allows, by one price for all ranks."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from numa.amr.mesh import Mesh
from numa.amr.refinement import Plan

LOWEST = -14
STEP = 1 / 256
PRICES = 56 * 256  # the prices that are tried, and how many they are
TILT = 0.2  # of the marks from the first element to the last, so that equal ones need not all be refined together
BARRIER = 25  # the weight of the cost in a decision's reward
NEAR = 0.03  # enough to an allowance
GUESSES = 3  # at a price, before bisection

Allowance = Callable[[np.ndarray], np.ndarray]  # the most elements at each price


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


def offered(budget: float, halved: int) -> Allowance:
    """The elements at which one more refinement costs the price."""
    elements = budget * (1 - np.geomspace(0.8, 1e-9, 400))
    cost = np.diff(barrier(elements / budget)) / np.diff(elements) * (2**halved - 1)
    return lambda prices: np.interp(prices, cost, elements[1:], left=0)


def afforded(mesh: Mesh, marks: Marks, budget: float, allowance: Allowance | None = None) -> Plan:
    """Within the `budget`, at about the least price whose `allowance` holds it. Collective.

    What the marks ask for at every price is counted at once. Keeping neighbours within one level adds a surplus to
    that, which only a plan tells; between the prices that were planned it is interpolated.
    """
    layers = mesh.coarse.layers
    base = mesh.footprint
    last = PRICES + 1
    tilt = TILT * base.number[: base.count] / base.total
    gain, loss = (_ranked(values.reshape(-1, layers).max(axis=1) + tilt) for values in marks[:2])
    gain, losses = np.minimum(gain, last), np.maximum(gain, loss)[base.families].max(axis=1)
    counts = mesh.ranks.sum(np.bincount(np.append(gain, losses), minlength=last + 2))[: last + 1]
    prices = np.append(np.flatnonzero(counts[1:] > 0), last)  # the highest of those that give the same marks
    asked = mesh.total + layers * (2**mesh.coarse.halved - 1) * (
        base.total - counts[np.append(0, prices[:-1] + 1)].cumsum()
    )
    allowed = np.where(prices < PRICES, allowance(LOWEST + STEP * prices) if allowance else budget, 1.0 * budget)
    allowed[-1] = np.inf
    low = int(np.argmax(asked <= allowed))
    high = len(prices) - 1
    surplus = dict[int, int]()
    plans = dict[int, Plan]()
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
    places = np.ceil((values - LOWEST) / STEP).clip(1, PRICES)
    return np.where(np.isinf(values), (values > 0) * (PRICES + 2), places).astype(int)
