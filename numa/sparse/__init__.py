"""Sparse linear systems that are summed from the ranks' parts: SciPy and PyAMG in one process, PETSc across several."""

from collections.abc import Callable
from importlib.util import find_spec

import numpy as np
import scipy

from numa.amr.ranks import Ranks
from numa.errors import InputError

Inverse = Callable[[np.ndarray], np.ndarray]


def check_available(ranks: Ranks, user: str) -> None:
    if ranks.size > 1 and not find_spec("petsc4py"):
        raise InputError(
            f'{user} needs PETSc on several ranks; install it with `pip install ".[petsc]"`, or run without mpirun'
        )


class Unknowns:
    """Those that this rank's elements touch, given their global `numbers` (element, unknown).

    Each rank has the next `owned` numbers, in the order of the ranks.
    """

    def __init__(self, ranks: Ranks, numbers: np.ndarray, owned: int) -> None:
        self.ranks = ranks
        self.owned = owned
        self.total = int(ranks.sum(owned))
        self.numbers, local = np.unique(numbers, return_inverse=True)
        self.local = local.reshape(numbers.shape)

    def inverse(self, matrices: np.ndarray, exact: bool, singular: bool = False) -> Inverse:
        """Of the sum of `matrices` (element, row, column): factored if `exact`, or else one cycle of multigrid.

        It takes this rank's part of a right-hand side, and gives the whole solution, at the same unknowns. An unknown
        that no matrix touches is zero, if its right-hand side is. A `singular` matrix has the constants as its null
        space, and any solution is given. Collective.
        """
        size = len(self.numbers)
        local = self.local.astype(np.int32)
        rows, columns = (np.broadcast_to(index, matrices.shape).ravel() for index in (local[..., None], local[:, None]))
        matrix = scipy.sparse.csr_array((matrices.ravel(), (rows, columns)), (size, size))
        diagonal = matrix.diagonal()
        matrix = matrix + scipy.sparse.diags_array((diagonal == 0) + diagonal * (singular & (self.numbers == 0)))
        if self.ranks.size > 1:
            from numa.sparse.petsc import Distributed

            return Distributed(self, matrix, exact)
        return _factored(matrix) if exact else _multigrid(matrix)


def _factored(matrix: "scipy.sparse.csr_array") -> Inverse:
    options = {"SymmetricMode": True, "DiagPivotThresh": 0}
    return scipy.sparse.linalg.splu(matrix.tocsc(), "MMD_AT_PLUS_A", options=options).solve


def _multigrid(matrix: "scipy.sparse.csr_array") -> Inverse:
    import pyamg

    levels = pyamg.ruge_stuben_solver(
        matrix, ("classical", {"theta": 0.5, "norm": "min"}), max_coarse=500, coarse_solver="splu"
    )
    return levels.aspreconditioner().matvec
