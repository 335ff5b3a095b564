"""Velocities on the faces of the Arakawa C grid of ROMS and CROCO."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from numa.data.parent.catalogue import VariableCatalogue, read_values
from numa.data.parent.dimensions import DimensionNames
from numa.data.parent.grid import ParentGrid
from numa.data.parent.window import IndexWindow, ParentVariable

STAGGERING_MARGIN = 2  # this many nodes at a window's edge get a velocity that a larger window would not give


@dataclass(frozen=True)
class StaggeredComponent:
    """A velocity component on the faces across `axis`. Face `first` + i lies between nodes i and i + 1."""

    variable: ParentVariable
    axis: int
    first: int
    mask: np.ndarray | None

    def read_at_nodes(
        self, dataset: xr.Dataset, record: int, window: IndexWindow, levels: np.ndarray, wet: np.ndarray
    ) -> np.ndarray:
        """Return the mean over each wet node's open faces, or 0 between two walls, as (level, row, column).

        The faces beyond the edges of the window are extrapolated linearly. Dry nodes get NaN.
        """
        indices = list(window)
        indices[self.axis] = indices[self.axis][:-1] + self.first
        face_window = IndexWindow(*indices)
        values = np.moveaxis(self.variable.read(dataset, record, face_window, levels), self.axis + 1, -1)
        wet = np.moveaxis(wet, self.axis + 1, -1)
        is_open = wet[..., :-1] & wet[..., 1:]
        if self.mask is not None:
            is_open &= np.moveaxis(face_window.extract(self.mask), self.axis, -1)
        values = self.variable.check_range(np.where(is_open, values, np.nan), record)
        pad_widths = [(0, 0), (0, 0), (1, 1)]
        values = np.pad(values, pad_widths, "reflect", reflect_type="odd")
        is_open = np.pad(is_open, pad_widths)
        before = values[..., :-1]
        after = values[..., 1:]
        mean = np.where(np.isnan(before), after, np.where(np.isnan(after), before, (before + after) / 2))
        mean[~(is_open[..., :-1] | is_open[..., 1:])] = 0
        return np.moveaxis(np.where(wet, mean, np.nan), -1, self.axis + 1)


def staggered_layout(array: xr.DataArray, layout: DimensionNames, axis: int) -> DimensionNames | None:
    """Return the dimensions of a component if their names show that it lies on the faces across `axis`, else None."""
    names = [str(name) for name in array.dims]
    rows = [name for name in names if name.startswith("eta_")]
    columns = [name for name in names if name.startswith("xi_")]
    if len(rows) == len(columns) == 1 and ("eta_v", "xi_u")[axis] in names:
        return layout._replace(row=rows[0], column=columns[0])
    return None


def locate_staggered_component(
    catalogue: VariableCatalogue, variable: ParentVariable, axis: int, grid: ParentGrid, water: np.ndarray
) -> StaggeredComponent:
    """Work out how a component's faces are numbered relative to the nodes.

    Cutting a file can leave a face beyond the nodes at either end, or at both.
    """
    plane = variable.layout.plane
    letter = "vu"[axis]

    def read_face_variable(name: str) -> np.ndarray | None:
        array = catalogue.arrays.get(f"{name}_{letter}")
        return read_values(array, plane) if array is not None and set(plane) <= set(array.dims) else None

    extra_faces = [catalogue.dataset.sizes[name] - size for name, size in zip(plane, grid.shape, strict=True)]
    # The candidates for `first` follow from the sizes, and are then narrowed by the faces' coordinates and mask.
    candidates = []
    if extra_faces[1 - axis] == 0:
        candidates = {-1: [0], 0: [0, 1], 1: [1]}.get(extra_faces[axis], [])
    longitude = read_face_variable("lon")
    latitude = read_face_variable("lat")
    mask = read_face_variable("mask")
    if longitude is not None and latitude is not None and np.ptp(longitude) > 0:
        middle = np.array(longitude.shape) // 2
        *position, _ = grid.locate(np.array([longitude[*middle], latitude[*middle]]))
        shift = np.ravel(position) - middle
        candidates = [first for first in candidates if max(abs(shift[axis] + first - 0.5), abs(shift[1 - axis])) < 0.25]
    if mask is not None:
        mask = mask > 0.5
        nodes = np.moveaxis(water, axis, 0)
        faces = np.moveaxis(mask, axis, 0)
        between_wet_nodes = nodes[:-1] & nodes[1:]
        mismatches = {
            first: np.sum(faces[first : first + len(between_wet_nodes)] != between_wet_nodes) for first in candidates
        }
        candidates = [first for first in candidates if mismatches[first] == min(mismatches.values())]
    if not candidates:
        raise catalogue.error(
            f"the points of {variable.name} do not lie between those of the temperature; "
            "cut the rho, u and v dimensions to the same range of indices"
        )
    if len(candidates) > 1:
        catalogue.note(f"each point of {variable.name} is taken to lie just beyond the rho point of the same index")
    return StaggeredComponent(variable, axis, candidates[0], mask)
