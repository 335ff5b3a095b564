"""One file of every field at one time."""

from pathlib import Path

import h5py

from numa.io.hdf5 import write_elements
from numa.io.quantities import attributes
from numa.model import Model
from numa.stepping.clock import Clock


def write_snapshot(path: Path, model: Model, clock: Clock) -> None:
    dimension = model.mesh.dimension
    nodes = model.basis.points**dimension
    shapes = {"coordinates": (nodes, dimension)} | dict.fromkeys(model.field_names, (nodes,))

    def annotate(file: h5py.File) -> None:
        file.attrs.update(time=float(clock.time), step=clock.steps, degree=model.basis.degree, fields=model.field_names)
        for name in shapes:
            file[name].attrs.update(attributes(name, dimension))

    write_elements(path, "snapshot", model.mesh, shapes, model.snapshot(), annotate)
