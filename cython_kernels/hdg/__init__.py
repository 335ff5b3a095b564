"""This package holds the element operators of the hybridisable DG method."""
