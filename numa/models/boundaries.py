"""The kind of each named boundary, from the settings."""

from collections.abc import Sequence

import numpy as np

from numa.core.errors import SettingError, suggestion
from numa.physics.equations.fluid import BOUNDARIES
from numa.settings.groups import PhysicsSettings


def boundary_mask(key: str, chosen: Sequence[str], names: Sequence[str]) -> np.ndarray:
    """Return a mask of the boundary `names` that the setting `key` has `chosen`, by name or with "all"."""
    known = [name.lower() for name in names]
    chosen = [name.lower() for name in chosen]
    for name in chosen:
        if name not in (*known, "all"):
            raise SettingError(key, f"names {name!r}, which is no boundary; {suggestion(name, [*known, 'all'])}")
    return np.array([name in chosen or "all" in chosen for name in known], bool)


def boundary_kinds(names: Sequence[str], periodic_sides: Sequence[str], physics: PhysicsSettings) -> np.ndarray:
    """Return the code of the boundary condition for each boundary name: free-slip, unless it is no-slip or open."""
    no_slip_names = {name.lower() for name in physics.no_slip} - {"all"}
    open_names = {name.lower() for name in physics.open} - {"all"}
    for key, chosen in (("physics.no_slip", no_slip_names), ("physics.open", open_names)):
        periodic = chosen.intersection(periodic_sides)
        if periodic:
            raise SettingError(
                key, f"names {min(periodic)}, which is periodic; take its direction out of mesh.periodic"
            )
    conflicts = no_slip_names & open_names
    if conflicts:
        raise SettingError("physics.open", f"names {min(conflicts)}, and so does physics.no_slip; choose one")
    is_no_slip = boundary_mask("physics.no_slip", physics.no_slip, names)
    if physics.no_slip and not (physics.viscosity or physics.hyperviscosity):
        raise SettingError("physics.no_slip", "has no effect without viscosity; set physics.viscosity")
    walls = np.where(is_no_slip, BOUNDARIES["no_slip"], BOUNDARIES["free_slip"])
    is_open = boundary_mask("physics.open", physics.open, names)
    return np.where(is_open, BOUNDARIES["open"], walls)


def no_slip_walls(names: Sequence[str], periodic_sides: Sequence[str], physics: PhysicsSettings) -> np.ndarray:
    """Return a mask of the no-slip boundaries for compatible elements, which allow no open boundary."""
    if physics.open:
        raise SettingError("physics.open", "must be empty with compatible elements, whose sides are walls or periodic")
    return boundary_kinds(names, periodic_sides, physics) == BOUNDARIES["no_slip"]
