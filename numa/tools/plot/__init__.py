"""Plots of a run: maps, sections and profiles, their animations, and time series."""

from numa.tools.plot.animation import animate
from numa.tools.plot.cuts import Cut
from numa.tools.plot.diagnostics import draw_diagnostics
from numa.tools.plot.fields import default_field
from numa.tools.plot.gauges import draw_gauges
from numa.tools.plot.saving import save
from numa.tools.plot.snapshot import draw_field

__all__ = ["Cut", "animate", "default_field", "draw_diagnostics", "draw_field", "draw_gauges", "save"]
