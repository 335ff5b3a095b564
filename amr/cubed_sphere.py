"""The equiangular cubed sphere."""

from functools import cached_property

import numpy as np

from numa.amr.box import Box
from numa.amr.chart import PLANE, sphere
from numa.amr.coarse import INTERIOR, CoarseMesh, FaceTable
from numa.amr.face_matching import FaceMatching

_X, _Y, _Z = np.eye(3, dtype=int)
# Each panel's two directions and its outward normal, right-handed, in an order that keeps neighbours together.
PANELS = np.array([(_Y, -_X, _Z), (_Y, _Z, _X), (-_X, _Z, _Y), (-_Y, _Z, -_X), (_X, _Z, -_Y), (_Y, _X, -_Z)])


class CubedSphere(CoarseMesh):
    """Six panels of `elements` by `elements`, whose edges subtend equal angles. `grouped` is as for a `Box`."""

    dimension = 2
    boundary_names = ()
    periodic = (True, False)

    def __init__(self, elements: int, radius: float, grouped: bool = False) -> None:
        self._panel = Box(PLANE, (elements, elements), (-1, -1), (1, 1), (False, False), grouped=grouped)
        self.chart = sphere(radius)
        self.level = self._panel.level
        self.lower = np.array([-180.0, -90.0])
        self.upper = np.array([180.0, 90.0])
        self._side = elements >> self.level  # in trees

    @property
    def elements(self) -> int:
        return len(PANELS) * self._panel.elements

    @cached_property
    def faces(self) -> FaceTable:  # type: ignore[override]
        side = self._side
        flat = 2 * (self._panel.places()[:, None] + [(0, 0), (1, 0), (0, 1), (1, 1)]) - side
        lattice = np.insert(flat, 2, side, axis=2) @ PANELS[:, None] + side
        corners = np.ravel_multi_index(tuple(lattice.reshape(-1, 3).T), (2 * side + 1,) * 3)
        matching = FaceMatching(corners.reshape(-1, 4), self.describe)
        table = *np.divmod(matching.partner, 4), matching.orientation, np.full(len(corners), INTERIOR)
        return FaceTable(*(column.reshape(-1, 4).astype(int) for column in table))

    def positions(self, tree: np.ndarray, origin: np.ndarray, size: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        panel, cell = np.divmod(tree, self._side**2)
        shares = self._panel.positions(cell, origin, size, nodes)
        on_cube = np.insert(np.where(np.abs(shares) == 1, shares, np.tan(np.pi / 4 * shares)), 2, 1, axis=2)
        return on_cube * (self.chart.radius / np.linalg.norm(on_cube, axis=2, keepdims=True)) @ PANELS[panel]
