"""PETSc inverts a sparse system across ranks. PETSC_OPTIONS, with the prefix -numa_, may choose another method."""

from typing import TYPE_CHECKING

import numpy as np
import petsc4py
import scipy

petsc4py.init(["numa", "-no_signal_handler"])
from petsc4py import PETSc  # noqa: E402

if TYPE_CHECKING:
    from numa.numerics.sparse import Unknowns


class PetscInverse:
    """This is the function that `Unknowns.inverse` returns on several ranks.

    Every rank holds all of an `exact` factorisation, which suits only a small system.
    """

    def __init__(self, unknowns: "Unknowns", local_matrix: "scipy.sparse.csr_array", exact: bool) -> None:
        comm = unknowns.ranks.comm
        sizes = (unknowns.owned, unknowns.total)
        entries = local_matrix.tocoo()
        numbers = unknowns.numbers.astype(PETSc.IntType)
        matrix = PETSc.Mat().create(comm)
        matrix.setSizes((sizes, sizes))
        matrix.setType("aij")
        matrix.setPreallocationCOO(numbers[entries.row], numbers[entries.col])
        matrix.setValuesCOO(entries.data)
        self._preconditioner = preconditioner = PETSc.PC().create(comm)
        preconditioner.setOperators(matrix)
        preconditioner.setOptionsPrefix("numa_")
        preconditioner.setType("redundant" if exact else "gamg")
        preconditioner.setFromOptions()
        preconditioner.setUp()
        self._solution, self._right_hand_side = matrix.createVecs()
        self._local = PETSc.Vec().createSeq(len(numbers), comm=PETSc.COMM_SELF)
        touched = PETSc.IS().createGeneral(numbers, PETSc.COMM_SELF)
        self._scatter = PETSc.Scatter().create(self._right_hand_side, touched, self._local, None)
        PETSc.garbage_cleanup(comm)  # frees earlier systems, which needs all ranks

    def __call__(self, right_hand_side: np.ndarray) -> np.ndarray:
        self._local.array = right_hand_side
        self._right_hand_side.zeroEntries()
        self._scatter.scatter(self._local, self._right_hand_side, addv=True, mode=True)
        self._preconditioner.apply(self._right_hand_side, self._solution)
        self._scatter.scatter(self._solution, self._local)
        return self._local.array_r.copy()
