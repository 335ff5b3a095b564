"""Finished runs as fixtures, and direct access to their snapshot files."""

import h5py
import pytest

from numa.amr.geometry.chart import Chart
from support import run


def finished_run(name, **keys):
    """Return a fixture that makes a run once for a module, and gives its output."""

    @pytest.fixture(scope="module")
    def output(tmp_path_factory):
        return run(name, tmp_path_factory.mktemp(name), **keys)

    return output


def last_snapshot_path(output):
    return max(output.path.glob("snapshot_*.h5"))


def chart_of(output):
    """Return the chart that the attributes of a run's snapshots describe."""
    with h5py.File(last_snapshot_path(output)) as file:
        return Chart(tuple(file.attrs["axes"]), float(file.attrs["radius"]), float(file.attrs["meridian"]))
