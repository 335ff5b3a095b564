"""One field at one time: as a map or a profile, whole or cut."""

import numpy as np
from matplotlib.figure import Figure

from numa.errors import InputError
from numa.output import Output
from numa.plot import labels
from numa.plot.colours import Limits
from numa.plot.cuts import Cut, CutScene
from numa.plot.maps import draw_map
from numa.plot.mesh import draw_mesh
from numa.plot.profile import draw_profile
from numa.plot.scene import Scene


def draw_field(
    output: Output, name: str, index: int = -1, limits: Limits | None = None, mesh: bool = False, cut: Cut | None = None
) -> Figure:
    """A field of a 2D snapshot, or of a `cut` through a 3D one, with its `mesh` if asked."""
    return draw_scene(scene_of(output, name, index, mesh, cut), limits, mesh)


def scene_of(output: Output, name: str, index: int, mesh: bool, cut: Cut | None) -> Scene:
    solid = len(output._chart.axes) == 3
    if cut and not solid:
        raise InputError(f"{output.path}: is a 2D run, which is drawn whole; leave out --{cut.kind.replace('_', '-')}")
    if mesh and cut and cut.kind == "zonal_mean":
        raise InputError(f"{output.path}: has no elements to draw in a mean; leave out --mesh, or use --section")
    return CutScene(output, name, index, cut) if solid or output._at_ground(name) else Scene(output, name, index)


@labels.plain_text
def draw_scene(scene: Scene, limits: Limits | None, mesh: bool = False, span: np.ndarray | None = None) -> Figure:
    """The scale suits the values in `span`, which by default are the scene's own."""
    figure = (draw_profile if scene.is_strip else draw_map)(scene, limits, scene.values if span is None else span)
    if mesh:
        draw_mesh(figure.axes[0], scene)
    return figure
