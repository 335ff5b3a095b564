"""This package holds what every kernel builds on: vector lanes, arrays, contractions and the profiler."""
