"""A file over a limit is refused within a second, and without the memory that it asks for."""

import os
import time
import tracemalloc
from functools import partial

import h5netcdf
import pytest

from numa.core.errors import InputError
from numa.data.faults.uplift import read_fault
from numa.data.parent import read_parent
from numa.readers.grids import netcdf_grid  # noqa: F401  (so that no test times its import)
from numa.readers.grids.height_file import read_heights
from numa.readers.meshes.mesh_file import read_mesh
from numa.readers.namelist import read_namelist
from numa.readers.soundings.sounding import read_sounding
from numa.readers.time_series import read_record

SIZES = {
    "namelist": (read_namelist, 2**18),
    "sounding": (read_sounding, 2**21),
    "fault": (partial(read_fault, window=([0, 0], [1, 1])), 2**24),
    "record": (read_record, 2**28),
    "relief": (read_heights, 2**30),
    "mesh": (read_mesh, 2**32),
}
AXES = {"time": "days since 2000-01-01", "depth": "m", "lat": "degrees_north", "lon": "degrees_east"}


def assert_refused_at_once(read, path, message):
    tracemalloc.start()
    began = time.process_time()
    try:
        with pytest.raises(InputError, match=message):
            read(path)
        assert time.process_time() - began < 1
        assert tracemalloc.get_traced_memory()[1] < 3e7
    finally:
        tracemalloc.stop()


def sparse_file(folder, size, start=""):
    (folder / "input").write_text(start)
    os.truncate(folder / "input", size)
    return folder / "input"


@pytest.mark.parametrize(("read", "limit"), SIZES.values(), ids=SIZES)
def test_file_that_is_too_large_or_binary_is_not_read(tmp_path, read, limit):
    assert_refused_at_once(read, sparse_file(tmp_path, limit + 1), f"over the limit of {limit:,};")
    assert_refused_at_once(read, sparse_file(tmp_path, limit), "holds binary data")


def test_large_text_that_is_no_mesh_is_not_read(tmp_path):
    assert_refused_at_once(read_mesh, sparse_file(tmp_path, 2**30, "0 0 1\n" * 50_000), "not a Gmsh or Abaqus mesh")


def test_grid_that_declares_more_than_its_file_can_hold_is_not_read(tmp_path):
    text = "ncols 100000\nnrows 100000\nxllcorner 0\nyllcorner 0\ncellsize 1\n" + "1 " * 150_000
    assert_refused_at_once(read_heights, sparse_file(tmp_path, 2**30, text), ":1: .* more than the file has room for")


@pytest.mark.parametrize(
    ("read", "sizes", "message"),
    [
        (read_heights, {"lat": 10**8, "lon": 5}, "100,000,000 values along lat"),
        (read_parent, {"time": 1, "depth": 3, "lat": 5, "lon": 10**8}, "100,000,000 values along lon"),
        (read_parent, {"time": 10**8, "depth": 3, "lat": 5, "lon": 5}, "100,000,000 values along time"),
        (read_parent, {"time": 1, "depth": 10**5, "lat": 5, "lon": 5}, "100,000 levels"),
        (read_parent, {"time": 1, "depth": 3, "lat": 20_000, "lon": 20_000}, "400,000,000 nodes on a level"),
    ],
)
def test_sizes_that_a_small_netcdf_file_declares_are_not_allocated(tmp_path, read, sizes, message):
    with h5netcdf.File(tmp_path / "a.nc", "w") as file:
        file.dimensions = sizes
        for name in sizes:
            file.create_variable(name, (name,), "f8", chunks=True).attrs["units"] = AXES[name]
        file.create_variable("thetao", tuple(sizes), "f4", chunks=True)
    assert_refused_at_once(read, tmp_path / "a.nc", f"declares {message}, over the limit")


@pytest.mark.parametrize(("cells", "message"), [(500, "does not hold as many"), (8000, "nodes, over the limit of")])
def test_degree_that_hohqmesh_declares_is_not_allocated(tmp_path, cells, message):
    nodes = "".join(f"{tag}, {tag % 2}, {tag // 2 % 2}, {tag // 4}\n" for tag in range(8))
    elements = "".join(f"{tag}, 0, 1, 3, 2, 4, 5, 7, 6\n" for tag in range(cells))
    curves = "** HOHQMesh boundary information\n** mesh polynomial degree = 32\n" + "** a a a a a a\n" * cells
    (tmp_path / "a.inp").write_text(f"*NODE\n{nodes}*ELEMENT, type=C3D8\n{elements}{curves}")
    assert_refused_at_once(read_mesh, tmp_path / "a.inp", message)
