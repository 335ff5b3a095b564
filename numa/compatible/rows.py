"""Vectors as a row for each element, which does not depend on the partition."""

import numpy as np

from numa.compatible.space import Space


class ElementRows:
    """Of some `vectors` (vector, entry), each with its space. A column's coefficients are dealt out among its `tall`
    elements, each of which gets `width`."""

    def __init__(self, vectors: list[tuple[Space, np.ndarray]], tall: int) -> None:
        self._vectors = vectors
        self._tall = tall
        self._ends = np.cumsum([len(some) * space.width for space, some in vectors])
        self.width = int(self._ends[-1]) // tall

    def read(self, elements: slice) -> np.ndarray:
        first, skipped = divmod(elements.start, self._tall)
        columns = slice(first, -(-elements.stop // self._tall))
        parts = [(some[:, space.index[columns]] * space.sign[columns]).swapaxes(0, 1) for space, some in self._vectors]
        rows = np.hstack([part.reshape(len(part), -1) for part in parts]).reshape(-1, self.width)
        return rows[skipped : skipped + elements.stop - elements.start]

    def write(self, rows: np.ndarray) -> None:
        """Those of all this rank's elements."""
        parts = np.split(rows.reshape(-1, self._ends[-1]), self._ends[:-1], axis=1)
        for (space, some), part in zip(self._vectors, parts, strict=True):
            some[:, space.index] = part.reshape(len(part), len(some), space.width).swapaxes(0, 1) * space.sign
