"""Shapes that the cases of several models share."""

import numpy as np


def cosine_bell(radius: np.ndarray) -> np.ndarray:
    """Return cos^2(pi r / 2) where the radius r is less than 1, and 0 elsewhere."""
    return np.where(radius < 1, np.cos(np.pi * radius / 2) ** 2, 0)
