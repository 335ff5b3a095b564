"""VTK's own reader finds the mesh and the fields in the snapshots."""

import json

import h5py
import numpy as np
import pytest

import numa
from numa.output import vtk
from support import RUNS, needs_p4est, run, run_many

pytest.importorskip("vtkmodules")
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkAppendFilter
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOHDF import vtkHDFReader

SHORT_RUN = {"mesh_elements": (3, 2), "output_interval": 0.01, "output_checkpoint_interval": 0.01}


def reader_of(path):
    reader = vtkHDFReader()
    reader.SetFileName(str(path))
    reader.UpdateInformation()
    return reader


def grid_of(reader, step=0):
    """Return the grid of a time step, with its pieces joined and the sizes of its cells computed."""
    joined = vtkAppendFilter()
    measured = vtkCellSizeFilter()
    reader.SetStep(step)
    reader.Update()
    pieces = reader.GetOutputDataObject(0)
    for index in range(pieces.GetNumberOfPartitions()):
        joined.AddInputData(pieces.GetPartition(index))
    measured.SetInputConnection(joined.GetOutputPort())
    measured.Update()
    return measured.GetOutput()


def sizes(grid):
    """Return the area or volume of each cell. A volume is signed, so that of an inverted cell is negative."""
    return sum(vtk_to_numpy(grid.GetCellData().GetArray(name)) for name in ("Area", "Volume"))


def times(folder):
    """Return the times of the series, after checking that its two files agree with the snapshots on them."""
    files = json.loads((folder / "snapshots.hdf.series").read_text())["files"]
    reader = reader_of(folder / "snapshots.vtkhdf")
    assert reader.GetNumberOfSteps() == len(files)
    for step, one in enumerate(files):
        grid_of(reader, step)
        with h5py.File(folder / one["name"]) as file:
            assert reader.GetTimeValue() == one["time"] == file.attrs["time"]
    return [one["time"] for one in files]


def radius_of(out):
    with h5py.File(out.path / "snapshot_00000.h5") as file:
        return file.attrs["radius"]


def check(out):
    """Check that VTK finds the nodes and fields in the series and in each snapshot, and return the cells' sizes."""
    series = reader_of(out.path / "snapshots.vtkhdf")
    found = []
    for index, path in enumerate(sorted(out.path.glob("snapshot_*.h5"))):
        with h5py.File(path) as file:
            positions = file["coordinates"][()]
            axes = tuple(file.attrs["axes"])
        if positions.shape[-1] == 2:
            positions = np.insert(positions, 1 if "z" in axes else 2, 0, axis=-1)
        grids = grid_of(series, index), grid_of(reader_of(path))
        for grid in grids:
            assert np.array_equal(vtk_to_numpy(grid.GetPoints().GetData()), positions.reshape(-1, 3))
            for name in out.fields:
                values = vtk_to_numpy(grid.GetPointData().GetArray(name))
                assert np.array_equal(values, out.field(name, index).ravel(), equal_nan=True)
        found.append(sizes(grids[0]))
        assert found[-1].min() > 0
        assert np.array_equal(found[-1], sizes(grids[1]))
    return found


@pytest.mark.parametrize(
    "case, keys",
    [
        ("density_wave", {"mesh_elements": (7, 3), "case_warp": True}),
        ("density_wave", {"mesh_elements": (1, 1), "mesh_degree": 1}),
        ("density_wave", {"mesh_elements": (3, 3, 2), "mesh_degree": 3}),
        ("pulse", {"mesh_elements": (3, 3), "method_space": "hdg"}),
    ],
)
def test_the_cells_fill_a_box_and_hold_the_fields(case, keys, tmp_path):
    out = run(case, tmp_path, run_max_steps=1, **keys)
    assert check(out)[-1].sum() == pytest.approx(np.ptp(out.coordinates(), axis=(0, 1)).prod(), rel=1e-6)


