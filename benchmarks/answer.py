"""The time that the density current takes to reach the accuracy of CM1's run at 50 m."""

from collections.abc import Iterator

from benchmarks.comparison_cases import DENSITY_CURRENT
from benchmarks.harness import Measurement, run

CM1_SECONDS = 56  # on one core of an AMD EPYC
CM1_ERROR = 0.033  # K, against CM1's own run at 25 m


def measure(rounds: int) -> Iterator[Measurement]:
    error = DENSITY_CURRENT.error
    runs = [run("density_current_fast", read=lambda folder: {"error": error(folder)}) for _ in range(rounds)]
    yield Measurement("density_current_fast: RMS error of theta, K", runs[0]["error"], maximum=CM1_ERROR)
    yield Measurement(
        "    seconds from start to exit", min(summary["process_seconds"] for summary in runs), maximum=CM1_SECONDS / 4
    )
