"""This package holds the compressible Euler equations of dry and moist air."""
