"""p4est's forest of quadtrees."""

include "p4est.pxi"
