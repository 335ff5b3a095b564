"""Periodic boundaries are made by joining faces that are translated copies of each other."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from numa.amr.coarse.face_matching import FaceMatching, find_sorted
from numa.amr.coarse.trees import MeshError

TOLERANCE = 1e-6  # of the period


@dataclass(frozen=True)
class PeriodicLink:
    """On a part of the boundary the nodes `images` are copies of the nodes `originals`. Messages start with `label`."""

    label: str
    images: np.ndarray
    originals: np.ndarray


class PeriodicJoiner:
    """This joins the faces of periodic links, if they are displaced only along `allowed` directions."""

    def __init__(self, nodes: np.ndarray, matching: FaceMatching, allowed: Sequence[bool]) -> None:
        self.joined_faces: list[tuple[np.ndarray, np.ndarray]] = []  # faces, and the shift onto their partners
        self.notes: list[str] = []
        self._nodes = nodes
        self._matching = matching
        self._allowed = np.array(allowed, dtype=bool)
        self._boundary = matching.unmatched_faces()
        self._periods = np.empty((0, nodes.shape[1]))

    def join_link(self, link: PeriodicLink) -> None:
        """Join the boundary faces whose corners are all among the link's images to their originals."""
        matching = self._matching
        order = np.argsort(link.images)
        indices = find_sorted(link.images[order], matching.corners[self._boundary])
        linked = (indices >= 0).all(axis=1)
        faces = self._boundary[linked]
        originals = link.originals[order][indices[linked]]
        if not len(faces):
            self.notes.append(f"{link.label} holds no face of the boundary and is ignored")
            return
        shifts = (self._nodes[originals] - self._nodes[matching.corners[faces]]).reshape(-1, matching.dimension)
        shift = np.median(shifts, axis=0)
        if np.abs(shifts - shift).max() >= TOLERANCE * np.abs(shift).max():
            raise MeshError(
                f"{link.label} is not a translation; rotated and mirrored sides cannot be joined, so remove the link"
            )
        shift = self._exact_period(shift)
        if shift[~self._allowed].any():
            self.notes.append(f"{link.label} stays a boundary, because this run is not periodic in that direction")
            return
        partners = matching.find_faces(originals)
        new = matching.partner[faces] != partners
        faces = faces[new]
        partners = partners[new]
        originals = originals[new]
        unavailable = (partners < 0) | (matching.partner[partners] != partners) | (matching.partner[faces] != faces)
        failed = faces[unavailable] if unavailable.any() else matching.join(faces, partners, originals)
        if len(failed):
            face = failed[0]
            raise MeshError(
                f"{link.label} gives a face ({matching.describe(face)}) no free partner on an opposite side; "
                "mesh the two sides alike, or remove the link"
            )
        if len(faces):
            self.joined_faces.append((faces, shift))

    def join_named(self, label: str, faces: np.ndarray, normals: np.ndarray) -> None:
        """Join `faces`, with outward `normals` (face, dimension), if half of them are a translate of the other half."""
        from scipy.spatial import KDTree

        principal_normal = np.linalg.eigh(normals.T @ normals).eigenvectors[:, -1]
        ahead = normals @ principal_normal > 0
        images = np.unique(self._matching.corners[faces[ahead]])
        originals = np.unique(self._matching.corners[faces[~ahead]])
        if len(images) == len(originals):
            shift = self._nodes[originals].mean(axis=0) - self._nodes[images].mean(axis=0)
            distance, nearest = KDTree(self._nodes[originals]).query(self._nodes[images] + shift)
            if distance.max() < TOLERANCE / 2 * np.abs(shift).max():
                self.join_link(PeriodicLink(label, images, originals[nearest]))
                return
        self.notes.append(f"{label} stays a boundary, because its faces are not translated copies of each other")

    def _exact_period(self, shift: np.ndarray) -> np.ndarray:
        """Remove the noise from `shift`, so that links that share nodes agree on where those belong."""
        noise = TOLERANCE * np.abs(shift).max()
        known = np.linalg.lstsq(self._periods.T, shift)[0].round() @ self._periods
        if np.abs(known - shift).max() < noise:
            return known
        self._periods = np.vstack([self._periods, np.where(np.abs(shift) < noise, 0, shift)])
        return self._periods[-1]


def snap_nodes(nodes: np.ndarray, first: np.ndarray, second: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Move nodes so that `nodes[second] = nodes[first] + shifts`. The lowest node of each connected set stays put."""
    # Each pair acts both ways.
    start = np.r_[first, second]
    end = np.r_[second, first]
    shifts = np.r_[shifts, -shifts]
    source = np.arange(len(nodes))
    offset = np.zeros_like(nodes)
    while True:
        pending = np.flatnonzero(source[start] < source[end])
        if not len(pending):
            break
        moved, once = np.unique(end[pending], return_index=True)
        pending = pending[once]
        source[moved] = source[start[pending]]
        offset[moved] = offset[start[pending]] + shifts[pending]
    return nodes[source] + offset
