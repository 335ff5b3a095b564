"""What the fast waves feel in the fluid at rest, from which the solvers are set up."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from numa.amr.coarse import face_nodes
from numa.cython_kernels.storage import Array
from numa.nodal.discretisation import Discretisation
from numa.nodal.layout import chunks
from numa.nodal.problem import Problem
from numa.physics.fluid import BOUNDARIES


class Part(NamedTuple):
    """For the nodes of some slots."""

    slots: np.ndarray
    capacity: np.ndarray  # J K / c^2, for the inertia K and the speed c
    squares: np.ndarray  # (slot, node, direction): c^2 |grad xi|^2
    admittance: np.ndarray  # (slot, node, direction): K |grad xi| / c


class Calm:
    def __init__(self, nodal: Discretisation, problem: Problem) -> None:
        self._nodal = nodal
        self._problem = problem

    def parts(self) -> Iterator[Part]:
        grid = self._nodal.grid
        owned = np.arange(len(self._nodal.layout.owned))
        for slots in (owned[part] for part in chunks(len(owned), grid.nodes)):
            nodes = np.broadcast_to(np.arange(grid.nodes), (len(slots), grid.nodes))
            metric = grid.metric.read(slots, nodes)
            inertia, speed = (one[..., None] for one in self._problem.calm_waves(grid.aux.read(slots, nodes)))
            vectors = metric[..., :-1].reshape(*nodes.shape, grid.dimension, -1)
            jacobian = metric[..., -1:]
            lengths = np.linalg.norm(vectors, axis=3) / jacobian
            admittance = inertia * lengths / np.minimum(speed, self._problem.open_speed)
            yield Part(slots, jacobian * inertia / speed**2, (speed * lengths) ** 2, admittance)

    @cached_property
    def greatest(self) -> np.ndarray:
        """Of the `squares`, in each direction. Collective at first."""
        each = [part.squares.max(axis=(0, 1)) for part in self.parts()]
        return self._nodal.mesh.ranks.maximum(np.max([np.zeros(self._nodal.grid.dimension), *each], axis=0))

    def leak(self) -> Array | None:
        """The divergence that a unit of level causes at open sides, if there are any."""
        nodal = self._nodal
        is_open = self._problem.boundary_kinds == BOUNDARIES["open"]
        if not is_open.any():
            return None
        leak = Array(nodal.grid.batches, nodal.grid.nodes, 1)
        sides = nodal.mesh.faces.boundary
        for part in self.parts():
            names = sides[nodal.layout.owned[part.slots]]
            values = np.zeros(part.capacity.shape)
            for face, nodes in enumerate(face_nodes(nodal.grid.dimension, nodal.basis.points)):
                leaks = (names[:, face] >= 0) & is_open[names[:, face].clip(0)]
                values[:, nodes, 0] += leaks[:, None] * part.admittance[:, nodes, face // 2] / nodal.basis.weights[0]
            leak.write(part.slots, values)
        return leak
