"""Takes the state and the records from one mesh to the next."""

import numpy as np

from numa.amr.refinement import Change
from numa.amr.transfer import Ground, Kinship, spread, transfer
from numa.nodal.layout import chunks
from numa.nodal.operator import Operator
from numa.nodal.problem import Problem

GROUND = len(Ground._fields)


def pack(old: Operator, problem: Problem, change: Change) -> np.ndarray:
    """The rows, any footprint, and then the ground, of the old elements that cover this rank's new ones. Collective."""
    width = old.q.width + old.records.width
    sheds = problem.equations.sheds
    rows = np.empty((len(old.slot), old.q.nodes, width + sheds + GROUND))
    for part in old.chunks():
        rows[part, :, :width] = old.read(part)
        if sheds:
            rows[part, :, width] = _footprint(old, np.arange(part.start, part.stop))
        for column, values in enumerate(_ground(old, problem, part), -GROUND):
            rows[part, :, column] = values
    return change.fetch(rows)


def unpack(rows: np.ndarray, new: Operator, problem: Problem, change: Change) -> None:
    mesh = change.mesh
    equations = problem.equations
    width = new.q.width
    children = 2**mesh.coarse.halved
    sources = change.sources
    thin = equations.thin if equations.datum >= 0 else -np.inf
    kept = np.flatnonzero(change.step == 0)
    for part in chunks(len(kept), new.q.nodes):
        new.write(kept[part], rows[sources[kept[part]], :, : width + new.records.width])
    if equations.datum >= 0 and new.nodal.shared:  # CG's datum changes where nodes begin or cease to hang
        before = Ground._make(np.moveaxis(rows[sources[kept], :, -GROUND:], 2, 0))
        kept = kept[(before.datum != _ground(new, problem, kept).datum).any(axis=1)]
    else:
        kept = kept[:0]
    families = {0: (kept[:, None], sources[kept, None]), 1: change.families(1), -1: change.families(-1)}
    for step, (listed, origins) in families.items():
        kin = Kinship(new.nodal.basis, mesh.coarse.halved, step)
        for part in chunks(len(listed), children * new.q.nodes):
            members = listed[part]
            given = rows[origins[part]]
            before = Ground._make(np.moveaxis(given[..., -GROUND:], 3, 0))
            after = Ground._make(one.reshape(*members.shape, -1) for one in _ground(new, problem, members.ravel()))
            state = transfer(kin, given[..., :width], before, after, thin, new.bounds.limits)
            if equations.sheds:
                footprint = _footprint(new, members.ravel()).reshape(after.mass.shape)
                records = spread(kin, given[..., width], given[..., width + 1], footprint)[..., None]
            else:
                records = problem.moved_records(given[..., width:-GROUND], kin.greatest, after.datum)
            new.write(members.ravel(), np.concatenate([state, records], axis=3).reshape(members.size, new.q.nodes, -1))


def _footprint(operator: Operator, elements: np.ndarray) -> np.ndarray:
    return np.tile(operator.nodal.ground_areas(elements), operator.nodal.basis.points)


def _ground(operator: Operator, problem: Problem, elements: np.ndarray | slice) -> Ground:
    grid = operator.nodal.grid
    equations = problem.equations
    mass = operator.coefficients(grid.mass, elements)[..., 0]
    aux = operator.coefficients(grid.state_aux, elements)
    reference, datum = (aux[..., index] if index >= 0 else 0 * mass for index in (equations.reference, equations.datum))
    return Ground(mass, reference, datum, problem.at_rest(aux))
