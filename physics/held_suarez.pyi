from typing import Any

from numa.physics.euler import Euler

class HeldSuarez(Euler):
    def __init__(self, components: int, *, faster: float, **arguments: Any) -> None: ...
