"""Pointwise equations and closures, which know no mesh and no degree. Internal."""
