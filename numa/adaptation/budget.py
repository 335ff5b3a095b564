"""Turns marks into a refinement plan that keeps to a budget of elements.

All ranks compare their marks with one threshold, the price. Raising the price gives fewer elements.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from numa.amr.forest.mesh import Mesh
from numa.amr.forest.refinement import AdaptationPlan

# The candidate prices are MIN_PRICE + PRICE_STEP * i, for i up to PRICE_COUNT.
MIN_PRICE = -14
PRICE_STEP = 1 / 256
PRICE_COUNT = 56 * 256
# Marks rise by this much from the first element to the last, so that equal ones need not all be refined together.
TIE_BREAK = 0.2
BARRIER_WEIGHT = 25  # the weight of the cost in a decision's reward
ALLOWANCE_TOLERANCE = 0.03  # a plan this close to its allowance, relatively, ends the search
INTERPOLATED_GUESSES = 3  # the number of prices that are tried before bisection takes over

Allowance = Callable[[np.ndarray], np.ndarray]  # maps prices to the greatest number of elements at each


class RefinementMarks(NamedTuple):
    """An element is refined if its `gain` exceeds the price, and may be coarsened if its `loss` does not.

    Both are logarithms, of shape (element,), and may be infinite. An infinite gain is denied only if the budget leaves
    no other way.
    """

    gain: np.ndarray
    loss: np.ndarray
    predicted_elements: (
        float  # the number of elements, over all ranks, that a threshold or a region is certain to lead to
    )


def barrier_cost(fraction: np.ndarray | float) -> np.ndarray:
    """Return the cost 25 sqrt(p) / (1 - p) of using the fraction p of the budget (Foucart et al. 2023)."""
    return BARRIER_WEIGHT * np.sqrt(fraction) / (1 - np.asarray(fraction))


def barrier_allowance(budget: float, halved: int) -> Allowance:
    """Return the function from a price to the number of elements at which one more refinement costs that price.

    The cost is the rise of `barrier_cost` when an element is split in `halved` directions.
    """
    elements = budget * (1 - np.geomspace(0.8, 1e-9, 400))
    marginal_cost = np.diff(barrier_cost(elements / budget)) / np.diff(elements) * (2**halved - 1)
    return lambda prices: np.interp(prices, marginal_cost, elements[1:], left=0)


def plan_within_budget(
    mesh: Mesh, marks: RefinementMarks, budget: float, allowance: Allowance | None = None
) -> AdaptationPlan:
    """Return a plan within the `budget`, at about the lowest price whose `allowance` holds it.

    The number of elements that the marks request is counted for all prices at once. The 2:1 balance of neighbours adds
    a surplus to it, which is known only once a plan is made; between the prices that were tried it is interpolated.
    Every rank must call it.
    """
    layers = mesh.coarse.layers
    base = mesh.footprint
    last_index = PRICE_COUNT + 1
    tie_break = TIE_BREAK * base.number[: base.count] / base.total
    # A column of elements is refined as a whole, so it takes its greatest mark.
    gain = _price_index(marks.gain.reshape(-1, layers).max(axis=1) + tie_break)
    loss = _price_index(marks.loss.reshape(-1, layers).max(axis=1) + tie_break)
    family_loss = np.maximum(gain, loss)[base.families].max(axis=1)
    gain = np.minimum(gain, last_index)

    # At each price index, `counts` columns stop being refined or families start being coarsened.
    counts = mesh.ranks.sum(np.bincount(np.append(gain, family_loss), minlength=last_index + 2))[: last_index + 1]
    prices = np.append(np.flatnonzero(counts[1:] > 0), last_index)  # the highest of those that give the same marks
    net_refinements = base.total - counts[np.append(0, prices[:-1] + 1)].cumsum()
    requested = mesh.total + layers * (2**mesh.coarse.refined_directions - 1) * net_refinements
    limit = allowance(MIN_PRICE + PRICE_STEP * prices) if allowance else budget
    allowed = np.where(prices < PRICE_COUNT, limit, float(budget))
    allowed[-1] = np.inf

    low = int(np.argmax(requested <= allowed))
    high = len(prices) - 1
    surplus = dict[int, int]()
    plans = dict[int, AdaptationPlan]()
    trial = low
    while trial not in plans:
        price = prices[trial]
        flags = np.where(gain > price, 1, np.where(loss <= price, -1, 0))
        plan = AdaptationPlan(mesh, flags.repeat(layers))
        plans[trial] = plan
        if plan.total <= budget and abs(allowed[trial] / plan.total - 1) <= ALLOWANCE_TOLERANCE:
            return plan
        if plan.total <= allowed[trial]:
            high = trial
        else:
            low = trial + 1
        surplus[trial] = plan.total - requested[trial]
        tried, surpluses = np.transpose(sorted(surplus.items()))
        predicted = requested + np.interp(np.arange(len(prices)), tried, surpluses)
        guess = np.argmax(predicted <= allowed) if len(plans) < INTERPOLATED_GUESSES else (low + high) // 2
        trial = int(np.clip(guess, low, max(low, high - 1)))
    return plans[trial]


def _price_index(values: np.ndarray) -> np.ndarray:
    """Return the index, from 1, of the lowest price that is at least each value. Infinities lie beyond both ends."""
    indices = np.ceil((values - MIN_PRICE) / PRICE_STEP).clip(1, PRICE_COUNT)
    beyond_ends = np.where(values > 0, PRICE_COUNT + 2, 0)
    return np.where(np.isinf(values), beyond_ends, indices).astype(int)
