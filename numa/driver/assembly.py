"""From settings to a model, refusing whatever cannot run before it takes memory or writes a file."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from numa.amr.coarse.box import Box
from numa.amr.coarse.trees import CoarseMesh, MeshError
from numa.amr.forest.mesh import distribute
from numa.amr.parallel.ranks import Ranks
from numa.compatible import model as compatible
from numa.compatible.problem import LayeredProblem
from numa.core.errors import InputError, SettingError
from numa.core.model import Model
from numa.core.mpi import with_p4est
from numa.driver.resolver import Settings
from numa.hdg import model as scalar
from numa.hdg.problem import ScalarProblem
from numa.models.domain import Domain
from numa.nodal.implicit.helmholtz import FLAT_ASPECT_RATIO
from numa.nodal.model import NodalModel, bytes_per_element, nodal_space
from numa.numerics import sparse
from numa.ocean import model as ocean
from numa.ocean.problem import OceanProblem

MEMORY_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
MAX_NODES_PER_RANK = 2**30  # the kernels number nodes with 32 bits
MOST_LEVELS = 12
DEEPEST_LEVEL = 18  # of p4est's octrees
MAX_SURVEYED = 5e7  # elements of the finest level, for each rank


def build_model(settings: Settings, ranks: Ranks) -> tuple[Model, tuple[str, ...]]:
    """The model on its unrefined mesh, without its state yet, and notes for the user."""
    levels = settings.amr.max_level
    with ranks.collective_errors(InputError), settings.located():
        if levels and settings.physics.equations == "boussinesq":
            raise SettingError("amr.max_level", "must be 0 in the ocean, whose columns cannot hang; use more elements")
        ranks = with_p4est(ranks) if levels else ranks
        coarse = coarse_mesh(settings, allow_multi_element_trees=ranks.comm is not None)
    check_size = size_check("mesh.file" if settings.mesh.file else "mesh.elements", coarse, settings, ranks)
    with settings.located():
        check_size(coarse.elements)
    with ranks.collective_errors(InputError), settings.located():
        problem = settings.case.problem(
            Domain.from_mesh(coarse), settings.physics, settings.method, settings.time, settings.output
        )
        if isinstance(problem, OceanProblem):
            problem.check_end_time(settings.run.end_time)
            sparse.check_available(ranks, "HDG")
        elif isinstance(problem, ScalarProblem):
            sparse.check_available(ranks, "HDG")
            _check_levels(coarse, settings, True, ranks)
        elif isinstance(problem, LayeredProblem):
            sparse.check_available(ranks, "method.space='compatible'")
        else:
            _check_levels(coarse, settings, problem.smooth, ranks)
    with mesh_errors(settings), settings.located():
        common = distribute(coarse, ranks, adapts=levels > 0), settings.mesh.degree, settings.method, settings.time
        model: Model
        if isinstance(problem, OceanProblem):
            model = ocean.OceanModel(*common, problem)
        elif isinstance(problem, LayeredProblem):
            model = compatible.CompatibleModel(*common, problem)
        elif isinstance(problem, ScalarProblem):
            model = scalar.ScalarModel(*common[:2], settings.time, problem)
        else:
            model = NodalModel(*common, problem, levels)
    return model, settings.notes + coarse.notes + problem.notes


def coarse_mesh(settings: Settings, allow_multi_element_trees: bool) -> CoarseMesh:
    """In columns if they are solved, or hydrostatic, or rain falls down them; or if flat elements need them as a
    preconditioner and none is to be refined."""
    arguments = (settings.mesh, settings.physics, allow_multi_element_trees)
    implicit = settings.time.implicit
    layered = settings.method.space == "compatible" and settings.physics.equations == "potential_temperature"
    if implicit == "vertical" or settings.physics.microphysics == "kessler" or layered:
        return settings.case.columns(*arguments)
    coarse = settings.case.mesh(*arguments)
    if (
        implicit != "none"
        and not settings.amr.max_level
        and isinstance(coarse, Box)
        and coarse.aspect_ratio > FLAT_ASPECT_RATIO
    ):
        return settings.case.columns(*arguments)
    return coarse


@contextmanager
def mesh_errors(settings: Settings) -> Iterator[None]:
    try:
        yield
    except MeshError as error:
        raise InputError(str(error) if settings.mesh.file else f"{settings.namelist}: {error}") from None


def size_check(key: str, coarse: CoarseMesh, settings: Settings, ranks: Ranks) -> Callable[[float], None]:
    """A function that blames `key`, on every rank, if some machine cannot hold its share of so many elements."""
    degree = settings.mesh.degree
    each = _bytes_per_element(coarse, settings)
    memory = -ranks.maximum(-_memory() * ranks.size / ranks.count_on_this_machine())
    remedy = "lower it, or set amr.budget" if key.startswith("amr.") else "use fewer elements or a lower degree"

    def check(elements: float) -> None:
        nodes = elements * (degree + 1) ** coarse.dimension
        size = f"gives {nodes:.3g} nodes at degree {degree}"
        if elements * each > memory:
            raise SettingError(
                key,
                f"{size}, which need about {elements * each / 2**30:.3g} GiB of memory where there are "
                f"{memory / 2**30:.3g}; {remedy}, or use more machines",
            )
        if nodes > MAX_NODES_PER_RANK * ranks.size:
            raise SettingError(key, f"{size}, over {MAX_NODES_PER_RANK:.3g} for each rank; use more ranks")

    return check


def _bytes_per_element(coarse: CoarseMesh, settings: Settings) -> int:
    if settings.physics.equations == "boussinesq":
        return ocean.bytes_per_element(settings.mesh.degree, coarse.dimension, len(settings.case.tracers))
    if settings.method.space == "hdg":
        return scalar.bytes_per_element(settings.mesh.degree)
    if settings.method.space == "compatible":
        layers = 1 + len(settings.physics.interfaces)
        return compatible.bytes_per_element(settings.mesh.degree, coarse.dimension, layers, len(settings.case.tracers))
    space = nodal_space(settings.method, settings.time, settings.mesh.degree)
    physics = settings.physics
    diffuses = bool(physics.viscosity or physics.hyperviscosity or settings.method.has_subgrid_closure)
    tracers = len(settings.case.tracers) + 3 * (physics.microphysics != "none")
    return bytes_per_element(space, coarse.dimension, tracers, diffuses, settings.amr.max_level > 0)


def _check_levels(coarse: CoarseMesh, settings: Settings, smooth: bool, ranks: Ranks) -> None:
    if not (levels := settings.amr.max_level):
        return
    across = math.isqrt(coarse.elements // coarse.layers // 6) * settings.mesh.degree
    if coarse.chart.is_shell and (settings.method.space, settings.time.implicit) == ("cg", "vertical") and across < 12:
        raise SettingError(
            "mesh.elements",
            "is too coarse for CG to adapt with vertical solves, as the air must vary little along a hanging face; "
            "make the elements along an edge, times the degree, at least 12, or use DG",
        )
    finest = coarse.elements << coarse.refined_directions * levels
    if levels > min(MOST_LEVELS, DEEPEST_LEVEL - coarse.level) or finest >= 2**58:
        size = finest * _bytes_per_element(coarse, settings) / 2**30
        raise SettingError(
            "amr.max_level",
            f"allows {finest:.3g} elements, which are too many to number and would need about {size:.3g} GiB of "
            f"memory; lower it to {MOST_LEVELS} or less",
        )
    if not smooth and finest > MAX_SURVEYED * ranks.size:
        raise SettingError(
            "amr.max_level",
            f"needs the relief or sounding on all {finest:.3g} elements of that level, which takes long, and about "
            f"{80 * finest / 2**30:.3g} GiB of memory; lower it, or use a smaller domain or more ranks",
        )


def _memory() -> int:
    """Bytes that this machine, or its container, allows."""
    limits = [Path(name).read_text().strip() for name in MEMORY_LIMITS if os.access(name, os.R_OK)]
    return min([os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), *map(int, filter(str.isdigit, limits))])
