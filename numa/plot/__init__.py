"""Plots of a run: maps, sections and profiles, their animations, and time series."""

from numa.plot.animation import animate
from numa.plot.cuts import Cut
from numa.plot.diagnostics import draw_diagnostics
from numa.plot.fields import default_field
from numa.plot.gauges import draw_gauges
from numa.plot.saving import save
from numa.plot.snapshot import draw_field

__all__ = ["Cut", "animate", "default_field", "draw_diagnostics", "draw_field", "draw_gauges", "save"]
