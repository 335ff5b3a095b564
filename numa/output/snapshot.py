"""The writer of snapshots, each of which is one HDF5 file with every field at one time."""

from dataclasses import asdict
from pathlib import Path

import h5py

from numa.core.hdf5 import write_elements
from numa.core.model import Model
from numa.numerics.clock import Clock
from numa.output.vtk import add_vtkhdf_view


def write_snapshot(path: Path, model: Model, clock: Clock) -> None:
    """Write the model's coordinates and fields, with a VTKHDF view of them. Every rank must call it."""
    chart = model.mesh.coarse.chart
    nodes = model.basis.points**model.mesh.dimension
    shapes = {"coordinates": (nodes, chart.components)} | dict.fromkeys(model.field_names, (nodes,))

    def annotate(file: h5py.File) -> None:
        file.attrs.update(time=float(clock.time), step=clock.steps, degree=model.basis.degree, fields=model.field_names)
        file.attrs.update(asdict(chart))
        if model.dry_depth is not None:
            file.attrs["dry_depth"] = model.dry_depth
        if model.metadata.surface_fields:
            file.attrs["surface_fields"] = model.metadata.surface_fields
        for name in shapes:
            file[name].attrs.update(model.metadata.attributes(name))
        add_vtkhdf_view(file, chart.axes, model.basis.degree, model.field_names)

    write_elements(path, "snapshot", model.mesh, shapes, model.snapshot(), annotate)
