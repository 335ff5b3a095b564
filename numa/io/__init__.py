"""This package reads input files (namelists, meshes, topography, soundings, time series) and writes output files."""
