"""This module binds p4est's forest of quadtrees, for meshes in two dimensions."""

include "p4est.pxi"
