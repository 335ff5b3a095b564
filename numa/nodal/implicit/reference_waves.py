"""This module provides the fast waves' coefficients in the reference state, from which the solvers are set up."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from numa.amr.coarse.trees import face_nodes
from numa.core.batches import chunks
from numa.cython_kernels.core.storage import Array
from numa.nodal.discretisation import Discretisation
from numa.nodal.problem import NodalProblem
from numa.physics.equations.fluid import BOUNDARIES


class WaveCoefficientChunk(NamedTuple):
    """This holds the coefficients at the nodes of some elements, for the waves' inertia K and speed c."""

    slots: np.ndarray
    compressibility: np.ndarray  # (slot, node, 1): J K / c^2
    frequencies_squared: np.ndarray  # (slot, node, direction): c^2 |grad xi|^2
    admittance: np.ndarray  # (slot, node, direction): K |grad xi| / c


class ReferenceWaveCoefficients:
    """This computes the coefficients of the fast waves from the metric terms and the reference state."""

    def __init__(self, discretisation: Discretisation, problem: NodalProblem) -> None:
        self._discretisation = discretisation
        self._problem = problem

    def coefficient_chunks(self) -> Iterator[WaveCoefficientChunk]:
        """Yield the coefficients of this rank's elements, a chunk at a time so as to bound the memory."""
        grid = self._discretisation.grid
        owned = np.arange(len(self._discretisation.layout.owned))
        for selection in chunks(len(owned), grid.nodes):
            slots = owned[selection]
            nodes = np.broadcast_to(np.arange(grid.nodes), (len(slots), grid.nodes))
            metric = grid.metric.read(slots, nodes)
            inertia, speed = self._problem.reference_wave_coefficients(grid.aux.read(slots, nodes))
            inertia = inertia[..., None]
            speed = speed[..., None]
            metric_vectors = metric[..., :-1].reshape(*nodes.shape, grid.dimension, -1)
            jacobian = metric[..., -1:]
            gradient_norms = np.linalg.norm(metric_vectors, axis=3) / jacobian
            admittance = inertia * gradient_norms / np.minimum(speed, self._problem.open_speed)
            yield WaveCoefficientChunk(slots, jacobian * inertia / speed**2, (speed * gradient_norms) ** 2, admittance)

    @cached_property
    def max_frequencies_squared(self) -> np.ndarray:
        """Return the global maximum of c^2 |grad xi|^2 in each direction. Every rank must make the first access."""
        chunk_maxima = [chunk.frequencies_squared.max(axis=(0, 1)) for chunk in self.coefficient_chunks()]
        return self._discretisation.mesh.ranks.maximum(
            np.max([np.zeros(self._discretisation.grid.dimension), *chunk_maxima], axis=0)
        )

    def radiation_boundary_term(self) -> Array | None:
        """Return the divergence per unit of pressure potential at open boundaries, or None if there are none."""
        discretisation = self._discretisation
        is_open = self._problem.boundary_kinds == BOUNDARIES["open"]
        if not is_open.any():
            return None
        term = Array(discretisation.grid.batches, discretisation.grid.nodes, 1)
        boundaries = discretisation.mesh.faces.boundary
        for chunk in self.coefficient_chunks():
            face_boundaries = boundaries[discretisation.layout.owned[chunk.slots]]
            values = np.zeros(chunk.compressibility.shape)
            for face, nodes in enumerate(face_nodes(discretisation.grid.dimension, discretisation.basis.points)):
                radiates = (face_boundaries[:, face] >= 0) & is_open[face_boundaries[:, face].clip(0)]
                admittance = np.where(radiates[:, None], chunk.admittance[:, nodes, face // 2], 0)
                values[:, nodes, 0] += admittance / discretisation.basis.weights[0]
            term.write(chunk.slots, values)
        return term
