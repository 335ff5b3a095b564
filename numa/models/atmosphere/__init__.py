"""This package sets up the atmosphere, in a box, over terrain or in a spherical shell."""