def test_the_cells_cover_a_sphere(tmp_path):
    out = run("williamson2", tmp_path, mesh_elements=3, run_end_time=0)
    assert check(out)[-1].sum() == pytest.approx(4 * np.pi * radius_of(out) ** 2, rel=0.01)


def test_the_cells_fill_a_shell(tmp_path):
    out = run("global_gravity_wave", tmp_path, mesh_elements=(3, 2), time_implicit="none", run_end_time=0)
    inner, outer = radius_of(out) + np.array([0, out.coordinates()[..., 2].max()])
    assert check(out)[-1].sum() == pytest.approx(4 / 3 * np.pi * (outer**3 - inner**3), rel=0.02)


def test_a_large_mesh_has_more_pieces_and_its_file_grows_little(tmp_path, monkeypatch):
    monkeypatch.setattr(vtk, "MAX_NODES_PER_PIECE", 5000)
    out = run("density_wave", tmp_path, mesh_elements=(9, 9, 9), mesh_degree=4, run_end_time=0)
    assert check(out)[-1].sum() == pytest.approx(1)
    with h5py.File(path := tmp_path / "snapshot_00000.h5") as file:
        assert file["VTKHDF/NumberOfPoints"][()].tolist() == [5000] * 18 + [1125]
        assert path.stat().st_size < 1.03 * sum(file[name].nbytes for name in ("coordinates", *out.fields))


@pytest.mark.slow
def test_an_adaptive_run_on_three_ranks_is_a_series_that_may_move(tmp_path, monkeypatch):
    needs_p4est()
    keys = {"mesh_elements": (8, 8), "mesh_degree": 2, "amr_max_level": 1, "run_end_time": 0.2, "output_interval": 0.1}
    run_many([{"name": "pulse", "folder": tmp_path / "first", "amr_steps": 2, **keys}], ranks=3)
    out = numa.open((tmp_path / "first").rename(tmp_path / "100% moved"))
    # The working folder holds other files of the same names, which the series must not pick up.
    monkeypatch.chdir(run("pulse", tmp_path / "other", mesh_elements=(2, 2), run_end_time=0).path)
    assert times(out.path) == [0, 0.1, 0.2]
    cells = check(out)
    assert len(set(map(len, cells))) > 1
    assert [snapshot.sum() for snapshot in cells] == pytest.approx([1, 1, 1])
    alone = (out.path / "snapshot_00002.h5").rename(tmp_path / "alone.hdf")
    assert np.array_equal(sizes(grid_of(reader_of(alone))), cells[2])


def test_the_series_follows_a_restart_and_an_overwrite(tmp_path):
    run("density_wave", tmp_path, run_end_time=0.01, **SHORT_RUN)
    early = (tmp_path / "checkpoint.h5").read_bytes()
    run("density_wave", tmp_path, resume=True, run_end_time=0.03, **SHORT_RUN)
    assert times(tmp_path) == [0, 0.01, 0.02, 0.03]
    (tmp_path / "checkpoint.h5").write_bytes(early)  # It is as if the run had been killed since.
    run("density_wave", tmp_path, resume=True, run_end_time=0.015, **SHORT_RUN)
    assert times(tmp_path) == [0, 0.01, 0.015]
    numa.run(RUNS / "density_wave.nml", {"run.output_dir": tmp_path, "run.end_time": 0}, overwrite=True)
    assert times(tmp_path) == [0]


def test_snapshots_without_a_view_or_damaged_do_not_stop_a_restart(tmp_path):
    before = run("density_wave", tmp_path, run_end_time=0.02, **SHORT_RUN).field("density", 0)
    with h5py.File(tmp_path / "snapshot_00000.h5", "r+") as file:
        del file["VTKHDF"], file["vtk_piece"]
    (tmp_path / "snapshot_00001.h5").write_bytes(b"damaged")
    out = run("density_wave", tmp_path, resume=True, run_end_time=0.03, **SHORT_RUN)
    assert times(tmp_path) == [0.02, 0.03]
    assert np.array_equal(out.field("density", 0), before)
