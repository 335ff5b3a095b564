"""The drawing of element edges over a map or a profile."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from numa.tools.plot import labels
from numa.tools.plot.colours import INK
from numa.tools.plot.scene import Scene


def draw_mesh(axes: Axes, scene: Scene) -> None:
    """Draw the edges of the elements on `axes`, with thinner lines for more elements, or as ticks under a profile."""
    chart = scene.chart
    edges = scene.edges()
    elements = max(len(edges) * (edges.shape[1] - 1) / (4 * scene.output._snapshot_attribute("degree", scene.index)), 1)
    style: dict[str, Any] = {"colors": INK, "linewidths": np.clip(12 / elements**0.5, 0.15, 0.5), "alpha": 0.6}
    if scene.output._is_ocean or any(image.get_cmap().name == "viridis" for image in axes.images[-1:]):
        style["colors"] = "0.5"  # much of these colour maps is nearly black
    if chart.radius:
        edges[np.abs(edges[..., 1]) > 90 - 1e-6] = np.nan  # a pole has no longitude
        middle = edges[:, [edges.shape[1] // 2]]
        edges = chart.wrap_longitudes(edges, middle)
        seam = edges[(np.abs(edges[..., 0] - chart.meridian) > 180).any(axis=1)]
        edges = np.concatenate([edges, *(seam + np.array([shift, 0]) for shift in (-360, 360))])
    else:
        edges /= [labels.axis_unit(scene, direction).size for direction in range(2)]
    if scene.is_strip:
        axes.vlines(np.unique(edges[:, 0, 0]), 0, 0.04, transform=axes.get_xaxis_transform(), **style)
    else:
        axes.add_collection(LineCollection(list(edges), **style), autolim=False)
