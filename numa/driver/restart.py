"""The settings that a restart must share with its checkpoint."""

import hashlib
import json
from functools import partial
from pathlib import Path
from typing import Any

from numa.core.errors import SettingError
from numa.driver.resolver import Settings


def identity(settings: Settings) -> dict[str, Any]:
    """The settings that a resumed run must share. An input file counts by its content, so it may move."""
    kept = {key: value for key, value in settings.values().items() if not settings.declared[key].resumable}
    if settings.case.law_file:
        kept["the law"] = settings.case.law_file
    return {key: json.loads(json.dumps(value, default=partial(_digest, key))) for key, value in kept.items()}


def _digest(key: str, path: Path) -> str:
    try:
        with path.open("rb") as file:
            return "a file with SHA-256 " + hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError as error:
        raise SettingError(key, f"names {path}, which cannot be read ({error.strerror}); give a file") from None
