"""The curl of the velocity."""

from collections.abc import Mapping

import numpy as np

from numa.amr.chart import SLICE
from numa.amr.coarse import CoarseMesh
from numa.cython_kernels.basis import Basis


def vorticity(coarse: CoarseMesh, basis: Basis, positions: np.ndarray, fields: Mapping[str, np.ndarray]) -> np.ndarray:
    """Its upward part, as (element, node); in a vertical slice, its part along y."""
    chart = coarse.chart
    geometry = coarse.geometry(positions, basis)
    if not chart.radius:
        velocity = np.stack([fields["u"], fields["w" if chart == SLICE else "v"]], axis=-1)
        gradient = geometry.gradient(velocity)
        return (gradient[..., 1, 0] - gradient[..., 0, 1]) * (-1 if chart == SLICE else 1)
    gradient = geometry.gradient(chart.vectors(chart.from_space(positions), (fields["u"], fields["v"])))
    curl = gradient[..., [2, 0, 1], [1, 2, 0]] - gradient[..., [1, 2, 0], [2, 0, 1]]
    return np.ascontiguousarray(curl * positions).sum(axis=-1) / (
        np.linalg.norm(positions, axis=-1) if chart.shell else chart.radius
    )
