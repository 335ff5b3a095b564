"""Processes that run in the nodal kernels."""

from abc import ABC, abstractmethod
from typing import ClassVar

from numa.core.process import Process
from numa.cython_kernels.nodal.equations import Equations
from numa.cython_kernels.nodal.process import ProcessKernel
from numa.nodal.prescribed import PrescribedValues


class CompiledProcess(Process, ABC):
    """A process of CG and DG whose work is a vectorised `ProcessKernel`.

    It acts as a source in every stage if it has `source_data`, as a flux through the boundary if it has
    `boundary_data`, and on whole columns after each step if it `acts_on_columns`.
    """

    setting_keys: ClassVar[frozenset[str]] = frozenset()  # those that it reads, which its model therefore accepts
    source_data: PrescribedValues | None = None
    boundary_data: PrescribedValues | None = None
    acts_on_columns = False
    precipitation: str | None = None  # the surface field that gathers what it lets fall
    max_rate: float = 0  # the largest rate (1/s) of its source, which limits the time step
    max_transfer_velocity: float = 0  # and the largest derivative (m/s) of its boundary flux by the state

    @abstractmethod
    def kernel(self, equations: Equations) -> ProcessKernel:
        """Return its kernel for these `equations`, whose tracers include its species."""
