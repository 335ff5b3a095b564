"""From marks to the plan that a budget allows, by one price for all ranks."""

from typing import NamedTuple

import numpy as np

from numa.amr.mesh import Mesh
from numa.amr.refinement import Plan

PRICES = np.arange(-20, 60, 1 / 32)
BARRIER = 25  # the weight of the cost in a decision's reward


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


def offered(budget: int, halved: int) -> np.ndarray:
    """At each of the PRICES, the elements at which one more refinement costs that much."""
    elements = budget * (1 - np.geomspace(0.8, 1e-9, 400))
    cost = np.diff(barrier(elements / budget)) / np.diff(elements) * (2**halved - 1)
    return np.interp(PRICES, cost, elements[1:])


def afforded(mesh: Mesh, marks: Marks, budget: float, allowance: np.ndarray | float) -> Plan:
    """At the least price at which the marks ask for no more than its `allowance`. Collective.

    Keeping neighbours within one level adds to what they ask. If that breaks the `budget`, the price rises.
    """
    gain, loss = (_ranked(values.reshape(-1, mesh.coarse.layers).max(axis=1)) for values in marks[:2])
    added, last, surplus = mesh.coarse.layers * (2**mesh.coarse.halved - 1), len(PRICES) + 1, 0
    losses = np.maximum(gain, loss)[mesh.footprint.families].max(axis=1)
    counts = mesh.ranks.sum(np.bincount(np.append(gain, losses), minlength=last + 2))
    asked = mesh.total + added * (mesh.footprint.total - counts.cumsum()[: last + 1])
    allowance, price = np.pad(allowance + 0 * PRICES, 1, "edge"), -1
    allowance[last] = np.inf
    while True:
        price += 1 + int(np.argmax((asked + surplus <= allowance)[price + 1 :]))
        plan = Plan(mesh, np.where(gain > price, 1, -1 * (loss <= price)).repeat(mesh.coarse.layers))
        if plan.total <= budget or price == last:
            return plan
        surplus = plan.total - asked[price]


def _ranked(values: np.ndarray) -> np.ndarray:
    """The number, from 1, of the least price that is not under each. The infinities lie beyond both ends."""
    places = np.ceil((values - PRICES[0]) / (PRICES[1] - PRICES[0]))
    return np.where(np.isinf(values), (values > 0) * (len(PRICES) + 2), places.clip(1, len(PRICES))).astype(int)
