"""The saving of a figure to a file."""

from pathlib import Path

from matplotlib.figure import Figure

from numa.core.hdf5 import atomic_write
from numa.output.output_path import check_target

SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".ps", ".jpg", ".jpeg", ".tif", ".tiff", ".webp")


def save(figure: Figure, path: Path) -> None:
    """Write a figure atomically, in the format that the suffix of `path` names. An existing file is replaced."""
    check_target(path, True, SUFFIXES)
    with atomic_write(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=200, bbox_inches="tight")
