"""Vectorised kernels, free of physics. Internal."""
