"""Versioned HDF5 files, which all ranks write together and which appear atomically."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np

from numa.amr.forest.mesh import Mesh
from numa.amr.parallel.ranks import Ranks
from numa.core.deferred_errors import DeferredErrorFile
from numa.core.errors import InputError, RunError
from numa.core.model import ElementChunk

FORMAT_VERSION = 1
PARTIAL_SUFFIX = ".partial"


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield the path of a draft, which replaces `path` atomically if the block succeeds. Only one rank may call it."""
    draft = _draft_path(path)
    with _report_write_errors(path):
        try:
            yield draft
            _publish(draft, path)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def create_hdf5(path: Path, kind: str) -> Iterator[h5py.File]:
    """Create an HDF5 file that is marked with its `kind`, such as "snapshot", and with the format version."""
    with DeferredErrorFile(path) as disk, h5py.File(disk, "w") as file:
        file.attrs.update(format=f"numa {kind}", format_version=FORMAT_VERSION)
        yield file


@contextmanager
def open_hdf5(path: Path, kind: str) -> Iterator[h5py.File]:
    """Open one of numa's HDF5 files for reading, and check its `kind` and format version.

    A failure to read, within the block too, is raised as an InputError.
    """
    try:
        with h5py.File(path, "r", locking=False) as file:
            if file.attrs.get("format") != f"numa {kind}":
                raise InputError(f"{path}: is not a {kind} of numa's; move it out of the output folder")
            version = file.attrs["format_version"]
            if version > FORMAT_VERSION:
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
    rows: Iterable[ElementChunk],
    annotate: Callable[[h5py.File], None],
) -> None:
    """Write a file of datasets (element, *shape), in the global order of the elements. Every rank must call it.

    The root rank allocates the datasets contiguously, and lets `annotate` add the rest of the file. Then each rank
    writes its own `rows` straight into the file, so a serial HDF5 library suffices and no rank holds a global field.
    """
    ranks = mesh.ranks
    draft = _draft_path(path)
    offsets = None
    with ranks.collective_errors(RunError), _report_write_errors(path):
        if ranks.is_root:
            with create_hdf5(draft, kind) as file:
                offsets = {name: _allocate(file, name, (mesh.total, *shape)) for name, shape in shapes.items()}
                annotate(file)
    offsets = ranks.first_not_none(offsets)
    assert offsets is not None
    with ranks.collective_errors(RunError), _report_write_errors(path), _raw_writer(draft, ranks) as write:
        for elements, values in rows:
            for name, block in values.items():
                offset = offsets[name] + (mesh.first + elements.start) * block[0].nbytes
                write(offset, np.ascontiguousarray(block))
    with ranks.collective_errors(RunError), _report_write_errors(path):
        if ranks.is_root:
            _publish(draft, path)


def _allocate(file: h5py.File, name: str, shape: tuple[int, ...]) -> int:
    """Allocate a contiguous dataset of doubles without filling it, and return its byte offset in the file."""
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    return file.create_dataset(name, shape, float, dcpl=properties, fill_time="never").id.get_offset()


@contextmanager
def _raw_writer(path: Path, ranks: Ranks) -> Iterator[Callable[[int, np.ndarray], None]]:
    """Yield a function that writes an array at a byte offset, through MPI-IO on several ranks.

    Every rank must call it.
    """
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


def _draft_path(path: Path) -> Path:
    return path.with_name(path.name + PARTIAL_SUFFIX)


def _publish(draft: Path, path: Path) -> None:
    """Flush the `draft` to disk, and rename it to `path`."""
    with draft.open("rb") as file:
        os.fsync(file.fileno())
    draft.replace(path)


@contextmanager
def _report_write_errors(path: Path) -> Iterator[None]:
    """Turn a failure to write `path` into a RunError, and remove the draft."""
    try:
        yield
    except (OSError, RuntimeError) as error:  # h5py raises the latter when it cannot close a file
        _draft_path(path).unlink(missing_ok=True)
        number = getattr(error, "errno", None)
        cause = os.strerror(number) if number else " ".join(str(error).split())
        raise RunError(f"{path}: cannot be written ({cause}); make room for it, and try again or --restart") from None
