"""Writing a picture."""

import os
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from numa.errors import InputError
from numa.io.hdf5 import whole

FORMATS = ("png", "pdf", "svg", "eps", "ps", "jpg", "jpeg", "tif", "tiff", "webp")


def save(figure: Figure, path: Path) -> None:
    kind = checked_format(path, FORMATS, "a .png, .pdf or .svg")
    with whole(path) as draft:
        figure.savefig(draft, format=kind, dpi=200, bbox_inches="tight")


def checked_format(path: Path, formats: Sequence[str], advice: str) -> str:
    """That of a file which can be written."""
    kind = path.suffix[1:].lower()
    if (
        kind not in formats
        or os.path.isdir(path)
        or not (os.path.isdir(path.parent) and os.access(path.parent, os.W_OK))
    ):
        raise InputError(f"{path}: cannot be written; give -o {advice} file in a folder that you can write")
    return kind
