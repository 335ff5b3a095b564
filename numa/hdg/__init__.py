"""The hybridisable discontinuous Galerkin method for advection, diffusion and Poisson's equation."""
