"""From settings to a model, refusing whatever cannot run before it takes memory or writes a file."""

import math
import os
from pathlib import Path

from numa.amr.box import Box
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
        coarse = _coarse_mesh(settings, ranks, share)
        domain = Domain(coarse.lower, coarse.upper, coarse.periodic, coarse.boundary_names)
        problem = settings.case.problem(domain, settings.physics, settings.method)
    try:
        scheme = SCHEMES[str(settings.time.scheme)]
        model = NodalModel(distribute(coarse, ranks), settings.mesh.degree, settings.method, scheme, problem)
    except MeshError as error:
        raise InputError(str(error) if settings.mesh.file else f"{settings.namelist}: {error}") from None
    return model, coarse.notes + problem.notes


def _coarse_mesh(settings: Settings, ranks: Ranks, share: float) -> CoarseMesh:
    mesh, falls = settings.mesh, settings.physics.gravity > 0
    if mesh.file:
        from numa.io.mesh_file import read_mesh

        if settings.case.bend:
            raise SettingError("case.warp", "bends a box; it cannot be used with mesh.file")
        coarse = read_mesh(mesh.file, scale=mesh.scale, periodic=(True, True, not falls))
        _check_size("mesh.file", len(coarse.faces.neighbour), coarse.dimension, settings, ranks, share)
        return coarse
    if falls and "z" in mesh.periodic:
        raise SettingError("mesh.periodic", "cannot hold z where there is gravity; remove z, or set physics.gravity=0")
    axes = "xz" if len(mesh.elements) == 2 else "xyz"
    _check_size("mesh.elements", math.prod(mesh.elements), len(axes), settings, ranks, share)
    lower, upper = zip(*(getattr(mesh, axis) for axis in axes), strict=True)
    periodic = [axis in mesh.periodic for axis in axes]
    return Box(mesh.elements, lower, upper, periodic, mesh.stretch, settings.case.bend, grouped=ranks.comm is not None)


def _check_size(key: str, elements: int, dimension: int, settings: Settings, ranks: Ranks, share: float) -> None:
    """`share` of the elements will live on this machine."""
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
