"""Versioned HDF5 files that all ranks write and that appear whole or not at all."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np

from numa.amr.mesh import Mesh
from numa.amr.ranks import Ranks
from numa.errors import InputError, RunError
from numa.io.shielded import ShieldedFile
from numa.model import Rows

FORMAT_VERSION = 1
PARTIAL = ".partial"


@contextmanager
def whole(path: Path) -> Iterator[Path]:
    """A draft to write, which then takes the place of `path`. For one rank."""
    draft = _draft(path)
    with _reported(path):
        try:
            yield draft
            _publish(draft, path)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def create(path: Path, kind: str) -> Iterator[h5py.File]:
    with ShieldedFile(path) as disk, h5py.File(disk, "w") as file:
        file.attrs.update(format=f"numa {kind}", format_version=FORMAT_VERSION)
        yield file


@contextmanager
def opened(path: Path, kind: str) -> Iterator[h5py.File]:
    try:
        with h5py.File(path, "r", locking=False) as file:
            if file.attrs.get("format") != f"numa {kind}":
                raise InputError(f"{path}: is not a {kind} of numa's; move it out of the output folder")
            if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(f"{path}: has format version {version}, newer than our {FORMAT_VERSION}; update numa")
            yield file
    except (OSError, KeyError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"{path}: cannot be read as a {kind} ({cause}); restore it from a copy") from None


def write_elements(
    path: Path,
    kind: str,
    mesh: Mesh,
    shapes: Mapping[str, tuple[int, ...]],
    rows: Iterable[Rows],
    annotate: Callable[[h5py.File], None],
) -> None:
    """Datasets (element, *shape) in the global order of elements. Collective.

    The first rank lays them out, contiguous, and lets `annotate` add the rest. Then each rank writes its own rows
    straight into the file, so a serial HDF5 library serves and no rank holds a global field.
    """
    ranks = mesh.ranks
    draft = _draft(path)
    starts = None
    with ranks.together(RunError), _reported(path):
        if ranks.leads:
            with create(draft, kind) as file:
                starts = {name: _allocate(file, name, (mesh.total, *shape)) for name, shape in shapes.items()}
                annotate(file)
    starts = ranks.first(starts)
    assert starts is not None
    with ranks.together(RunError), _reported(path), _raw(draft, ranks) as write:
        for elements, values in rows:
            for name, block in values.items():
                write(starts[name] + (mesh.first + elements.start) * block[0].nbytes, np.ascontiguousarray(block))
    with ranks.together(RunError), _reported(path):
        if ranks.leads:
            _publish(draft, path)


def _allocate(file: h5py.File, name: str, shape: tuple[int, ...]) -> int:
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    return file.create_dataset(name, shape, float, dcpl=properties, fill_time="never").id.get_offset()


@contextmanager
def _raw(path: Path, ranks: Ranks) -> Iterator[Callable[[int, np.ndarray], None]]:
    """A function that writes an array at an offset."""
    if ranks.size == 1:
        with path.open("r+b") as file:

            def write(offset: int, block: np.ndarray) -> None:
                file.seek(offset)
                file.write(block.data)

            yield write
        return
    from mpi4py import MPI

    def write_shared(offset: int, block: np.ndarray) -> None:
        status = MPI.Status()
        shared.Write_at(offset, block, status)
        if status.Get_count(MPI.BYTE) != block.nbytes:  # Open MPI reports a full disk in no other way
            raise OSError("the write was cut short")

    try:
        shared = MPI.File.Open(ranks.comm, str(path), MPI.MODE_WRONLY)
        try:
            yield write_shared
        finally:
            shared.Close()
    except MPI.Exception as error:
        raise OSError(error.Get_error_string()) from None


def _draft(path: Path) -> Path:
    return path.with_name(path.name + PARTIAL)


def _publish(draft: Path, path: Path) -> None:
    with draft.open("rb") as file:
        os.fsync(file.fileno())
    draft.replace(path)


@contextmanager
def _reported(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError) as error:  # h5py raises the latter when it cannot close a file
        _draft(path).unlink(missing_ok=True)
        number = getattr(error, "errno", None)
        cause = os.strerror(number) if number else " ".join(str(error).split())
        raise RunError(f"{path}: cannot be written ({cause}); make room for it, and try again or --resume") from None
