"""An indicator that marks the same fraction of any mesh: a slab that crosses a box of 1 km in 10 ms."""

import numpy as np


def indicator(points: np.ndarray, fields: dict[str, np.ndarray], time: float) -> np.ndarray:
    return np.where(np.abs(points[..., 0] - 400 - 1e5 * time) < 110, 1.0, 0.0)
