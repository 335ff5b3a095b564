"""Sponge layers (Rayleigh damping), which absorb waves below the top and inside the lateral boundaries."""

from collections.abc import Callable

import numpy as np

from numa.core.errors import SettingError
from numa.models.domain import Domain
from numa.settings.groups import PhysicsSettings


def sponge_rate(domain: Domain, physics: PhysicsSettings) -> Callable[[np.ndarray], np.ndarray] | None:
    """Return the Rayleigh damping rate (1/s) as a function of points, or None if there is no sponge.

    The rate rises as sin^2(pi d / 2), where d runs from 0 at the inner edge of a layer to 1 at the boundary. There are
    lateral layers at both ends of x, and of y unless that direction is periodic or narrower than the two layers.
    """
    top = physics.sponge_top
    sides = physics.sponge_sides
    if not (top or sides):
        return None
    for key, thickness, limit in (("top", top, domain.size[-1]), ("sides", sides, domain.size[0] / 2)):
        if thickness >= limit:
            raise SettingError(
                f"physics.sponge_{key}", f"is {thickness:g} m and fills the domain; keep under {limit:g}"
            )
    lateral_axes = []
    if sides:
        lateral_axes.append(0)
        if len(domain.size) == 3 and not domain.periodic[1] and domain.size[1] > 2 * sides:
            lateral_axes.append(1)

    def rate(points: np.ndarray) -> np.ndarray:
        penetration = 1 - (domain.upper[-1] - points[..., -1]) / top if top else np.zeros(points.shape[:-1])
        for axis in lateral_axes:
            distance_to_side = domain.size[axis] / 2 - np.abs(points[..., axis] - domain.centre[axis])
            penetration = np.maximum(penetration, 1 - distance_to_side / sides)
        return physics.sponge_rate * np.sin(np.pi / 2 * penetration.clip(0, 1)) ** 2

    return rate
