"""What a case gives the compatible model: a fluid in layers over a surface."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from numa.amr.mesh import Mesh
from numa.cython_kernels.basis import Basis
from numa.settings.groups import Physics


class Law(NamedTuple):
    """Of the potential energy, as `Hamiltonian` describes it. Without `buoyancies` the fluid is thermal."""

    gain: float = 1
    scale: float = 1
    exponent: float = 1
    buoyancies: np.ndarray | None = None


class Layers(NamedTuple):
    """A state, and what its columns stand on. `Hamiltonian` gives the order of the layers and the meaning of names."""

    masses: np.ndarray  # per area, as (layer, element, point)
    ratios: np.ndarray  # (kind, layer, element, point): buoyancy or theta in a thermal fluid, then any tracers
    velocity: np.ndarray  # (layer, element, point, Cartesian component)
    ground: np.ndarray  # (3, element, point): start, floor, and a value that the problem wants back with its fields


class Spins(NamedTuple):
    """Each (layer, element, point)."""

    vorticity: np.ndarray
    potential_vorticity: np.ndarray


class Stack(NamedTuple):
    """At the points of a quadrature."""

    law: Law
    initial: Layers
    coriolis: np.ndarray
    push: np.ndarray | None = None  # an acceleration (element, point, component) of every layer
    stress: np.ndarray | None = None  # a force per area on the last layer
    resting: np.ndarray | None = None  # the masses about which the equations are linear, if they are
    shares: np.ndarray | None = None  # of a column's mass, to which the layers are remapped


class LayeredProblem(ABC):
    medium: str
    physics: Physics
    notes: tuple[str, ...]
    no_slip: np.ndarray  # whether each boundary is
    least_mach: float  # the step is as short as if the fluid moved at this share of its fastest wave's speed
    positive: tuple[str, ...]  # fields
    contents: tuple[str, ...]  # the names of the integrals of mass times each ratio
    dry_depth: float | None = None

    @abstractmethod
    def stack(self, mesh: Mesh, degree: int, rule: Basis) -> Stack:
        """On the mesh's footprint."""

    @abstractmethod
    def fields(
        self, mesh: Mesh, basis: Basis, columns: np.ndarray, layers: Layers, spins: Spins
    ) -> dict[str, np.ndarray]:
        """As (element, node), in the elements over the footprint's `columns`, given the state on their nodes."""

    @abstractmethod
    def exact(self, positions: np.ndarray, time: float) -> dict[str, np.ndarray]: ...
