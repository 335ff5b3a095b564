"""This package holds the filter, the limiters, diffusion and the subgrid-scale closures."""
