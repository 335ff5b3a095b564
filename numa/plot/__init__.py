"""Pictures of a run: maps, profiles and the series at gauges."""

from matplotlib.figure import Figure

from numa.output import Output
from numa.plot.colours import Limits
from numa.plot.gauges import draw_gauges
from numa.plot.maps import draw_map
from numa.plot.mesh import draw_mesh
from numa.plot.profile import draw_profile
from numa.plot.saving import save
from numa.plot.scene import Scene, default_field

__all__ = ["default_field", "draw_field", "draw_gauges", "save"]


def draw_field(output: Output, name: str, index: int = -1, limits: Limits | None = None, mesh: bool = False) -> Figure:
    """A field of a 2D snapshot, at the full resolution of its polynomials, and its `mesh` if asked."""
    scene = Scene(output, name, index)
    figure = (draw_profile if scene.is_strip else draw_map)(scene, limits)
    if mesh:
        draw_mesh(figure.axes[0], scene)
    return figure
