"""Velocities on the faces of the C grid of ROMS and CROCO."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from numa.io.parent.catalogue import Catalogue, values_of
from numa.io.parent.grid import Grid
from numa.io.parent.layout import Layout
from numa.io.parent.window import Field, Window

MARGIN = 2  # nodes at a window's edge whose velocity is not what a larger window would give


@dataclass(frozen=True)
class Faces:
    """A component on the faces across `axis`. Face `first` + i lies between nodes i and i + 1."""

    field: Field
    axis: int
    first: int
    mask: np.ndarray | None

    def centred(
        self, dataset: xr.Dataset, record: int, window: Window, levels: np.ndarray, wet: np.ndarray
    ) -> np.ndarray:
        """At each wet node the mean of its open faces, or 0 between two walls. The edges are extrapolated."""
        indices = list(window)
        indices[self.axis] = indices[self.axis][:-1] + self.first
        between = Window(*indices)
        values = np.moveaxis(self.field.read(dataset, record, between, levels), self.axis + 1, -1)
        wet = np.moveaxis(wet, self.axis + 1, -1)
        is_open = wet[..., :-1] & wet[..., 1:]
        if self.mask is not None:
            is_open &= np.moveaxis(between.of(self.mask), self.axis, -1)
        values = self.field.checked(np.where(is_open, values, np.nan), record)
        ends = [(0, 0), (0, 0), (1, 1)]
        values = np.pad(values, ends, "reflect", reflect_type="odd")
        is_open = np.pad(is_open, ends)
        before = values[..., :-1]
        after = values[..., 1:]
        mean = np.where(np.isnan(before), after, np.where(np.isnan(after), before, (before + after) / 2))
        mean[~(is_open[..., :-1] | is_open[..., 1:])] = 0
        return np.moveaxis(np.where(wet, mean, np.nan), -1, self.axis + 1)


def staggered_layout(array: xr.DataArray, layout: Layout, axis: int) -> Layout | None:
    """The dimensions of a component that lies on the faces across `axis`, as their names tell."""
    names = [str(name) for name in array.dims]
    rows, columns = ([name for name in names if name.startswith(prefix)] for prefix in ("eta_", "xi_"))
    if len(rows) == len(columns) == 1 and ("eta_v", "xi_u")[axis] in names:
        return layout._replace(row=rows[0], column=columns[0])
    return None


def faces_of(catalogue: Catalogue, field: Field, axis: int, grid: Grid, water: np.ndarray) -> Faces:
    """Where a component's faces are. Cutting a file can leave a face beyond the nodes at either end, or both."""
    plane = field.layout.plane
    letter = "vu"[axis]

    def on_faces(name: str) -> np.ndarray | None:
        array = catalogue.arrays.get(f"{name}_{letter}")
        return values_of(array, plane) if array is not None and set(plane) <= set(array.dims) else None

    excess = [catalogue.dataset.sizes[name] - size for name, size in zip(plane, grid.shape, strict=True)]
    firsts = {-1: [0], 0: [0, 1], 1: [1]}.get(excess[axis], []) if excess[1 - axis] == 0 else []
    longitude = on_faces("lon")
    latitude = on_faces("lat")
    mask = on_faces("mask")
    if longitude is not None and latitude is not None and np.ptp(longitude) > 0:
        middle = np.array(longitude.shape) // 2
        *place, _ = grid.locate(np.array([longitude[*middle], latitude[*middle]]))
        shift = np.ravel(place) - middle
        firsts = [first for first in firsts if max(abs(shift[axis] + first - 0.5), abs(shift[1 - axis])) < 0.25]
    if mask is not None:
        mask = mask > 0.5
        nodes = np.moveaxis(water, axis, 0)
        faces = np.moveaxis(mask, axis, 0)
        both = nodes[:-1] & nodes[1:]
        misfits = {first: np.sum(faces[first : first + len(both)] != both) for first in firsts}
        firsts = [first for first in firsts if misfits[first] == min(misfits.values())]
    if not firsts:
        raise catalogue.refusal(
            f"the points of {field.name} do not lie between those of the temperature; "
            "cut the rho, u and v dimensions to the same range of indices"
        )
    if len(firsts) > 1:
        catalogue.note(f"each point of {field.name} is taken to lie just beyond the rho point of the same index")
    return Faces(field, axis, firsts[0], mask)
