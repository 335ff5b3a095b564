"""p4est's forest of octrees."""

include "p4est.pxi"
