"""This package interpolates and smooths topography and bathymetry."""
