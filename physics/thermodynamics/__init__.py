"""This package holds the physical constants and the thermodynamics of dry and moist air."""
