"""This internal package holds the pointwise equations and closures, which know nothing of the mesh or the degree."""
