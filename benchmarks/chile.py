"""The tsunami of 2010 from the real relief and fault, from start to finish."""

from collections.abc import Iterator

from benchmarks.harness import SHARED, Figure, run


def measure(rounds: int) -> Iterator[Figure]:
    if not (SHARED / "data" / "chile2010").exists():
        return print(f"chile is left out: it needs {SHARED / 'data' / 'chile2010'}")
    yield Figure("Chile 2010: seconds in all, on one core", run("chile2010")["wall_seconds"], most=120)
