from typing import Any

import numpy as np

from numa.cython_kernels.core.storage import Coefficients

FACE_BATCH: np.dtype
LIFT: np.dtype

def make_sides(slot: np.ndarray, table: np.ndarray, sign: np.ndarray) -> np.ndarray: ...
def share_buffers(first_use: np.ndarray, last_use: np.ndarray) -> np.ndarray: ...

class FaceSchedule:
    aux: Coefficients
    def __init__(
        self,
        batches: np.ndarray,
        first_batch: np.ndarray,
        lifts: np.ndarray,
        first_lift: np.ndarray,
        normal: Coefficients,
        aux: Coefficients,
        sent: np.ndarray,
        halo: Any,
        exchange_batch: int,
    ) -> None: ...
