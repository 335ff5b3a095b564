"""All that is prescribed on one mesh: the processes' data, the boundary data and any varying auxiliary values."""

import numpy as np

from numa.core.batches import chunks
from numa.core.errors import InputError
from numa.cython_kernels.core.storage import LANE_COUNT, Coefficients
from numa.cython_kernels.nodal.process import StageForcing
from numa.nodal.discretisation import Discretisation
from numa.nodal.prescribed import FieldUpdater, NodeRows, NodeSampler, PrescribedValues
from numa.nodal.problem import NodalProblem


class MeshForcing:
    """Samples a problem's fields on a mesh, and brings them to the time of each stage. Every rank must make one."""

    def __init__(self, discretisation: Discretisation, problem: NodalProblem) -> None:
        self._discretisation = discretisation
        self._updaters: list[FieldUpdater] = []
        self._failure: InputError | None = None
        self._time: float | None = None
        mesh = discretisation.mesh
        grid = discretisation.grid
        self._sampler = NodeSampler(mesh, discretisation.layout, discretisation.space, grid.state_aux)
        assert not problem.exterior_data or problem.exterior_data.width == problem.equations.exterior_values
        sources = []
        boundary_fluxes = []
        with mesh.ranks.collective_errors(InputError):
            for process in problem.processes:
                if process.source_data:
                    sources.append((process.kernel(problem.equations), self._in_elements(process.source_data)))
                if process.boundary_data:
                    boundary_fluxes.append(
                        (process.kernel(problem.equations), self._on_boundary(process.boundary_data))
                    )
            self.stage_forcing = StageForcing(sources, boundary_fluxes, self._on_boundary(problem.exterior_data))
            for first_value, values in problem.varying_auxiliaries.items():
                self._vary_auxiliaries(first_value, values)

    def update(self, time: float) -> None:
        """Bring the fields to `time`. A failure waits for `raise_failure`, so that stages do not communicate."""
        if self._failure or time == self._time:
            return
        self._time = time
        try:
            for updater in self._updaters:
                updater.update(time)
        except InputError as error:
            self._failure = error

    def raise_failure(self) -> None:
        """Raise on all ranks any InputError that an update has met. Every rank must call it."""
        failure = self._discretisation.mesh.ranks.first_not_none(self._failure) if self._updaters else None
        if failure:
            raise failure

    def _element_rows(self, elements: np.ndarray) -> NodeRows:
        grid = self._discretisation.grid
        return NodeRows(elements, np.zeros(len(elements), int), np.arange(grid.state_nodes)[None], grid.dimension)

    def _in_elements(self, values: PrescribedValues) -> Coefficients:
        """Return the values at the quadrature nodes. Steady ones are compressed, and are never evaluated again."""
        grid = self._discretisation.grid
        rows = self._element_rows(self._discretisation.layout.owned)
        stored = Coefficients(grid.batches, grid.nodes, values.width)
        mask = np.ones(len(rows.elements), bool)
        for chunk in chunks(len(mask), grid.nodes):
            if values.field.is_steady:
                stored.extend(self._sampler.record_function(values, rows, chunk, at_quadrature=True)(0))
                continue
            stored.extend(np.zeros((chunk.stop - chunk.start, grid.nodes, values.width)))
            if values.support:
                mask[chunk] = values.support(self._sampler.points(rows, chunk)).any(axis=1)
        if not values.field.is_steady:
            self._updaters.append(FieldUpdater(self._sampler, values, rows, mask, stored))
        return stored

    def _on_boundary(self, values: PrescribedValues | None) -> Coefficients:
        """Return the values at the quadrature nodes of the batches of boundary faces."""
        discretisation = self._discretisation
        sides = discretisation.face_sides
        rows = sides.boundary_rows(discretisation.basis.points)
        nodes = discretisation.grid.face_nodes
        stored = Coefficients(len(rows.elements) // LANE_COUNT, nodes, values.width if values else 0)
        if values is None:
            return stored
        stored.extend(np.zeros((len(rows.elements), nodes, values.width)))
        assert values.boundaries is not None
        mask = values.boundaries[discretisation.mesh.faces.boundary[rows.elements, rows.table]]
        self._updaters.append(FieldUpdater(self._sampler, values, rows, mask, stored))
        return stored

    def _vary_auxiliaries(self, first_value: int, values: PrescribedValues) -> None:
        """Update each copy of these auxiliary values: at the quadrature nodes, the state's nodes and the faces."""
        discretisation = self._discretisation
        grid = discretisation.grid
        in_elements = self._element_rows(discretisation.layout.owned)
        copies = [(in_elements, grid.aux, True)]
        if grid.state_aux is not grid.aux:
            copies.append((in_elements, grid.state_aux, False))
        if first_value < discretisation.equations.face_auxiliaries:
            on_faces = discretisation.face_sides.auxiliary_rows(discretisation.basis.points)
            copies.append((on_faces, discretisation.faces.aux, True))
        for rows, target, at_quadrature in copies:
            mask = np.ones(len(rows.elements), bool)
            self._updaters.append(FieldUpdater(self._sampler, values, rows, mask, target, first_value, at_quadrature))
