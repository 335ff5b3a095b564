"""Where the elements of a mesh meet."""

import numpy as np

from numa.amr.chart import Chart
from numa.amr.coarse import face_nodes
from numa.output import Output
from numa.plot.raster import split_grids


def element_edges(output: Output, index: int) -> np.ndarray:
    """Of a 2D snapshot, as (edge, node, axis)."""
    positions = output._positions(index)
    edges = output._chart.from_space(positions[:, face_nodes(2, round(positions.shape[1] ** 0.5))])
    return edges.reshape(-1, *edges.shape[2:])


def cut_edges(chart: Chart, positions: np.ndarray, beyond: np.ndarray) -> np.ndarray:
    """The segments (segment, end, axis) in which the faces of 3D elements meet the surface where `beyond` is 0.

    `beyond` (element, node) is taken as linear over triangles between the nodes. Where the surface runs along faces,
    it meets the elements beyond it, or at the mesh's far end those before it.
    """
    hair = 1e-8 * np.abs(beyond).max()
    past = beyond > (hair if beyond.max() > hair else -hair)
    crossed = np.flatnonzero(past.any(axis=1) & ~past.all(axis=1))
    points = round(positions.shape[1] ** (1 / 3))
    corners = face_nodes(3, points)[:, split_grids(1, points)].reshape(-1, 3)
    starts = crossed[:, None, None] * positions.shape[1] + corners
    ends = np.roll(starts, 1, axis=-1)
    past = past.ravel()
    crossing = past[starts] != past[ends]  # two sides of a triangle, or none
    start = starts[crossing]
    end = ends[crossing]
    share = np.clip(beyond.flat[start] / (beyond.flat[start] - beyond.flat[end]), 0, 1)[:, None]
    first, second = (positions.reshape(-1, 3)[node] for node in (start, end))
    places = chart.from_space(first + share * (second - first))
    if chart.shell:  # a chord dips under the sphere
        places[:, 2:] = (1 - share) * chart.from_space(first)[:, 2:] + share * chart.from_space(second)[:, 2:]
    return places.reshape(-1, 2, 3)
