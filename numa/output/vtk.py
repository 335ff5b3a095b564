"""The VTKHDF view of each snapshot, which ParaView reads.

The view is made of virtual datasets, which point at the snapshot's own coordinates and fields. Its cells are linear and
join neighbouring nodes, as VTK's Lagrange cells would take the Lobatto nodes to be evenly spaced.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import h5py
import numpy as np

COUNT_NAMES = "NumberOfPoints", "NumberOfCells", "NumberOfConnectivityIds"
MIN_PIECES = 8
MAX_NODES_PER_PIECE = 2**18
_CELL_TYPES = {4: 9, 8: 12}  # VTK's numbers for the quadrilateral and the hexahedron, by their number of corners
# The corners of a cell as (k, j, i), in VTK's order.
_CORNERS = np.array([(k, j, i) for k in (0, 1) for j, i in ((0, 0), (0, 1), (1, 1), (1, 0))])


def add_vtkhdf_view(file: h5py.File, axes: tuple[str, ...], degree: int, fields: Sequence[str]) -> None:
    """Add the VTKHDF group to a snapshot whose datasets are already allocated.

    VTK numbers the points of each piece of a grid from 0. All elements are alike, so the cells of one piece are stored,
    and serve for every piece. The pieces have nothing to do with the ranks that write them.
    """
    total, nodes, components = file["coordinates"].shape
    elements_per_piece = min(math.ceil(total / MIN_PIECES), MAX_NODES_PER_PIECE // nodes)
    pieces = max(MIN_PIECES, math.ceil(total / elements_per_piece))
    piece_bounds = np.minimum(elements_per_piece * np.arange(pieces + 1), total)
    elements = np.diff(piece_bounds)
    element_cells = _element_cells(len(axes), degree)
    cells = len(element_cells) * elements
    corners = element_cells.shape[1]

    view = create_vtkhdf_group(file, (1, 0), np.array([nodes * elements, cells, corners * cells]))
    connectivity = np.add.outer(nodes * np.arange(elements_per_piece), element_cells).ravel()
    _add_repeated_dataset(view, "Connectivity", connectivity, corners * cells)
    _add_repeated_dataset(view, "Offsets", corners * np.arange(cells[0] + 1), cells + 1)
    stored_components = np.s_[:, ::2] if axes == ("x", "z") else np.s_[:, :components]
    _add_virtual_dataset(view, "Points", (total * nodes, 3), file["coordinates"], [(stored_components, ...)])
    for name in fields:
        _add_virtual_dataset(view, f"PointData/{name}", (total * nodes,), file[name], [(..., ...)])


def create_vtkhdf_group(file: h5py.File, version: tuple[int, int], counts: np.ndarray) -> h5py.Group:
    """Create the group of an unstructured grid. `counts` (3, piece) has a row for each of `COUNT_NAMES`."""
    view = file.create_group("VTKHDF")
    (_, cells, corners) = counts.sum(axis=1)
    view.attrs.update(Version=version, Type=np.bytes_("UnstructuredGrid"))
    view.update(zip(COUNT_NAMES, counts, strict=True))
    # This dataset holds only its fill value, so it takes no space.
    view.create_dataset("Types", (cells,), np.uint8, fillvalue=_CELL_TYPES[corners // cells])
    return view


def _element_cells(dimension: int, degree: int) -> np.ndarray:
    """Return the node numbers (cell, corner) of the linear cells of one element."""
    lowest = np.indices((degree,) * dimension).reshape(dimension, -1, 1)
    corners = lowest + _CORNERS[: 2**dimension, -dimension:].T[:, None]
    return np.ravel_multi_index(tuple(corners), (degree + 1,) * dimension)


def _add_repeated_dataset(view: h5py.Group, name: str, values: np.ndarray, counts: np.ndarray) -> None:
    """Add a virtual dataset that concatenates `values[:count]` for each of the `counts`."""
    stored = view.file.create_dataset(f"vtk_piece/{name.lower()}", data=values, dtype=np.int32)
    ends = counts.cumsum()
    parts = [(np.s_[end - count : end], np.s_[:count]) for count, end in zip(counts, ends, strict=True) if count]
    _add_virtual_dataset(view, name, (ends[-1],), stored, parts)


def _add_virtual_dataset(
    view: h5py.Group, name: str, shape: tuple[int, ...], source: h5py.Dataset, parts: Iterable[tuple[Any, Any]]
) -> None:
    """Add a virtual dataset that maps onto the `source`, and is 0 where it does not.

    Each of the `parts` pairs an index into the new dataset with an index into the source.
    """
    layout = h5py.VirtualLayout(shape, source.dtype)
    for view_index, source_index in parts:
        # "." stands for this file, whatever it is renamed to.
        layout[view_index] = h5py.VirtualSource(".", source.name, source.shape)[source_index]
    view.create_virtual_dataset(name, layout, fillvalue=0)
