"""Samples heights on a regular grid over a line, a rectangle or a sphere, and smooths them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy  # which loads its parts only when they are used

from numa.data.extent import BoundingBox

HeightFunction = Callable[[np.ndarray], np.ndarray]  # maps points (..., axis) to heights (...) in metres

MAX_CELLS = 2**22
CELLS_PER_WAVELENGTH = 8  # a raster needs this many cells in the wavelength at which it is smoothed

_MIN_CELLS_PER_AXIS = 4
_BATCH_SIZE = 2**16
_GHOST_CELLS = 2  # half the support of a cubic B-spline
_SPLINE_VARIANCE = 1 / 3  # of the cubic B-spline, in cells squared
_DIFFUSION_STEPS = 16


@dataclass(frozen=True)
class RasterRegion(BoundingBox):
    """A line or a rectangle in metres; or, with a `radius`, the whole sphere in longitude and latitude."""

    periodic: tuple[bool, ...]
    radius: float = 0

    @property
    def lengths(self) -> np.ndarray:
        """The lengths of the axes in metres; on a sphere, those of the equator and of a meridian."""
        return np.radians(self.size) * self.radius if self.radius else self.size

    def wrap_periodic(self, points: np.ndarray) -> np.ndarray:
        """Return the `points`, with any on the upper side of a periodic direction moved to the lower side."""
        on_upper_side = points >= np.minimum(self.upper, self.lower + self.size)
        return np.where(on_upper_side & self.periodic, self.lower, points)


class ElevationRaster:
    """A regular grid of cells that tile a `region`.

    The cells are about `step` metres wide, or as much wider as keeps their number to `MAX_CELLS`.
    """

    def __init__(self, region: RasterRegion, step: float) -> None:
        self._region = region
        lengths = region.lengths
        min_step_by_total = (lengths.prod() / MAX_CELLS) ** (1 / len(lengths))
        min_step_by_longest_axis = lengths.max() * _MIN_CELLS_PER_AXIS / MAX_CELLS
        self.step: float = max(step, min_step_by_total, min_step_by_longest_axis)
        # With an even count, the meridian opposite to each one is also on the raster.
        self.shape = tuple(max(2 * math.ceil(length / self.step / 2), _MIN_CELLS_PER_AXIS) for length in lengths)
        self._steps = lengths / self.shape

    def sample(self, height: HeightFunction, jittered: bool = False) -> np.ndarray:
        """Evaluate `height` at the cell centres or, if `jittered`, at a random point within each cell.

        Jittering turns unresolved detail into noise, where regular sampling would alias it to longer waves.
        """
        values = np.empty(math.prod(self.shape))
        generator = np.random.default_rng(0)
        for start in range(0, len(values), _BATCH_SIZE):
            flat_indices = np.arange(start, min(start + _BATCH_SIZE, len(values)))
            cells = np.column_stack(np.unravel_index(flat_indices, self.shape))
            offsets = generator.random(cells.shape) if jittered else 0.5
            fractions = (cells + offsets) / self.shape
            values[start : start + _BATCH_SIZE] = height(self._region.lower + self._region.size * fractions)
        return values.reshape(self.shape)

    def dominant_wavelength(self, values: np.ndarray) -> float:
        """Return the wavelength (m) that dominates the slopes, 2 pi |h'| / |h''| in the L2 norm."""

        def squared_norm_of_derivative(order: int) -> float:
            return sum(
                np.square(np.diff(values, order, axis) / step**order).sum() for axis, step in enumerate(self._steps)
            )

        slope = squared_norm_of_derivative(1)
        curvature = squared_norm_of_derivative(2)
        return 2 * math.pi * math.sqrt(slope / curvature) if curvature else float(self._region.lengths.max())

    def smooth(self, values: np.ndarray, wavelength: float) -> HeightFunction:
        """Return `values` as a cubic B-spline, under a Gaussian filter that halves the amplitude at `wavelength` (m).

        The result stays within the range of `values`. Sides that are not periodic are treated as mirrors.
        """
        # A Gaussian of variance s^2 damps the wavenumber k by exp(-k^2 s^2 / 2). The spline supplies part of s^2.
        total_variances = math.log(4) * (wavelength / (2 * math.pi * self._steps)) ** 2
        variances = np.maximum(total_variances - _SPLINE_VARIANCE, 0)
        region = self._region
        low = values.min()
        high = values.max()
        if region.radius:
            padded = _add_ghost_cells_on_sphere(_diffuse_on_sphere(values, variances[1]))
        else:
            padded = values
            for axis, (variance, periodic) in enumerate(zip(variances, region.periodic, strict=True)):
                padded = _add_ghost_cells(_diffuse(padded, axis, variance, periodic), axis, periodic)
        # Elements over the sea are cheaper if they are exactly flat.
        padded = np.where(padded - low > 1e-12 * (high - low), padded - low, 0)

        def height(points: np.ndarray) -> np.ndarray:
            fractions = (region.wrap_periodic(points).reshape(-1, len(self.shape)) - region.lower) / region.size
            cells = (fractions * self.shape + (_GHOST_CELLS - 0.5)).T
            above_minimum = scipy.ndimage.map_coordinates(padded, cells, order=3, mode="nearest", prefilter=False)
            return np.minimum(low + above_minimum, high).reshape(points.shape[:-1])

        return height


