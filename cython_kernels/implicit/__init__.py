"""This package holds the linear operators of the fast waves, which IMEX schemes invert."""
