"""The flows on which methods are compared, each with the error of a run against a converged one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import numa
from benchmarks.harness import run

POINTS = np.random.default_rng(0).uniform(size=(100_000, 2))


@dataclass(frozen=True)
class ComparisonCase:
    """A flow on which methods are compared by their time to reach a given error."""

    case: str
    field: str
    unit: str
    points: np.ndarray  # spread evenly over the domain
    converged: tuple[str, ...]  # the overrides of the converged reference run
    mesh: Callable[[int], tuple[int, ...]]  # maps the number of elements in the first direction to mesh.elements
    intervals: tuple[int, ...]  # the numbers of node spacings in that direction, from the coarsest mesh to the finest
    indicator: tuple[str, ...]  # the overrides of an adaptive run
    implicit: tuple[str, ...]  # the values of time.implicit to compare
    goal: float  # the error at which times are compared

    def error(self, folder: str) -> float:
        """Return the root-mean-square difference from the reference at the final time."""
        return float(np.sqrt(np.mean((self._sample(folder) - self._reference) ** 2)))

    def _sample(self, folder: str) -> np.ndarray:
        return numa.open(folder).sample(self.field, self.points)

    @cached_property
    def _reference(self) -> np.ndarray:
        return run(self.case, *self.converged, read=lambda folder: {"values": self._sample(folder)})["values"]


GRAVITY_WAVES = ComparisonCase(
    "gravity_waves",
    "theta_perturbation",
    "K",
    POINTS * (300e3, 10e3),
    ("method.space=cg", "mesh.degree=8", "mesh.elements=100,3"),
    lambda count: (count, -(-count // 30)),
    (100, 150, 225, 340),
    ("amr.indicator=modal", "amr.threshold=3e-6"),
    ("vertical", "schur"),
    1e-5,
)
DENSITY_CURRENT = ComparisonCase(
    "density_current",
    "theta_perturbation",
    "K",
    POINTS * (25600, 6400),
    (
        *("method.space=cg", "method.stabilization=none", "mesh.degree=8", "mesh.elements=16,4"),
        *("amr.max_level=2", "amr.indicator=gradient", "amr.threshold=0.1", "amr.interval=20"),
    ),
    lambda count: (count, -(-count // 4)),
    (128, 192, 288),
    ("amr.indicator=gradient", "amr.threshold=2", "amr.interval=20"),
    ("schur",),
    0.1,
)
WILLIAMSON5 = ComparisonCase(
    "williamson5",
    "surface",
    "m",
    np.degrees([np.pi * (2 * POINTS[:, 0] - 1), np.arcsin(2 * POINTS[:, 1] - 1)]).T,
    ("method.space=cg", "mesh.degree=4", "mesh.elements=24"),
    lambda count: (count,),
    (16, 24, 40),
    ("amr.indicator=gradient", "amr.field=vorticity"),
    ("schur",),
    1.0,
)
