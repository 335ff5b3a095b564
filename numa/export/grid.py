"""The choice of a regular grid: what the user asks for, and where they do not, what suits the mesh."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from numa.amr.chart import Chart
from numa.amr.locate import parts
from numa.errors import InputError
from numa.sampling import Elements

MOST_POINTS = 50_000_000  # of one field of one snapshot; each takes up to 32 bytes while its mesh lasts
USUAL_POINTS = 2**20  # a default grid may have this many, or four for each node
POINTS_AT_ONCE = 2**17
ROUND_DEGREES = np.append(np.outer(10.0 ** np.arange(-9, 1), [1, 1.25, 1.5, 2, 2.5, 3, 5, 7.5]), [10, 15])  # divide 90
ROUND_OFF = 4 * np.finfo(float).eps

Tile = tuple[slice, ...]


class Wishes(NamedTuple):
    """Each may be empty. `spacing` and `extent` go axis by axis, and may stop short of the last."""

    spacing: tuple[float, ...] = ()
    extent: tuple[float, ...] = ()  # low, high, low, high, ...
    levels: tuple[float, ...] = ()
    vertical: str = "height"  # or "pressure": what the levels are


class Survey(NamedTuple):
    """Of one mesh or several, along each axis: its ends, and the mean spacing of nodes in its narrowest element."""

    lower: np.ndarray
    upper: np.ndarray
    finest: np.ndarray
    nodes: int
    is_globe: bool

    @classmethod
    def of(cls, mesh: Elements) -> "Survey":
        chart = mesh.chart
        boxes = [_boxes(chart, mesh.positions[part]) for part in parts(len(mesh.positions), mesh.positions[0].size)]
        low, high = np.concatenate(boxes, axis=1)
        lower = low.min(axis=0)
        upper = high.max(axis=0)
        finest = (high - low).min(axis=0) / mesh.basis.degree
        is_globe = bool(chart.radius) and bool((mesh.locate(np.array([[0, -90.0], [0, 90.0]])).element >= 0).all())
        if is_globe:  # whose nodes may miss its seam and its poles
            lower[:2] = (chart.meridian - 180, -90)
            upper[:2] = (chart.meridian + 180, 90)
            finest[:2] = finest[:2].min()
        # Degrees, and heights over a sphere, come from Cartesian positions and have their round-off.
        noise = np.array([1e-12, 1e-12, ROUND_OFF * chart.radius]) if chart.radius else ROUND_OFF * (upper - lower)
        lower, upper = (_tidied(end, noise[: len(end)]) for end in (lower, upper))
        return cls(lower, upper, finest, mesh.heights.size, is_globe)

    def joined(self, other: "Survey") -> "Survey":
        lower = np.minimum(self.lower, other.lower)
        upper = np.maximum(self.upper, other.upper)
        return Survey(lower, upper, np.minimum(self.finest, other.finest), max(self.nodes, other.nodes), self.is_globe)


@dataclass(frozen=True)
class Grid:
    """The coordinates along each axis, by name, in the chart's order. Arrays on it have the reverse order."""

    axes: dict[str, np.ndarray]
    coarsening: float = 1  # of its default spacings, against the mesh's finest

    def __str__(self) -> str:
        return ", ".join(
            f"{name} {at[0]:g}" + f" to {at[-1]:g} ({len(at):,} points)" * (len(at) > 1)
            for name, at in self.axes.items()
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))[::-1]

    @property
    def levels(self) -> np.ndarray | None:
        return self.axes.get("z", self.axes.get("pressure"))

    @property
    def tile_shape(self) -> tuple[int, ...]:
        """Tiles hold whole columns, whose points share the search for their place, and then whole rows."""
        shape = list(self.shape)
        room = POINTS_AT_ONCE
        upright = int(self.levels is not None)
        for axis in [*range(upright), *reversed(range(upright, len(shape)))]:
            shape[axis] = math.ceil(shape[axis] / math.ceil(shape[axis] / room))
            room //= shape[axis]
        return tuple(shape)

    def tiles(self) -> Iterator[Tile]:
        sizes = zip(self.shape, self.tile_shape, strict=True)
        return product(*([slice(at, min(at + step, size)) for at in range(0, size, step)] for size, step in sizes))

    def points(self, tile: Tile) -> np.ndarray:
        """As (..., axis)."""
        lines = (line[part] for line, part in zip(reversed(self.axes.values()), tile, strict=True))
        return np.stack(np.meshgrid(*lines, indexing="ij")[::-1], axis=-1)


