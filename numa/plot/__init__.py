"""Pictures of a run: maps, sections, profiles and the series at gauges."""

from matplotlib.figure import Figure

from numa.errors import InputError
from numa.output import Output
from numa.plot.colours import Limits
from numa.plot.cuts import Cut, CutScene
from numa.plot.fields import default_field
from numa.plot.gauges import draw_gauges
from numa.plot.maps import draw_map
from numa.plot.mesh import draw_mesh
from numa.plot.profile import draw_profile
from numa.plot.saving import save
from numa.plot.scene import Scene

__all__ = ["Cut", "default_field", "draw_field", "draw_gauges", "save"]


def draw_field(
    output: Output, name: str, index: int = -1, limits: Limits | None = None, mesh: bool = False, cut: Cut | None = None
) -> Figure:
    """A field of a 2D snapshot, with its `mesh` if asked, or of a `cut` through a 3D one."""
    solid = len(output._chart.axes) == 3
    if cut and not solid:
        raise InputError(f"{output.path}: is a 2D run, which is drawn whole; leave out --{cut.kind.replace('_', '-')}")
    if mesh and solid:
        raise InputError(f"{output.path}: is a 3D run, whose elements cannot be drawn; leave out --mesh")
    scene = CutScene(output, name, index, cut) if solid or output._at_ground(name) else Scene(output, name, index)
    figure = (draw_profile if scene.is_strip else draw_map)(scene, limits)
    if mesh:
        draw_mesh(figure.axes[0], scene)
    return figure
