"""Restoring a model from a checkpoint: in a restart of the same run, or in a branch with other physics."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from numa.amr.coarse.extruded import Extruded
from numa.amr.forest.mesh import distribute
from numa.amr.parallel.ranks import Ranks
from numa.core.errors import InputError, SettingError
from numa.core.model import Model
from numa.cython_kernels.core.basis import lobatto
from numa.driver.assembly import coarse_mesh
from numa.driver.restart import changed_settings, check_unchanged, checkpoint_to_start_from
from numa.driver.settings import Settings
from numa.output.checkpoint import CheckpointHeader, RunHistory, field_moments, read_header, restore_mesh, restore_state
from numa.output.folder import OutputFolder

# Keys that start like these fix the layout of the stored state, so a branch must keep them.
LAYOUT_KEYS = (
    *("mesh.", "method.space", "method.family", "method.quadrature", "amr.max_level", "physics.equations"),
    *("physics.interfaces", "physics.hydrostatic", "physics.rigid_lid", "physics.equation_of_state", "the law"),
)
# These may change the base state. A branch must keep them if the checkpoint has no moments to show whether they do.
BASE_STATE_KEYS = (
    *("run.case", "case.", "physics.gravity", "physics.radius", "physics.small_planet", "physics.atmosphere"),
    *("physics.microphysics", "physics.reference_density"),
)
MOMENT_TOLERANCE = 1e-8


def restore_history(settings: Settings, model: Model, restart: bool) -> RunHistory | None:
    """Restore the model from the checkpoint that the run starts from, if any. Every rank must call it."""
    ranks = model.mesh.ranks
    with ranks.collective_errors(InputError):
        path = checkpoint_to_start_from(settings.folder, restart, settings.run.branch_from)
    path = ranks.first_not_none(path)
    if path is None or model.steady:  # A steady state takes no steps, so it is solved afresh.
        return None
    with ranks.collective_errors(InputError):
        header = read_header(path)
    if restart and path == OutputFolder(settings.folder).checkpoint:
        check_unchanged(settings, model, header, ("",), path, "restore that, or use --overwrite")
        restore_mesh(path, model)
        return restore_state(path, model)
    return _branch(settings, model, path, header)


def _branch(settings: Settings, model: Model, path: Path, header: CheckpointHeader) -> RunHistory:
    """Take another run's state and clock, with new time series. Fields that it lacks take their initial values."""
    if path.parent.resolve() == settings.folder.resolve():
        raise SettingError("run.branch_from", "is this run's own output folder; give the branch another run.output_dir")
    kept_keys = LAYOUT_KEYS if header.field_moments else LAYOUT_KEYS + BASE_STATE_KEYS
    check_unchanged(settings, model, header, kept_keys, path, "a branch must keep that")
    elements = _stored_elements(settings, model, header)
    restore_mesh(path, model)
    _check_variables(model, header)
    new_names = [name for name in model.settable_fields if header.field_moments and name not in header.field_moments]
    initial_values = {}
    if new_names:
        model.initialise()
        initial_values = model.fields(slice(0, model.mesh.count), new_names)
    history = restore_state(path, model, _stored_variables(model.state_names, header.state_names), elements)
    model.stepper.max_time_step()  # This brings whatever is derived from the state up to date.
    with np.errstate(all="ignore"):
        moments = field_moments(model)
    for name in sorted(moments.keys() & header.field_moments.keys()):
        stored = header.field_moments[name]
        if not np.allclose(moments[name], stored, rtol=0, atol=MOMENT_TOLERANCE * (stored[1] + MOMENT_TOLERANCE)):
            raise SettingError(
                "run.branch_from",
                f"names a state whose {name} these settings would change, as they alter the base state or the bed; "
                "keep the case's gravity, sounding and topography, and keep moist air moist and dry air dry",
            )
    if initial_values:
        model.set_fields(initial_values, float(history.clock.time))
    return RunHistory(history.clock, replace(history.counters, snapshots=0))


def branch_notes(settings: Settings, history: RunHistory | None) -> list[str]:
    """Return a note of the keys in which a new branch differs from the run that it starts from."""
    if history is None or history.counters.snapshots:  # It is a new run, or a restart.
        return []
    path = checkpoint_to_start_from(settings.folder, False, settings.run.branch_from)
    if path is None:
        return []
    changed = changed_settings(settings, read_header(path))
    changes = [f"{key} from {stored} to {present}" for key, (stored, present) in changed.items()]
    return [f"the branch changes {'; '.join(changes)}"] if changes else []


def _stored_elements(settings: Settings, model: Model, header: CheckpointHeader) -> np.ndarray | None:
    """Return the stored element for each of this rank's, or None if their order is the same.

    A mesh of columns numbers its elements column by column, and any other mesh along a space-filling curve.
    """
    mesh = model.mesh
    stored_in_columns = _had_columns(settings, header) if header.in_columns is None else header.in_columns
    if stored_in_columns == isinstance(mesh.coarse, Extruded):
        return None
    if settings.amr.max_level:
        raise SettingError(
            "run.branch_from",
            f"names a mesh that adapts {'in columns' if stored_in_columns else 'in all directions'}, unlike this one; "
            "HEVI, rain and processes on columns need columns, so use some of them in both runs or in neither",
        )
    from scipy.spatial import KDTree

    build = settings.case.columns if stored_in_columns else settings.case.mesh
    stored_mesh = distribute(build(settings.mesh, settings.physics, False), Ranks(), adapts=False)
    stored_centres = stored_mesh.positions(slice(0, stored_mesh.count), lobatto(1)).mean(axis=1)
    centres = mesh.positions(slice(0, mesh.count), lobatto(1)).mean(axis=1)
    return KDTree(stored_centres).query(centres)[1]


def _had_columns(settings: Settings, header: CheckpointHeader) -> bool:
    """Tell from its settings whether a checkpoint of the first release, which does not say, has a mesh of columns."""
    stored = header.fixed_settings
    earlier = replace(
        settings,
        time=replace(settings.time, implicit=stored.get("time.implicit", "none")),
        physics=replace(settings.physics, microphysics=stored.get("physics.microphysics", "none")),
        case=replace(settings.case, processes=()),
    )
    return isinstance(coarse_mesh(earlier, allow_multi_element_trees=False), Extruded)


def _check_variables(model: Model, header: CheckpointHeader) -> None:
    """Refuse a change of variables that cannot be made."""
    remedy = None
    if not header.field_moments:
        if header.state_shape != model.state_shape:
            remedy = "its checkpoint is too old to name them; restart that run for a step, and branch from there"
    elif not model.state_names:
        if header.field_moments.keys() != set(model.settable_fields):
            remedy = "this model cannot add or drop any; keep its own"
    elif any(0 < model.state_names.count(name) < header.state_names.count(name) for name in header.state_names):
        raise SettingError("method.limiter", "cannot be dropped from adaptive CG, whose state holds its work; keep it")
    if remedy:
        raise SettingError("run.branch_from", f"names a run with other tracers, but {remedy}")


def _stored_variables(names: Sequence[str], stored_names: Sequence[str]) -> list[int] | None:
    """Return the stored variable for each of the `names`, or -1. Repeated names are matched in their order."""
    if not (names and stored_names):
        return None
    variables = []
    for index, name in enumerate(names):
        copies = [column for column, stored in enumerate(stored_names) if stored == name]
        copy = names[:index].count(name)
        variables.append(copies[copy] if copy < len(copies) else -1)
    return variables
