"""Continuous and discontinuous Galerkin methods for the atmosphere and ocean."""