def choose_grid(chart: Chart, survey: Survey, wishes: Wishes, at_ground: bool) -> Grid:
    """Without a vertical axis if all that it will hold is `at_ground`."""
    names = chart.axes[: len(chart.axes) - bool(wishes.levels or at_ground)]
    lower, upper = _ends(names, survey, wishes.extent)
    given = (
        wishes.spacing * len([name for name in names if name != "z"]) if len(wishes.spacing) == 1 else wishes.spacing
    )
    if len(given) > len(names):
        raise InputError(f"command line: --spacing has {len(given)} values; give one each for {', '.join(names)}")
    levels = np.unique(wishes.levels)
    usual, coarsening = _usual_spacings(names, lower, upper, survey, max(len(levels), 1))
    spacing = [*given, *usual[len(given) :]]
    counts = list(map(_count, names, lower, upper, spacing))
    total = math.prod(counts) * max(len(levels), 1)
    if total > MOST_POINTS:
        raise InputError(
            f"command line: the grid would have {total:.3g} points, over the limit of {MOST_POINTS:,}; "
            "give a wider --spacing, a smaller --extent or fewer levels"
        )
    axes = {name: _line(lower[d], upper[d], spacing[d], int(counts[d])) for d, name in enumerate(names)}
    if len(levels):
        axes |= {"z": levels} if wishes.vertical == "height" else {"pressure": levels[::-1]}
    return Grid(axes, coarsening if len(given) < len(names) else 1)


def _boxes(chart: Chart, positions: np.ndarray) -> np.ndarray:
    """The low and high ends (end, element, axis). On the seam of a sphere an element stays on its own side."""
    points = chart.near(chart.from_space(positions), chart.from_space(positions.mean(axis=1, keepdims=True)))
    return np.array([points.min(axis=1), points.max(axis=1)])


def _ends(names: tuple[str, ...], survey: Survey, extent: tuple[float, ...]) -> tuple[list[float], list[float]]:
    if len(extent) % 2 or len(extent) > 2 * len(names):
        raise InputError(
            f"command line: --extent has {len(extent)} values; give a low and a high end each for {', '.join(names)}"
        )
    rest = slice(len(extent) // 2, len(names))
    lower = [*extent[::2], *survey.lower[rest].tolist()]
    upper = [*extent[1::2], *survey.upper[rest].tolist()]
    for name, low, high in zip(names, lower, upper, strict=True):
        if name == "longitude" and not 0 <= high - low <= 360 + 1e-9:
            remedy = "go east, at most once round, as in 170,190 across the date line"
        elif name == "latitude" and max(abs(low), abs(high)) > 90:
            remedy = "keep it from -90 to 90"
        elif low > high:
            remedy = "give the low end first"
        else:
            continue
        raise InputError(f"command line: --extent has {name} from {low:g} to {high:g}; {remedy}")
    return lower, upper


def _usual_spacings(
    names: tuple[str, ...], lower: list[float], upper: list[float], survey: Survey, levels: int
) -> tuple[list[float], float]:
    """The finest elements', times the factor by which they must grow to keep the grid's size within reason."""
    budget = min(max(USUAL_POINTS, 4 * survey.nodes), MOST_POINTS)
    coarsening = 1.0
    while True:
        spacing = [_usual_spacing(survey, coarsening, d, upper[d] - lower[d]) for d in range(len(names))]
        counts = list(map(_count, names, lower, upper, spacing))
        if math.prod(counts) * levels <= budget or max(counts) <= 32:
            return spacing, coarsening
        coarsening *= 1.1


def _usual_spacing(survey: Survey, coarsening: float, axis: int, span: float) -> float:
    """On the globe a round number of degrees; elsewhere one that reaches both ends."""
    spacing = coarsening * float(survey.finest[axis])
    if survey.is_globe and axis < 2:
        return float(ROUND_DEGREES[max(int(ROUND_DEGREES.searchsorted(spacing * (1 + 1e-9))) - 1, 0)])
    return span / math.ceil(span / spacing * (1 - 1e-9)) if span else spacing


def _count(name: str, low: float, high: float, spacing: float) -> float:
    """A circle of longitude does not repeat its start."""
    steps = float(np.floor((high - low) / spacing * (1 + 1e-12)))
    return steps + (name != "longitude" or steps * spacing < 360 - 1e-9)


def _line(low: float, high: float, spacing: float, count: int) -> np.ndarray:
    return _tidied(low + spacing * np.arange(count), ROUND_OFF * max(abs(low), abs(high))).clip(low, high)


def _tidied(values: np.ndarray, noise: np.ndarray | float) -> np.ndarray:
    """0.3 for 0.30000000000000004, so that a user can select it."""
    return np.where(np.abs(values - values.round(6)) <= noise, values.round(6) + 0, values)
