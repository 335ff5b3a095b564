"""Holds the one list of `wishes` that all kernels share, as they share the cache."""
