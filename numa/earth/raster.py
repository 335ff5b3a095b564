"""Heights on a regular grid over a line, a rectangle or a sphere, and smooth functions made from them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy  # which loads its parts only when they are used

from numa.earth.extent import Bounds

Height = Callable[[np.ndarray], np.ndarray]  # metres (...) at points (..., axis)

MOST_CELLS = 2**22
CELLS_PER_WAVE = 8  # at the shortest wavelength of smoothing that a grid can honour

_FEWEST_CELLS = 4  # along an axis
_BATCH = 2**16
_GHOSTS = 2  # the reach of a cubic B-spline
_SPLINE_VARIANCE = 1 / 3  # cells squared
_DIFFUSION_STEPS = 16


@dataclass(frozen=True)
class Region(Bounds):
    """A line or a rectangle in metres; or, with a `radius`, the whole sphere in longitude and latitude."""

    periodic: tuple[bool, ...]
    radius: float = 0

    @property
    def lengths(self) -> np.ndarray:
        """Of its axes, in metres; on a sphere, of the equator and a meridian."""
        return np.radians(self.size) * self.radius if self.radius else self.size

    def wrapped(self, points: np.ndarray) -> np.ndarray:
        """The `points`, with any on a high periodic side moved to the low one."""
        return np.where((points >= np.minimum(self.upper, self.lower + self.size)) & self.periodic, self.lower, points)


class Raster:
    """Cells that tile a `region`, about `step` (m) wide, or as much wider as keeps them to `MOST_CELLS`."""

    def __init__(self, region: Region, step: float) -> None:
        self._region = region
        lengths = region.lengths
        least = (lengths.prod() / MOST_CELLS) ** (1 / len(lengths)), lengths.max() * _FEWEST_CELLS / MOST_CELLS
        self.step: float = max(step, *least)
        # An even count gives each meridian its opposite.
        self.shape = tuple(max(2 * math.ceil(length / self.step / 2), _FEWEST_CELLS) for length in lengths)
        self._steps = lengths / self.shape

    def sample(self, height: Height, scattered: bool = False) -> np.ndarray:
        """At the cells' centres; or `scattered` within them, which turns finer detail into noise, not false waves."""
        values = np.empty(math.prod(self.shape))
        dice = np.random.default_rng(0)
        for start in range(0, len(values), _BATCH):
            cells = np.column_stack(np.unravel_index(np.arange(start, min(start + _BATCH, len(values))), self.shape))
            shares = (cells + (dice.random(cells.shape) if scattered else 0.5)) / self.shape
            values[start : start + _BATCH] = height(self._region.lower + self._region.size * shares)
        return values.reshape(self.shape)

    def roughness(self, values: np.ndarray) -> float:
        """The wavelength (m) that dominates the slopes: 2 pi times the norm of the slope over that of the curvature."""
        slope, curvature = (
            sum(np.square(np.diff(values, order, axis) / step**order).sum() for axis, step in enumerate(self._steps))
            for order in (1, 2)
        )
        return 2 * math.pi * math.sqrt(slope / curvature) if curvature else float(self._region.lengths.max())

    def smoothed(self, values: np.ndarray, wavelength: float) -> Height:
        """A cubic spline within the range of `values`, under a Gaussian filter that halves waves of `wavelength` (m).

        Sides that are not periodic are mirrors.
        """
        variances = np.maximum(math.log(4) * (wavelength / (2 * math.pi * self._steps)) ** 2 - _SPLINE_VARIANCE, 0)
        region = self._region
        low = values.min()
        high = values.max()
        if region.radius:
            padded = _over_the_poles(_diffused_on_sphere(values, variances[1]))
        else:
            padded = values
            for axis, (variance, periodic) in enumerate(zip(variances, region.periodic, strict=True)):
                padded = _padded(_diffused(padded, axis, variance, periodic), axis, periodic)
        # Elements over the sea are cheaper if they are exactly flat.
        padded = np.where(padded - low > 1e-12 * (high - low), padded - low, 0)

        def height(points: np.ndarray) -> np.ndarray:
            shares = (region.wrapped(points).reshape(-1, len(self.shape)) - region.lower) / region.size
            cells = (shares * self.shape + (_GHOSTS - 0.5)).T
            rise = scipy.ndimage.map_coordinates(padded, cells, order=3, mode="nearest", prefilter=False)
            return np.minimum(low + rise, high).reshape(points.shape[:-1])

        return height


def _padded(values: np.ndarray, axis: int, periodic: bool) -> np.ndarray:
    widths = [(_GHOSTS * (other == axis),) * 2 for other in range(values.ndim)]
    return np.pad(values, widths, "wrap") if periodic else np.pad(values, widths, "symmetric")


def _diffused(values: np.ndarray, axis: int, variance: float, periodic: bool) -> np.ndarray:
    """Under the discrete heat kernel of `variance` (cells squared) along one axis."""
    values, count = values.swapaxes(axis, -1), values.shape[axis]
    forward, back = (scipy.fft.rfft, scipy.fft.irfft) if periodic else (scipy.fft.dct, scipy.fft.idct)
    modes = forward(values)
    phase = np.pi * (1 + periodic) * np.arange(modes.shape[-1]) / count
    return back(modes * np.exp(-2 * variance * np.sin(phase / 2) ** 2), n=count).swapaxes(axis, -1)


def _diffused_on_sphere(values: np.ndarray, variance: float) -> np.ndarray:
    """Backward Euler steps of the heat equation on `values` (longitude, latitude), for each zonal wave."""
    (columns, rows) = values.shape
    modes = scipy.fft.rfft(values, axis=0)
    time = min(variance, 100 * rows**2) / 2 / _DIFFUSION_STEPS  # by then all is level
    area = np.sin(np.pi * (np.arange(rows) + 0.5) / rows)
    edge = np.sin(np.pi * np.arange(rows) / rows)
    zonal = (np.sin(np.pi * np.arange(len(modes)) / columns) * columns / rows) ** 2
    diagonal = area + time * (edge + np.roll(edge, -1) + zonal[:, None] / area)
    factors = scipy.linalg.lapack.dpttrf(diagonal.ravel(), np.tile(-time * edge, len(modes))[1:])[:2]
    parts = np.stack([modes.real, modes.imag])
    for _ in range(_DIFFUSION_STEPS):
        parts = scipy.linalg.lapack.dpttrs(*factors, (parts * area).reshape(2, -1).T)[0].T.reshape(parts.shape)
    return scipy.fft.irfft(parts[0] + 1j * parts[1], columns, axis=0)


def _over_the_poles(values: np.ndarray) -> np.ndarray:
    """`values` (longitude, latitude) with ghost cells, such that their spline has one value at each pole."""
    padded = _padded(values, 1, False)
    half = len(values) // 2
    for rows in (padded, padded[:, ::-1]):
        # The spline weighs the two nearest rows by 23 to 1, on both sides of the pole.
        at_pole = rows[:, 2] + rows[:, 3] / 23
        rows[:, 2] -= (at_pole + np.roll(at_pole, half)) / 2 - at_pole.mean()
        rows[:, :2] = np.roll(rows[:, [3, 2]], half, axis=0)
    return _padded(padded, 0, True)
