from typing import Any

from numa.physics.euler import Euler

class HeldSuarezEuler(Euler):
    def __init__(self, components: int, *, small_planet_factor: float, **arguments: Any) -> None: ...
