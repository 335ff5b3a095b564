"""The limits on `amr.max_level`, which hold for any solver that adapts."""

from numa.amr.coarse.trees import CoarseMesh
from numa.amr.parallel.ranks import Ranks
from numa.core.errors import SettingError

MAX_LEVELS = 12
DEEPEST_OCTREE_LEVEL = 18  # This is p4est's limit.
MAX_FINEST_ELEMENTS_PER_RANK = 5e7  # The well-balanced correction visits them all, where the base state is rough.


def check_levels(levels: int, coarse: CoarseMesh, bytes_per_element: int, smooth: bool, ranks: Ranks) -> None:
    """Refuse more `levels` of refinement than can be numbered or, unless the base state is `smooth`, be visited."""
    if not levels:
        return
    finest = coarse.elements << coarse.refined_directions * levels
    if levels > min(MAX_LEVELS, DEEPEST_OCTREE_LEVEL - coarse.level) or finest >= 2**58:
        raise SettingError(
            "amr.max_level",
            f"allows {finest:.3g} elements, which are too many to number and would need about "
            f"{finest * bytes_per_element / 2**30:.3g} GiB of memory; lower it to {MAX_LEVELS} or less",
        )
    if not smooth and finest > MAX_FINEST_ELEMENTS_PER_RANK * ranks.size:
        raise SettingError(
            "amr.max_level",
            f"needs the topography or sounding on all {finest:.3g} elements of that level, which takes long, and about "
            f"{80 * finest / 2**30:.3g} GiB of memory; lower it, or use a smaller domain or more ranks",
        )
