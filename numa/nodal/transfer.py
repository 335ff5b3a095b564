"""After adaptation, the state and the accumulated diagnostics are transferred from the old mesh to the new one."""

import numpy as np

from numa.amr.forest.refinement import MeshChange
from numa.amr.forest.transfer import ParentChildTransfer, TransferWeights, transfer_deposit, transfer_state
from numa.core.batches import chunks
from numa.nodal.operator import NodalOperator
from numa.nodal.problem import NodalProblem

WEIGHT_COUNT = len(TransferWeights._fields)


def gather_for_transfer(old: NodalOperator, problem: NodalProblem, change: MeshChange) -> np.ndarray:
    """Gather the rows (element, node, value) of the old elements that cover this rank's new ones.

    A row holds the state, the accumulated fields, the ground's area if those are surface fields, and then the
    `TransferWeights`. Every rank must call it.
    """
    width = old.q.width + old.accumulated.width
    area_columns = 1 if old.surface_fields else 0
    rows = np.empty((len(old.slot), old.q.nodes, width + area_columns + WEIGHT_COUNT))
    for chunk in old.chunks():
        rows[chunk, :, :width] = old.read(chunk)
        if old.surface_fields:
            rows[chunk, :, width] = _ground_areas(old, np.arange(chunk.start, chunk.stop))
        for column, values in enumerate(_transfer_weights(old, problem, chunk), -WEIGHT_COUNT):
            rows[chunk, :, column] = values
    return change.fetch(rows)


def transfer_to_new_mesh(rows: np.ndarray, new: NodalOperator, problem: NodalProblem, change: MeshChange) -> None:
    """Fill the `new` operator from the `rows` of `gather_for_transfer`.

    Kept elements are copied, and the rest are transferred family by family.
    """
    mesh = change.mesh
    equations = problem.equations
    width = new.q.width
    children = 2**mesh.coarse.refined_directions
    sources = change.source_rows
    dry_threshold = equations.dry_threshold if equations.bed_index >= 0 else -np.inf
    precipitation = [process.precipitation for process in problem.processes]
    kept = np.flatnonzero(change.level_change == 0)
    for chunk in chunks(len(kept), new.q.nodes):
        new.write(kept[chunk], rows[sources[kept[chunk]], :, : width + new.accumulated.width])
    if equations.bed_index >= 0 and new.discretisation.shared_nodes:
        # CG's bathymetry changes where nodes begin or cease to hang.
        old_weights = TransferWeights._make(np.moveaxis(rows[sources[kept], :, -WEIGHT_COUNT:], 2, 0))
        kept = kept[(old_weights.datum != _transfer_weights(new, problem, kept).datum).any(axis=1)]
    else:
        kept = kept[:0]
    families = {0: (kept[:, None], sources[kept, None]), 1: change.families(1), -1: change.families(-1)}
    for level_change, (new_families, source_rows) in families.items():
        parent_child = ParentChildTransfer(new.discretisation.basis, mesh.coarse.refined_directions, level_change)
        for chunk in chunks(len(new_families), children * new.q.nodes):
            members = new_families[chunk]
            old_rows = rows[source_rows[chunk]]
            old_weights = TransferWeights._make(np.moveaxis(old_rows[..., -WEIGHT_COUNT:], 3, 0))
            flat_weights = _transfer_weights(new, problem, members.ravel())
            new_weights = TransferWeights._make(values.reshape(*members.shape, -1) for values in flat_weights)
            state = transfer_state(
                parent_child, old_rows[..., :width], old_weights, new_weights, dry_threshold, new.bounds.limits
            )
            if new.surface_fields:
                areas = _ground_areas(new, members.ravel()).reshape(new_weights.mass.shape)
                old_areas = old_rows[..., -WEIGHT_COUNT - 1]
                deposits = [
                    transfer_deposit(parent_child, old_rows[..., column], old_areas, areas, name in precipitation)
                    for column, name in enumerate(new.surface_fields, width)
                ]
                accumulated = np.stack(deposits, axis=3)
            else:
                accumulated = problem.transfer_accumulated_diagnostics(
                    old_rows[..., width:-WEIGHT_COUNT], parent_child.transfer_maximum, new_weights.datum
                )
            new.write(
                members.ravel(), np.concatenate([state, accumulated], axis=3).reshape(members.size, new.q.nodes, -1)
            )


def _ground_areas(operator: NodalOperator, elements: np.ndarray) -> np.ndarray:
    return np.tile(operator.discretisation.ground_areas(elements), operator.discretisation.basis.points)


def _transfer_weights(operator: NodalOperator, problem: NodalProblem, elements: np.ndarray | slice) -> TransferWeights:
    grid = operator.discretisation.grid
    equations = problem.equations
    mass = operator.coefficients(grid.mass, elements)[..., 0]
    aux = operator.coefficients(grid.state_aux, elements)
    reference = aux[..., equations.reference_mass_index] if equations.reference_mass_index >= 0 else 0 * mass
    return TransferWeights(mass, reference, problem.bed(aux), problem.first_variable_at_rest(aux))
