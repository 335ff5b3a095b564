from typing import Any

from numa.physics.euler import Euler

class MoistEuler(Euler):
    def __init__(self, components: int, *, kessler_rain: bool, **arguments: Any) -> None: ...
