"""Sparse linear systems are assembled from the ranks' element matrices, and solved here.

One process uses SciPy and PyAMG, and several use PETSc.
"""

from collections.abc import Callable
from importlib.util import find_spec

import numpy as np
import scipy

from numa.amr.parallel.ranks import Ranks
from numa.core.errors import InputError

ApplyInverse = Callable[[np.ndarray], np.ndarray]


def check_available(ranks: Ranks, method: str) -> None:
    """Raise an InputError that names the `method` if several ranks run it without PETSc."""
    if ranks.size > 1 and not find_spec("petsc4py"):
        raise InputError(
            f'{method} needs PETSc on several ranks; install it with `pip install ".[petsc]"`, or run without mpirun'
        )


class Unknowns:
    """These are the unknowns that this rank's elements touch, given by their global `numbers` (element, unknown).

    Each rank owns the next `owned` numbers, in the order of the ranks.
    """

    def __init__(self, ranks: Ranks, numbers: np.ndarray, owned: int) -> None:
        self.ranks = ranks
        self.owned = owned
        self.total = int(ranks.sum(owned))
        self.numbers, local = np.unique(numbers, return_inverse=True)
        self.local = local.reshape(numbers.shape)

    def inverse(self, matrices: np.ndarray, exact: bool, singular: bool = False) -> ApplyInverse:
        """Assemble `matrices` (element, row, column), and return a function that applies the inverse of their sum.

        The inverse is an LU factorisation if `exact`, and otherwise one cycle of algebraic multigrid. The function
        takes this rank's contribution to a right-hand side, and gives the complete solution at the same unknowns. An
        unknown that no matrix touches is zero, if its right-hand side is. A `singular` matrix has the constants as its
        null space, and any one solution is given. Every rank must call this method, and the function.
        """
        size = len(self.numbers)
        local = self.local.astype(np.int32)
        rows = np.broadcast_to(local[..., None], matrices.shape).ravel()
        columns = np.broadcast_to(local[:, None], matrices.shape).ravel()
        matrix = scipy.sparse.csr_array((matrices.ravel(), (rows, columns)), (size, size))
        diagonal = matrix.diagonal()
        # Untouched unknowns get a unit diagonal. Doubling one diagonal entry removes the null space.
        pinned = singular & (self.numbers == 0)
        shift = np.where(diagonal == 0, 1.0, np.where(pinned, diagonal, 0.0))
        matrix = matrix + scipy.sparse.diags_array(shift)
        if self.ranks.size > 1:
            from numa.numerics.sparse.petsc import PetscInverse

            return PetscInverse(self, matrix, exact)
        return _lu_inverse(matrix) if exact else _algebraic_multigrid_cycle(matrix)


def _lu_inverse(matrix: "scipy.sparse.csr_array") -> ApplyInverse:
    options = {"SymmetricMode": True, "DiagPivotThresh": 0}
    return scipy.sparse.linalg.splu(matrix.tocsc(), "MMD_AT_PLUS_A", options=options).solve


def _algebraic_multigrid_cycle(matrix: "scipy.sparse.csr_array") -> ApplyInverse:
    import pyamg

    hierarchy = pyamg.ruge_stuben_solver(
        matrix, ("classical", {"theta": 0.5, "norm": "min"}), max_coarse=500, coarse_solver="splu"
    )
    return hierarchy.aspreconditioner().matvec
