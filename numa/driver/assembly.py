"""The assembly of a model from its settings. Whatever cannot run is refused before it takes memory or writes a file."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from numa.amr.coarse.trees import CoarseMesh, MeshError
from numa.amr.forest.mesh import distribute
from numa.amr.parallel.ranks import Ranks
from numa.core.errors import InputError, SettingError
from numa.core.model import Model
from numa.core.mpi import with_p4est
from numa.core.process import Process
from numa.driver.settings import Settings
from numa.models.domain import Domain

MEMORY_LIMIT_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
MAX_NODES_PER_RANK = 2**30  # The kernels number nodes with 32 bits.


def build_model(settings: Settings, ranks: Ranks) -> tuple[Model, tuple[str, ...]]:
    """Return the model on its unrefined mesh, without its state yet, and notes for the user."""
    adapts = settings.amr.max_level > 0
    with settings.locate_errors():
        with ranks.collective_errors(InputError):
            if adapts:
                ranks = with_p4est(ranks)
            coarse = coarse_mesh(settings, allow_multi_element_trees=ranks.comm is not None)
        size_check("mesh.file" if settings.mesh.file else "mesh.elements", coarse, settings, ranks)(coarse.elements)
        with ranks.collective_errors(InputError):
            domain = Domain.from_mesh(coarse)
            problem = settings.case.problem(domain, settings)
            processes = settings.case.field_processes(domain, settings)
            settings.solver.check_problem(problem, coarse, settings, ranks)
        with mesh_errors(settings):
            model = settings.solver.build(problem, distribute(coarse, ranks, adapts=adapts), settings, processes)
    repeated = [name for name in model.field_names if model.field_names.count(name) > 1]
    if repeated:
        raise InputError(
            f"{settings.namelist}: a tracer or a process's field is named {repeated[0]}, as a field is; rename it"
        )
    model.metadata = replace(model.metadata, user_units={**model.metadata.user_units, **settings.case.user_units()})
    return model, settings.notes + settings.case.notes + coarse.notes + problem.notes


def coarse_mesh(settings: Settings, allow_multi_element_trees: bool) -> CoarseMesh:
    """Return the case's mesh, made of columns if the solver or a process needs or prefers that."""
    case = settings.case
    arguments = settings.mesh, settings.physics, allow_multi_element_trees
    if settings.solver.needs_columns(settings):
        return case.columns(*arguments)
    for process in case.processes:
        if process.needs_columns:
            return _columns_for(process, settings, allow_multi_element_trees)
    coarse = case.mesh(*arguments)
    return case.columns(*arguments) if settings.solver.prefers_columns(settings, coarse) else coarse


def _columns_for(process: Process, settings: Settings, allow_multi_element_trees: bool) -> CoarseMesh:
    arguments = settings.mesh, settings.physics, allow_multi_element_trees
    settings.case.mesh(*arguments)  # A fault in the mesh's own keys is reported as such.
    try:
        return settings.case.columns(*arguments)
    except SettingError:
        raise SettingError(
            "physics.processes",
            f"holds {process.name}, which needs vertical columns; use a plain box, without a mesh.file",
        ) from None


@contextmanager
def mesh_errors(settings: Settings) -> Iterator[None]:
    """Turn a MeshError in the block into an InputError that names a file."""
    try:
        yield
    except MeshError as error:
        raise InputError(str(error) if settings.mesh.file else f"{settings.namelist}: {error}") from None


def size_check(key: str, coarse: CoarseMesh, settings: Settings, ranks: Ranks) -> Callable[[float], None]:
    """Return a function that blames `key`, on every rank, if some machine cannot hold its share of so many elements."""
    degree = settings.mesh.degree
    bytes_per_element = settings.solver.bytes_per_element(settings, coarse.dimension, len(settings.case.tracers))
    memory = -ranks.maximum(-_available_memory() * ranks.size / ranks.count_on_this_machine())
    remedy = "lower it, or set amr.budget" if key.startswith("amr.") else "use fewer elements or a lower degree"

    def check(elements: float) -> None:
        nodes = elements * (degree + 1) ** coarse.dimension
        size = f"gives {nodes:.3g} nodes at degree {degree}"
        if elements * bytes_per_element > memory:
            raise SettingError(
                key,
                f"{size}, which need about {elements * bytes_per_element / 2**30:.3g} GiB of memory where there are "
                f"{memory / 2**30:.3g}; {remedy}, or use more machines",
            )
        if nodes > MAX_NODES_PER_RANK * ranks.size:
            raise SettingError(key, f"{size}, over {MAX_NODES_PER_RANK:.3g} for each rank; use more ranks")

    return check


def _available_memory() -> int:
    """Return the bytes that this machine, or its container, allows."""
    limits = [Path(name).read_text().strip() for name in MEMORY_LIMIT_FILES if os.access(name, os.R_OK)]
    return min([os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), *map(int, filter(str.isdigit, limits))])
