"""An indicator that the user wrote."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from numa.errors import InputError
from numa.user_code import executed, reported

SIGNATURE = "indicator(points, fields, time)"


class Script:
    """A Python file with a function that gives a value for each element, or for each node."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._function = executed(path, SIGNATURE).get("indicator")
        if not callable(self._function):
            raise InputError(f"{path}: has no function {SIGNATURE}; define it")

    def __call__(self, points: np.ndarray, fields: Mapping[str, np.ndarray], time: float) -> np.ndarray:
        """The values (element, node)."""
        assert self._function
        with reported(self._path):
            values = np.asarray(self._function(points, fields, time), float)
        if values.shape not in (points.shape[:1], points.shape[:2]) or not np.isfinite(values).all():
            raise InputError(
                f"{self._path}: indicator gave values of the shape {values.shape}; "
                f"return finite ones of the shape {points.shape[:1]} or {points.shape[:2]}"
            )
        return np.broadcast_to(values.reshape(len(points), -1), points.shape[:2])
