"""The rearrangement of nodal fields as columns."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from numa.cython_kernels.core.basis import lobatto
from numa.fem.columns import ColumnView


@given(st.integers(1, 5), st.integers(1, 4), st.integers(1, 3), st.integers(0, 99))
def test_levels_keep_the_height_and_the_mass_of_each_column(degree, layers, columns, seed):
    random = np.random.default_rng(seed)
    basis = lobatto(degree)
    edges = np.cumsum(random.uniform(1, 9, (columns, layers + 1, basis.points)), axis=1)
    widths = np.diff(edges, axis=1)[:, :, None]
    heights = edges[:, :-1, None] + widths * (basis.nodes[:, None] + 1) / 2  # (column, layer, upward, across)
    density, ratio = random.uniform(1, 2, (2, *heights.shape))

    def by_element(values):
        return values.reshape(columns * layers, -1)

    view = ColumnView(basis, layers, by_element(heights), by_element(density))
    levels = view.to_levels(by_element(heights))
    assert levels.shape == (columns * basis.points, layers * degree + 1)
    assert (np.diff(levels) > 0).all()
    np.testing.assert_allclose(view.to_nodes(levels), by_element(heights), rtol=1e-13)
    np.testing.assert_allclose(view.thickness.sum(axis=1), np.ptp(edges, axis=1).ravel(), rtol=1e-12)
    mass = (widths / 2 * basis.weights[:, None] * density * ratio).sum(axis=(1, 2)).ravel()
    on_levels = view.thickness * view.density_to_levels(by_element(density)) * view.to_levels(by_element(ratio))
    np.testing.assert_allclose(on_levels.sum(axis=1), mass, rtol=1e-12)
