from typing import Any

from numa.physics.equations.euler.dry import Euler

MAX_WATER_SPECIES: int

class MoistEuler(Euler):
    def __init__(self, components: int, *, liquids: int, ices: int, **arguments: Any) -> None: ...
