"""The layout of restart data: a row of coefficients for each element, which does not depend on the partition."""

import numpy as np

from numa.compatible.space import FormSpace


class ElementRows:
    """Reads and writes some `vectors` (vector, entry), each paired with its space, as rows of elements.

    The coefficients of a column are divided evenly among its elements, each of which gets `width` of them.
    """

    def __init__(self, vectors: list[tuple[FormSpace, np.ndarray]], elements_per_column: int) -> None:
        self._vectors = vectors
        self._elements_per_column = elements_per_column
        self._block_ends = np.cumsum([len(group) * space.width for space, group in vectors])
        self.width = int(self._block_ends[-1]) // elements_per_column

    def read(self, elements: slice) -> np.ndarray:
        """Return the rows (element, coefficient) of some of this rank's elements."""
        first_column, skipped = divmod(elements.start, self._elements_per_column)
        end_column = (elements.stop + self._elements_per_column - 1) // self._elements_per_column
        columns = slice(first_column, end_column)
        blocks = []
        for space, group in self._vectors:
            coefficients = (group[:, space.index[columns]] * space.sign[columns]).swapaxes(0, 1)
            blocks.append(coefficients.reshape(len(coefficients), -1))
        rows = np.hstack(blocks).reshape(-1, self.width)
        return rows[skipped : skipped + elements.stop - elements.start]

    def write(self, rows: np.ndarray) -> None:
        """Set the vectors from the `rows` of all this rank's elements."""
        blocks = np.split(rows.reshape(-1, self._block_ends[-1]), self._block_ends[:-1], axis=1)
        for (space, group), block in zip(self._vectors, blocks, strict=True):
            group[:, space.index] = block.reshape(len(block), len(group), space.width).swapaxes(0, 1) * space.sign
