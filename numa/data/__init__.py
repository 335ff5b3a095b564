"""This package turns input files into functions of space and time: topography, faults, tides and parent models."""
