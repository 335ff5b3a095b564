"""Helpers that read values and colours back from the figures of `numa plot`."""

import numpy as np
import pytest
from matplotlib.image import imread

from numa.tools.plot import cuts, raster


@pytest.fixture(autouse=True)
def small_images(monkeypatch):
    """Lower the resolution of images, in every test of a module that imports this fixture."""
    monkeypatch.setattr(raster, "MAX_IMAGE_PIXELS", np.array([300, 200]))
    monkeypatch.setattr(raster, "TARGET_VERTEX_COUNT", 30_000)
    monkeypatch.setattr(cuts, "MAX_SAMPLES", np.array([60, 40]))
    monkeypatch.setattr(cuts, "MAX_ZONAL_MEAN_SAMPLES", np.array([16, 8]))


def image_of(figure):
    """Return the values of the field's image, and the two coordinates of its pixels."""
    image = figure.axes[0].images[-1]
    values = image.get_array().filled(np.nan)
    left, right, bottom, top = image.get_extent()
    rows, columns = ((np.arange(count) + 0.5) / count for count in values.shape)
    return values, *np.meshgrid(left + (right - left) * columns, bottom + (top - bottom) * rows)


def colour_at(figure, point, path):
    """Save a figure to `path`, and return its RGB colour at a point in the coordinates of its first axes."""
    figure.savefig(path)
    x, y = figure.axes[0].transData.transform(point).astype(int)
    return imread(path)[::-1][y, x, :3]
