"""The time that the density current takes to reach the accuracy of CM1's run at 50 m."""

from collections.abc import Iterator

from benchmarks.contests import DENSITY_CURRENT
from benchmarks.harness import Figure, run

CM1_SECONDS = 56
CM1_ERROR = 0.033  # on one core of an AMD EPYC; K, against its own run at 25 m


def measure(rounds: int) -> Iterator[Figure]:
    error = DENSITY_CURRENT.error
    runs = [run("density_current_fast", read=lambda folder: {"error": error(folder)}) for _ in range(rounds)]
    yield Figure("density_current_fast: RMS error of theta, K", runs[0]["error"], most=CM1_ERROR)
    yield Figure("    seconds from start to exit", min(one["process_seconds"] for one in runs), most=CM1_SECONDS / 4)
