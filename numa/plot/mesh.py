"""The edges of the elements, over a map or a profile."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from numa.amr.coarse import face_nodes
from numa.plot import labels
from numa.plot.colours import INK
from numa.plot.scene import Scene


def draw_mesh(axes: Axes, scene: Scene) -> None:
    chart, positions = scene.chart, scene.output._positions(scene.index)
    edges = chart.from_space(positions[:, face_nodes(2, round(positions.shape[1] ** 0.5))])
    edges = edges.reshape(-1, *edges.shape[2:])
    style: dict[str, Any] = {"colors": INK, "linewidths": np.clip(12 / len(positions) ** 0.5, 0.15, 0.5), "alpha": 0.6}
    if scene.output._is_ocean:
        style["colors"] = "0.5"  # its colour maps run from white to black
    if chart.radius:
        edges[np.abs(edges[..., 1]) > 90 - 1e-6] = np.nan  # a pole has no longitude
        middle = edges[:, [edges.shape[1] // 2]]
        edges = chart.near(edges, middle)
        seam = edges[(np.abs(edges[..., 0] - chart.meridian) > 180).any(axis=1)]
        edges = np.concatenate([edges, *(seam + np.array([turn, 0]) for turn in (-360, 360))])
    else:
        edges /= [labels.axis_unit(scene, direction).size for direction in range(2)]
    if scene.is_strip:
        axes.vlines(np.unique(edges[:, 0, 0]), 0, 0.04, transform=axes.get_xaxis_transform(), **style)
    else:
        axes.add_collection(LineCollection(list(edges), **style), autolim=False)
