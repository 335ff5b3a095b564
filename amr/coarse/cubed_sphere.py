"""This is the equiangular gnomonic cubed sphere."""

from functools import cached_property

import numpy as np

from numa.amr.coarse.box import Box
from numa.amr.coarse.face_matching import FaceMatching
from numa.amr.coarse.trees import INTERIOR, CoarseMesh, FaceTable
from numa.amr.geometry.chart import PLANE, sphere

_X, _Y, _Z = np.eye(3, dtype=int)
# Each panel's two directions and its outward normal, right-handed, in an order that keeps neighbours together.
PANELS = np.array([(_Y, -_X, _Z), (_Y, _Z, _X), (-_X, _Z, _Y), (-_Y, _Z, -_X), (_X, _Z, -_Y), (_Y, _X, -_Z)])


class CubedSphere(CoarseMesh):
    """Six panels each have `elements` by `elements` elements, whose edges subtend equal angles.

    `allow_multi_element_trees` is as for a `Box`.
    """

    dimension = 2
    boundary_names = ()
    periodic = (True, False)

    def __init__(self, elements: int, radius: float, allow_multi_element_trees: bool = False) -> None:
        self._panel = Box(
            PLANE,
            (elements, elements),
            (-1, -1),
            (1, 1),
            (False, False),
            allow_multi_element_trees=allow_multi_element_trees,
        )
        self.chart = sphere(radius)
        self.level = self._panel.level
        self.lower = np.array([-180.0, -90.0])
        self.upper = np.array([180.0, 90.0])
        self._trees_per_side = elements >> self.level

    @property
    def elements(self) -> int:
        return len(PANELS) * self._panel.elements

    @cached_property
    def faces(self) -> FaceTable:  # type: ignore[override]
        side = self._trees_per_side
        # Corners get integer coordinates on the cube [0, 2 side]^3, so that panels agree on those that they share.
        on_panel = 2 * (self._panel.tree_indices()[:, None] + [(0, 0), (1, 0), (0, 1), (1, 1)]) - side
        on_cube = np.insert(on_panel, 2, side, axis=2) @ PANELS[:, None] + side
        corners = np.ravel_multi_index(tuple(on_cube.reshape(-1, 3).T), (2 * side + 1,) * 3)
        matching = FaceMatching(corners.reshape(-1, 4), self.describe)
        neighbour, neighbour_face = np.divmod(matching.partner, 4)
        table = neighbour, neighbour_face, matching.orientation, np.full(len(corners), INTERIOR)
        return FaceTable(*(column.reshape(-1, 4).astype(int) for column in table))

    def positions(self, tree: np.ndarray, origin: np.ndarray, size: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        panel, cell = np.divmod(tree, self._trees_per_side**2)
        angles = self._panel.positions(cell, origin, size, nodes)  # in units of pi / 4
        gnomonic = np.where(np.abs(angles) == 1, angles, np.tan(np.pi / 4 * angles))  # exact on a panel's edges
        on_cube = np.insert(gnomonic, 2, 1, axis=2)
        on_sphere = on_cube * (self.chart.radius / np.linalg.norm(on_cube, axis=2, keepdims=True))
        return on_sphere @ PANELS[panel]
