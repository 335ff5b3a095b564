"""The time to simulate the Chile tsunami of 2010 with the real bathymetry and fault, from start to finish."""

from collections.abc import Iterator

from benchmarks.harness import SHARED, Measurement, run


def measure(rounds: int) -> Iterator[Measurement]:
    if not (SHARED / "data" / "chile2010").exists():
        print(f"chile is left out: it needs {SHARED / 'data' / 'chile2010'}")
        return
    yield Measurement("Chile 2010: seconds in all, on one core", run("chile2010")["wall_seconds"], maximum=120)
