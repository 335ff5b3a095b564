"""Holds the one `prefetch_queue`, which all kernels share because they share the cache."""
