from typing import Any

from numa.physics.equations.euler.dry import Euler

class MoistEuler(Euler):
    def __init__(self, components: int, *, kessler_rain: bool, **arguments: Any) -> None: ...
