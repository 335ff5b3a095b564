"""This package holds the equation sets: their fluxes, boundary states and output fields."""
