"""An indicator that the user wrote."""

import runpy
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from numa.errors import InputError

SIGNATURE = "indicator(points, fields, time)"


class Script:
    """A Python file with a function that gives a value for each element, or for each node."""

    def __init__(self, path: Path) -> None:
        self._path = path
        if not path.is_file():
            raise InputError(f"{path}: there is no such file; give a Python file that defines {SIGNATURE}")
        with self._reported():
            self._function = runpy.run_path(str(path)).get("indicator")
        if not callable(self._function):
            raise InputError(f"{path}: has no function {SIGNATURE}; define it")

    def __call__(self, points: np.ndarray, fields: Mapping[str, np.ndarray], time: float) -> np.ndarray:
        """The values (element, node)."""
        assert self._function
        with self._reported():
            values = np.asarray(self._function(points, fields, time), float)
        if values.shape not in (points.shape[:1], points.shape[:2]) or not np.isfinite(values).all():
            raise InputError(
                f"{self._path}: indicator gave values of the shape {values.shape}; "
                f"return finite ones of the shape {points.shape[:1]} or {points.shape[:2]}"
            )
        return np.broadcast_to(values.reshape(len(points), -1), points.shape[:2])

    @contextmanager
    def _reported(self) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f":{frame.lineno}" for frame in frames if frame.filename == str(self._path)]
            raise InputError(
                f"{self._path}{''.join(lines[-1:])}: {type(error).__name__}: {error}; correct it"
            ) from None
