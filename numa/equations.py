"""This public module offers `Law`, the base class of a user's own equations. Cython cimports from it too."""

from numa.physics.equations.law import Law

__all__ = ["Law"]
