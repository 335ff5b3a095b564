from collections.abc import Mapping
from typing import Any

class Limiter:
    def __init__(
        self, nodal: Any, positive: bool, bounds: Mapping[int, tuple[float, float]], rescales: bool
    ) -> None: ...
