from typing import Any

from numa.physics.euler import Euler

class MoistAir(Euler):
    def __init__(self, components: int, *, rains: bool, **arguments: Any) -> None: ...
