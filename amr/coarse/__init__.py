"""This package holds the coarse meshes, whose elements are the roots of the refinement trees."""