def _add_ghost_cells(values: np.ndarray, axis: int, periodic: bool) -> np.ndarray:
    widths = [(0, 0)] * values.ndim
    widths[axis] = (_GHOST_CELLS, _GHOST_CELLS)
    return np.pad(values, widths, "wrap") if periodic else np.pad(values, widths, "symmetric")


def _diffuse(values: np.ndarray, axis: int, variance: float, periodic: bool) -> np.ndarray:
    """Convolve `values` along one axis with the discrete heat kernel of `variance` (cells squared)."""
    count = values.shape[axis]
    values = values.swapaxes(axis, -1)
    forward, inverse = (scipy.fft.rfft, scipy.fft.irfft) if periodic else (scipy.fft.dct, scipy.fft.idct)
    modes = forward(values)
    fundamental_phase = 2 * np.pi if periodic else np.pi
    phase = fundamental_phase * np.arange(modes.shape[-1]) / count
    damping = np.exp(-2 * variance * np.sin(phase / 2) ** 2)
    return inverse(modes * damping, n=count).swapaxes(axis, -1)


def _diffuse_on_sphere(values: np.ndarray, variance: float) -> np.ndarray:
    """Diffuse `values` (longitude, latitude) on the sphere, to a kernel of `variance` (rows squared).

    The heat equation is advanced by backward Euler steps, with one tridiagonal system for each zonal wavenumber.
    """
    columns, rows = values.shape
    modes = scipy.fft.rfft(values, axis=0)
    dt = min(variance, 100 * rows**2) / 2 / _DIFFUSION_STEPS  # at the cap the field is already uniform
    cell_area = np.sin(np.pi * (np.arange(rows) + 0.5) / rows)
    edge_length = np.sin(np.pi * np.arange(rows) / rows)
    zonal_eigenvalues = (np.sin(np.pi * np.arange(len(modes)) / columns) * columns / rows) ** 2
    diagonal = cell_area + dt * (edge_length + np.roll(edge_length, -1) + zonal_eigenvalues[:, None] / cell_area)
    off_diagonal = np.tile(-dt * edge_length, len(modes))[1:]
    factors = scipy.linalg.lapack.dpttrf(diagonal.ravel(), off_diagonal)[:2]
    real_and_imaginary = np.stack([modes.real, modes.imag])
    for _ in range(_DIFFUSION_STEPS):
        right_hand_sides = (real_and_imaginary * cell_area).reshape(2, -1).T
        solution = scipy.linalg.lapack.dpttrs(*factors, right_hand_sides)[0]
        real_and_imaginary = solution.T.reshape(real_and_imaginary.shape)
    return scipy.fft.irfft(real_and_imaginary[0] + 1j * real_and_imaginary[1], columns, axis=0)


def _add_ghost_cells_on_sphere(values: np.ndarray) -> np.ndarray:
    """Add ghost cells to `values` (longitude, latitude), such that their spline is single-valued at each pole."""
    padded = _add_ghost_cells(values, 1, False)
    half = len(values) // 2
    for rows in (padded, padded[:, ::-1]):
        # The spline weighs the two nearest rows by 23 to 1, on both sides of the pole.
        at_pole = rows[:, 2] + rows[:, 3] / 23
        rows[:, 2] -= (at_pole + np.roll(at_pole, half)) / 2 - at_pole.mean()
        rows[:, :2] = np.roll(rows[:, [3, 2]], half, axis=0)
    return _add_ghost_cells(padded, 0, True)
