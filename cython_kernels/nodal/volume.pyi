from typing import Any

class WeakForm:
    def __init__(self, nodal: Any) -> None: ...

FORMS: dict[str, type[WeakForm]]
