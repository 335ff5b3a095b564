"""This package sets up shallow water, on a plane or a sphere."""
