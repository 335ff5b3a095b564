"""Helpers that several test files share."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
DATA = ROOT.parent / "shared" / "data"


def data_file(name):
    """A public data file, which belongs to others and so is kept outside the repository."""
    path = DATA / name
    if not path.exists():
        pytest.skip(f"needs the public data file ../shared/data/{name}")
    return path
