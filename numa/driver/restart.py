"""The checkpoint that a run starts from, the settings that it inherits there, and those that it must keep."""

import hashlib
import json
from functools import partial
from pathlib import Path
from typing import Any

from numa.core.errors import InputError, SettingError
from numa.core.model import Model
from numa.driver.settings import Settings
from numa.numerics.clock import COINCIDENCE_RATIO
from numa.output.checkpoint import CheckpointHeader, read_header
from numa.output.folder import OutputFolder
from numa.readers.namelist import NamelistEntry, read_namelist
from numa.settings.overrides import overrides_from_python

DIGEST_PREFIX = "a file with SHA-256 "
# These keys belong to one job, so no later job inherits them.
JOB_KEYS = "run.case", "run.output_dir", "run.wall_time", "run.branch_from"


def checkpoint_to_start_from(output_dir: Path, restart: bool, branch_from: Path | None) -> Path | None:
    """Return the run's own checkpoint if it is to `restart` and has one, or else the one that it branches from."""
    own = OutputFolder(output_dir).checkpoint
    if restart and own.exists():
        return own
    if branch_from is None:
        return None
    other = OutputFolder(branch_from).checkpoint if branch_from.is_dir() else branch_from
    if not other.is_file() or other.name.startswith("snapshot_"):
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


def changed_settings(settings: Settings, header: CheckpointHeader) -> dict[str, tuple[Any, Any]]:
    """Return the stored and the present value of each of the checkpoint's fixed settings that has changed.

    A key that took one value may since have become a list.
    """
    present = fixed_settings(settings)
    return {
        key: (stored, present[key])
        for key, stored in header.fixed_settings.items()
        if key in present and present[key] not in (stored, [stored])
    }


def check_unchanged(
    settings: Settings, model: Model, header: CheckpointHeader, prefixes: tuple[str, ...], path: Path, remedy: str
) -> None:
    """Refuse a change to a stored key that starts with one of the `prefixes`."""
    with model.mesh.ranks.collective_errors(InputError):
        for key, (stored, present) in changed_settings(settings, header).items():
            if key.startswith(prefixes):
                raise SettingError(key, f"is {present}, but {path} was written with {stored}; {remedy}")


def _digest(key: str, path: Path) -> str:
    try:
        with path.open("rb") as file:
            return DIGEST_PREFIX + hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError as error:
        raise SettingError(key, f"names {path}, which cannot be read ({error.strerror}); give a file") from None
