"""The hybridisable discontinuous Galerkin (HDG) method for advection, diffusion and Poisson's equation."""
