"""This module binds p4est's forest of octrees, for meshes in three dimensions."""

include "p4est.pxi"
