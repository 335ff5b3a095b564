"""Layers that absorb waves under the top and inside the sides."""

from collections.abc import Callable

import numpy as np

from numa.cases.case import Domain
from numa.errors import SettingError
from numa.settings.groups import Physics


def sponge_rate(domain: Domain, physics: Physics) -> Callable[[np.ndarray], np.ndarray] | None:
    """The rate (1/s) at points, which rises as a squared sine through each layer; or None without a sponge.

    The sides are those of x, and of y unless that direction is periodic or narrower than the two layers.
    """
    top = physics.sponge_top
    sides = physics.sponge_sides
    if not (top or sides):
        return None
    for key, thickness, room in (("top", top, domain.size[-1]), ("sides", sides, domain.size[0] / 2)):
        if thickness >= room:
            raise SettingError(f"physics.sponge_{key}", f"is {thickness:g} m and fills the domain; keep under {room:g}")
    across = len(domain.size) == 3 and not domain.periodic[1] and domain.size[1] > 2 * sides

    def rate(points: np.ndarray) -> np.ndarray:
        depth = 1 - (domain.upper[-1] - points[..., -1]) / top if top else np.zeros(points.shape[:-1])
        for axis in range(1 + across) if sides else ():
            to_side = domain.size[axis] / 2 - np.abs(points[..., axis] - domain.centre[axis])
            depth = np.maximum(depth, 1 - to_side / sides)
        return physics.sponge_rate * np.sin(np.pi / 2 * depth.clip(0, 1)) ** 2

    return rate
