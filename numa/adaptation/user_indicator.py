"""A refinement indicator that the user wrote in Python."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from numa.core.errors import InputError
from numa.core.user_code import report_user_errors, run_user_file

SIGNATURE = "indicator(points, fields, time)"


class UserIndicator:
    """Calls the function `indicator` of a Python file, which gives a value for each element or for each node."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._function = run_user_file(path, SIGNATURE).get("indicator")
        if not callable(self._function):
            raise InputError(f"{path}: has no function {SIGNATURE}; define it")

    def __call__(self, points: np.ndarray, fields: Mapping[str, np.ndarray], time: float) -> np.ndarray:
        """Return the indicator's values (element, node) at `points` (element, node, axis)."""
        assert self._function
        with report_user_errors(self._path):
            values = np.asarray(self._function(points, fields, time), float)
        if values.shape not in (points.shape[:1], points.shape[:2]) or not np.isfinite(values).all():
            raise InputError(
                f"{self._path}: indicator gave values of the shape {values.shape}; "
                f"return finite ones of the shape {points.shape[:1]} or {points.shape[:2]}"
            )
        return np.broadcast_to(values.reshape(len(points), -1), points.shape[:2])
