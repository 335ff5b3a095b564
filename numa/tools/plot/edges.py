"""The edges of the elements, in a 2D mesh or on a cut through a 3D one."""

import numpy as np

from numa.amr.coarse.trees import face_nodes
from numa.amr.geometry.chart import Chart
from numa.output.reader import Output
from numa.tools.plot.raster import triangulate_grids


def element_edges(output: Output, index: int) -> np.ndarray:
    """Return the element edges of a 2D snapshot, as (edge, node, axis)."""
    positions = output._positions(index)
    edges = output._chart.from_cartesian(positions[:, face_nodes(2, round(positions.shape[1] ** 0.5))])
    return edges.reshape(-1, *edges.shape[2:])


def cut_edges(chart: Chart, positions: np.ndarray, level_set: np.ndarray) -> np.ndarray:
    """Return the segments (segment, end, axis) in which the faces of 3D elements meet the surface `level_set` = 0.

    `level_set` (element, node) is taken as linear over triangles between the nodes. Where the surface runs along faces,
    it cuts the elements on its positive side, or at the far end of the mesh those on its negative side.
    """
    tolerance = 1e-8 * np.abs(level_set).max()
    is_positive = level_set > (tolerance if level_set.max() > tolerance else -tolerance)
    crossed = np.flatnonzero(is_positive.any(axis=1) & ~is_positive.all(axis=1))
    points = round(positions.shape[1] ** (1 / 3))
    corners = face_nodes(3, points)[:, triangulate_grids(1, points)].reshape(-1, 3)
    starts = crossed[:, None, None] * positions.shape[1] + corners
    ends = np.roll(starts, 1, axis=-1)
    is_positive = is_positive.ravel()
    crossing = is_positive[starts] != is_positive[ends]  # two sides of a triangle, or none
    start = starts[crossing]
    end = ends[crossing]
    fraction = np.clip(level_set.flat[start] / (level_set.flat[start] - level_set.flat[end]), 0, 1)[:, None]
    first = positions.reshape(-1, 3)[start]
    second = positions.reshape(-1, 3)[end]
    intersections = chart.from_cartesian(first + fraction * (second - first))
    if chart.is_shell:  # a chord dips under the sphere
        intersections[:, 2:] = (1 - fraction) * chart.from_cartesian(first)[:, 2:] + fraction * chart.from_cartesian(
            second
        )[:, 2:]
    return intersections.reshape(-1, 2, 3)
