"""From settings to a model, refusing whatever cannot run before it takes memory or writes a file."""

import os
from pathlib import Path

from numa.amr.coarse import CoarseMesh, MeshError
from numa.amr.mesh import distribute
from numa.amr.ranks import Ranks
from numa.cases.case import Domain
from numa.errors import InputError, SettingError
from numa.model import Model
from numa.nodal.model import NodalModel, bytes_per_element, space_of
from numa.settings.resolved import Settings
from numa.stepping.runge_kutta import SCHEMES

MEMORY_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
MAX_NODES_PER_RANK = 2**30  # the kernels number nodes with 32 bits


def build_model(settings: Settings, ranks: Ranks) -> tuple[Model, tuple[str, ...]]:
    """The model, without its state yet, and notes for the user."""
    share = ranks.sharing_memory() / ranks.size
    with ranks.together(InputError), settings.located():
        coarse = settings.case.mesh(settings.mesh, settings.physics, grouped=ranks.comm is not None)
        _check_size(coarse, settings, ranks, share)
        problem = settings.case.problem(Domain.of(coarse), settings.physics, settings.method, settings.output)
    try:
        scheme = SCHEMES[str(settings.time.scheme)]
        model = NodalModel(distribute(coarse, ranks), settings.mesh.degree, settings.method, scheme, problem)
    except MeshError as error:
        raise InputError(str(error) if settings.mesh.file else f"{settings.namelist}: {error}") from None
    return model, coarse.notes + problem.notes


def _check_size(coarse: CoarseMesh, settings: Settings, ranks: Ranks, share: float) -> None:
    """`share` of the elements will live on this machine."""
    key, elements, dimension = "mesh.file" if settings.mesh.file else "mesh.elements", coarse.elements, coarse.dimension
    space, physics = space_of(settings.method, settings.mesh.degree), settings.physics
    needed = share * elements * bytes_per_element(space, dimension, bool(physics.viscosity or physics.hyperviscosity))
    nodes, memory = elements * space.basis.points**dimension, _memory()
    size = f"gives {nodes:.3g} nodes at degree {space.degree}"
    if needed > memory:
        raise SettingError(
            key,
            f"{size}, which need about {needed / 2**30:.3g} GiB of memory where this machine has {memory / 2**30:.3g}; "
            "use fewer elements, a lower degree or more machines",
        )
    if nodes > MAX_NODES_PER_RANK * ranks.size:
        raise SettingError(key, f"{size}, over {MAX_NODES_PER_RANK:.3g} for each rank; use more ranks")


def _memory() -> int:
    """Bytes that this machine, or its container, allows."""
    limits = [Path(name).read_text().strip() for name in MEMORY_LIMITS if os.access(name, os.R_OK)]
    return min([os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), *map(int, filter(str.isdigit, limits))])
