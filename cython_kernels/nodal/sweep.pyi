from typing import Any

from numa.cython_kernels.core.storage import Array

class Sweep:
    def __init__(self, nodal: Any, output: Array | None, face_width: int = 0, two_sided: bool = False) -> None: ...
    def run(self) -> None: ...
