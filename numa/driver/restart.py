"""Starting from a checkpoint: a restart of the same run, or a branch from another run with other physics."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from numa.core.errors import InputError, SettingError
from numa.core.model import Model
from numa.driver.settings import Settings
from numa.numerics.clock import COINCIDENCE_RATIO
from numa.output.checkpoint import CheckpointHeader, RunHistory, field_moments, read_header, restore_mesh, restore_state
from numa.output.folder import OutputFolder
from numa.readers.namelist import NamelistEntry, read_namelist
from numa.settings.overrides import overrides_from_python

DIGEST_PREFIX = "a file with SHA-256 "
# These keys belong to one job, so no later job inherits them.
JOB_KEYS = "run.case", "run.output_dir", "run.wall_time", "run.branch_from"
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


def checkpoint_to_start_from(output_dir: Path, restart: bool, branch_from: Path | None) -> Path | None:
    """Return the run's own checkpoint if it is to `restart` and has one, or else the one that it branches from."""
    own = OutputFolder(output_dir).checkpoint
    if restart and own.exists():
        return own
    if branch_from is None:
        return None
    other = OutputFolder(branch_from).checkpoint if branch_from.is_dir() else branch_from
    if not other.is_file():
        raise InputError(f"{other}: there is no such checkpoint; give run.branch_from a run's output folder")
    return other


def inherited_settings(checkpoint: Path) -> dict[str, NamelistEntry]:
    """Return the checkpoint's settings, which a run takes for the keys that it does not name.

    An end that has been reached is left out, so that the run can go on.
    """
    header = read_header(checkpoint)
    where = str(checkpoint)
    entries = overrides_from_python(header.resolved_settings, where)
    if not entries:  # The first release stored only the fixed settings. Its namelist holds the rest.
        namelist = OutputFolder(checkpoint.parent).namelist
        entries = dict(read_namelist(namelist)) if namelist.is_file() else {}
        fixed = {key: value for key, value in header.fixed_settings.items() if DIGEST_PREFIX not in str(value)}
        entries |= overrides_from_python(fixed, where)
    for key, reached in (("run.end_time", header.time * COINCIDENCE_RATIO), ("run.max_steps", header.steps)):
        if key in entries and any(float(word.text or 0) <= reached for word in entries[key].words):
            del entries[key]
    return {key: entry for key, entry in entries.items() if key not in JOB_KEYS}


def fixed_settings(settings: Settings) -> dict[str, Any]:
    """Return the settings that a restart must share. An input file counts by its content, so it may move."""
    fixed = {key: value for key, value in settings.values().items() if not settings.declared[key].resumable}
    fixed["the list of processes"] = [process.name for process in settings.case.processes]
    if settings.case.law_file:
        fixed["the law"] = settings.case.law_file
    return {key: json.loads(json.dumps(value, default=partial(_digest, key))) for key, value in fixed.items()}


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
        _check_unchanged(settings, model, header, ("",), path, "restore that, or use --overwrite")
        restore_mesh(path, model)
        return restore_state(path, model)
    return _branch(settings, model, path, header)


def _branch(settings: Settings, model: Model, path: Path, header: CheckpointHeader) -> RunHistory:
    """Take another run's state and clock, with new time series. Fields that it lacks take their initial values."""
    if path.parent.resolve() == settings.folder.resolve():
        raise SettingError("run.branch_from", "is this run's own output folder; give the branch another run.output_dir")
    kept_keys = LAYOUT_KEYS if header.field_moments else LAYOUT_KEYS + BASE_STATE_KEYS
    _check_unchanged(settings, model, header, kept_keys, path, "a branch must keep that")
    restore_mesh(path, model)
    new_names = [name for name in model.settable_fields if header.field_moments and name not in header.field_moments]
    if header.field_moments and not model.state_names and header.field_moments.keys() != set(model.settable_fields):
        raise SettingError(
            "run.branch_from", "names a run with other tracers, but this model cannot add or drop any; keep its own"
        )
    initial_values = {}
    if new_names:
        model.initialise()
        initial_values = model.fields(slice(0, model.mesh.count), new_names)
    history = restore_state(path, model, _stored_columns(model.state_names, header.state_names))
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


def _stored_columns(names: Sequence[str], stored_names: Sequence[str]) -> list[int] | None:
    """Match variables by name. CG stores some twice, and the copies are matched in their order."""
    if not (names and stored_names):
        return None
    columns = []
    for index, name in enumerate(names):
        copies = [column for column, stored in enumerate(stored_names) if stored == name] or [-1]
        columns.append(copies[min(names[:index].count(name), len(copies) - 1)])
    return columns


def _check_unchanged(
    settings: Settings, model: Model, header: CheckpointHeader, prefixes: tuple[str, ...], path: Path, remedy: str
) -> None:
    """Refuse a change to a key that starts with one of the `prefixes`. One that the checkpoint lacks is not compared.
    """
    with model.mesh.ranks.collective_errors(InputError):
        present = fixed_settings(settings)
        for key, stored in header.fixed_settings.items():
            # A key that took one value may since have become a list.
            if key.startswith(prefixes) and key in present and present[key] not in (stored, [stored]):
                raise SettingError(key, f"is {present[key]}, but {path} was written with {stored}; {remedy}")


def _digest(key: str, path: Path) -> str:
    try:
        with path.open("rb") as file:
            return DIGEST_PREFIX + hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError as error:
        raise SettingError(key, f"names {path}, which cannot be read ({error.strerror}); give a file") from None
