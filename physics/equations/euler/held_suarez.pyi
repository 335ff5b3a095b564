from typing import Any

from numa.physics.equations.euler.dry import Euler

class HeldSuarezEuler(Euler):
    def __init__(self, components: int, *, small_planet_factor: float, **arguments: Any) -> None: ...
