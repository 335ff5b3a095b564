"""A sparse system across ranks. PETSC_OPTIONS, with the prefix -numa_, may choose another method."""

from typing import TYPE_CHECKING

import numpy as np
import petsc4py
import scipy

petsc4py.init(["numa", "-no_signal_handler"])
from petsc4py import PETSc  # noqa: E402

if TYPE_CHECKING:
    from numa.sparse import Unknowns


class Distributed:
    """As `Unknowns.inverse`. Every rank holds all of an `exact` factorisation, which suits only a small system."""

    def __init__(self, unknowns: "Unknowns", part: "scipy.sparse.csr_array", exact: bool) -> None:
        comm = unknowns.ranks.comm
        sizes = (unknowns.owned, unknowns.total)
        entries = part.tocoo()
        numbers = unknowns.numbers.astype(PETSc.IntType)
        matrix = PETSc.Mat().create(comm)
        matrix.setSizes((sizes, sizes))
        matrix.setType("aij")
        matrix.setPreallocationCOO(numbers[entries.row], numbers[entries.col])
        matrix.setValuesCOO(entries.data)
        self._method = method = PETSc.PC().create(comm)
        method.setOperators(matrix)
        method.setOptionsPrefix("numa_")
        method.setType("redundant" if exact else "gamg")
        method.setFromOptions()
        method.setUp()
        self._solution, self._given = matrix.createVecs()
        self._here = PETSc.Vec().createSeq(len(numbers), comm=PETSc.COMM_SELF)
        touched = PETSc.IS().createGeneral(numbers, PETSc.COMM_SELF)
        self._scatter = PETSc.Scatter().create(self._given, touched, self._here, None)
        PETSc.garbage_cleanup(comm)  # frees earlier systems, which takes all ranks

    def __call__(self, given: np.ndarray) -> np.ndarray:
        self._here.array = given
        self._given.zeroEntries()
        self._scatter.scatter(self._here, self._given, addv=True, mode=True)
        self._method.apply(self._given, self._solution)
        self._scatter.scatter(self._solution, self._here)
        return self._here.array_r.copy()
