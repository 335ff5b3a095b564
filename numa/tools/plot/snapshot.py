"""Plots of one field at one time, as a map or a profile, of a whole 2D run or of a cut through a 3D one."""

import numpy as np
from matplotlib.figure import Figure

from numa.core.errors import InputError
from numa.output.reader import Output
from numa.tools.plot import labels
from numa.tools.plot.colours import Limits
from numa.tools.plot.cuts import Cut, CutScene
from numa.tools.plot.maps import draw_map
from numa.tools.plot.mesh import draw_mesh
from numa.tools.plot.profile import draw_profile
from numa.tools.plot.scene import Scene


def draw_field(
    output: Output, name: str, index: int = -1, limits: Limits | None = None, mesh: bool = False, cut: Cut | None = None
) -> Figure:
    """Draw the field `name` of a 2D snapshot, or of a `cut` through a 3D one.

    `limits` bound the scale, in the unit that the plot shows. `mesh` adds the edges of the elements.
    """
    return draw_scene(create_scene(output, name, index, mesh, cut), limits, mesh)


def create_scene(output: Output, name: str, index: int, mesh: bool, cut: Cut | None) -> Scene:
    """Return the scene of a field, after checking that the `cut` suits the run and the `mesh` option."""
    is_3d = len(output._chart.axes) == 3
    if cut and not is_3d:
        raise InputError(f"{output.path}: is a 2D run, which is drawn whole; leave out --{cut.kind.replace('_', '-')}")
    if mesh and cut and cut.kind == "zonal_mean":
        raise InputError(f"{output.path}: has no elements to draw in a mean; leave out --mesh, or use --section")
    return CutScene(output, name, index, cut) if is_3d or output._is_surface_field(name) else Scene(output, name, index)


@labels.plain_text
def draw_scene(
    scene: Scene, limits: Limits | None, mesh: bool = False, scale_values: np.ndarray | None = None
) -> Figure:
    """Draw a scene. The scale is chosen to suit `scale_values`, which by default are the scene's own values."""
    if scale_values is None:
        scale_values = scene.values
    draw = draw_profile if scene.is_strip else draw_map
    figure = draw(scene, limits, scale_values)
    if mesh:
        draw_mesh(figure.axes[0], scene)
    return figure
