"""The relative vorticity is computed in each element as the curl of the velocity."""

from collections.abc import Mapping

import numpy as np

from numa.amr.coarse.trees import CoarseMesh
from numa.amr.geometry.chart import SLICE
from numa.cython_kernels.core.basis import Basis


def vorticity(coarse: CoarseMesh, basis: Basis, positions: np.ndarray, fields: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return the vertical component (element, node) of the vorticity (1/s); in a vertical slice, that along y."""
    chart = coarse.chart
    geometry = coarse.geometry(positions, basis)
    if not chart.radius:
        velocity = np.stack([fields["u"], fields["w" if chart == SLICE else "v"]], axis=-1)
        gradient = geometry.gradient(velocity)
        in_plane_curl = gradient[..., 1, 0] - gradient[..., 0, 1]
        return -in_plane_curl if chart == SLICE else in_plane_curl
    velocity = chart.cartesian_vectors(chart.from_cartesian(positions), (fields["u"], fields["v"]))
    gradient = geometry.gradient(velocity)
    curl = gradient[..., [2, 0, 1], [1, 2, 0]] - gradient[..., [1, 2, 0], [2, 0, 1]]
    radius = np.linalg.norm(positions, axis=-1) if chart.is_shell else chart.radius
    return np.ascontiguousarray(curl * positions).sum(axis=-1) / radius
