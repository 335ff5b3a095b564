"""What ParaView reads: a VTKHDF view of each snapshot.

The view is made of virtual datasets, which point at the snapshot's own coordinates and fields. Its cells are linear and
join neighbouring nodes, as VTK's Lagrange cells would take the Lobatto nodes to be evenly spaced.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import h5py
import numpy as np

COUNTS = "NumberOfPoints", "NumberOfCells", "NumberOfConnectivityIds"
PIECES = 8  # the fewest
NODES_IN_A_PIECE = 2**18  # the most
# VTK's numbers for the quadrilateral and the hexahedron, by their corners, and its order of those as (k, j, i).
_TYPES = {4: 9, 8: 12}
_CORNERS = np.array([(k, j, i) for k in (0, 1) for j, i in ((0, 0), (0, 1), (1, 1), (1, 0))])


def add_view(file: h5py.File, axes: tuple[str, ...], degree: int, fields: Sequence[str]) -> None:
    """To a snapshot whose datasets are laid out.

    VTK numbers the points of each piece of a grid from 0. All elements are alike, so the cells of one piece are stored,
    and serve for every piece. The pieces have nothing to do with the ranks that write them.
    """
    total, nodes, components = file["coordinates"].shape
    most = min(math.ceil(total / PIECES), NODES_IN_A_PIECE // nodes)
    elements = np.diff(np.minimum(most * np.arange(max(PIECES, math.ceil(total / most)) + 1), total))
    pattern = _cells(len(axes), degree)
    cells = len(pattern) * elements
    corners = pattern.shape[1]

    view = create_view(file, (1, 0), np.array([nodes * elements, cells, corners * cells]))
    _repeat(view, "Connectivity", np.add.outer(nodes * np.arange(most), pattern).ravel(), corners * cells)
    _repeat(view, "Offsets", corners * np.arange(cells[0] + 1), cells + 1)
    given = np.s_[:, ::2] if axes == ("x", "z") else np.s_[:, :components]
    _point_at(view, "Points", (total * nodes, 3), file["coordinates"], [(given, ...)])
    for name in fields:
        _point_at(view, f"PointData/{name}", (total * nodes,), file[name], [(..., ...)])


def create_view(file: h5py.File, version: tuple[int, int], counts: np.ndarray) -> h5py.Group:
    """The start of a grid whose pieces have these `counts` (the COUNTS, piece)."""
    view = file.create_group("VTKHDF")
    (_, cells, corners) = counts.sum(axis=1)
    view.attrs.update(Version=version, Type=np.bytes_("UnstructuredGrid"))
    view.update(zip(COUNTS, counts, strict=True))
    view.create_dataset("Types", (cells,), np.uint8, fillvalue=_TYPES[corners // cells])  # unwritten, it takes no room
    return view


def _cells(dimension: int, degree: int) -> np.ndarray:
    """The nodes (cell, corner) of one element."""
    lowest = np.indices((degree,) * dimension).reshape(dimension, -1, 1)
    corners = lowest + _CORNERS[: 2**dimension, -dimension:].T[:, None]
    return np.ravel_multi_index(tuple(corners), (degree + 1,) * dimension)


def _repeat(view: h5py.Group, name: str, values: np.ndarray, counts: np.ndarray) -> None:
    """A virtual dataset that holds, for each of the `counts` in turn, so many of the first `values`."""
    stored = view.file.create_dataset(f"vtk_piece/{name.lower()}", data=values, dtype=np.int32)
    ends = counts.cumsum()
    parts = [(np.s_[end - count : end], np.s_[:count]) for count, end in zip(counts, ends, strict=True) if count]
    _point_at(view, name, (ends[-1],), stored, parts)


def _point_at(
    view: h5py.Group, name: str, shape: tuple[int, ...], source: h5py.Dataset, parts: Iterable[tuple[Any, Any]]
) -> None:
    """A virtual dataset. Each of the `parts` is an index into it and one into the `source`. The rest of it is 0."""
    layout = h5py.VirtualLayout(shape, source.dtype)
    for here, there in parts:
        layout[here] = h5py.VirtualSource(".", source.name, source.shape)[there]  # "." is this file, by any name
    view.create_virtual_dataset(name, layout, fillvalue=0)
