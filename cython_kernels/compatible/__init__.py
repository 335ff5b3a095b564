"""This package holds the bilinear forms and the vertical remap of compatible finite elements."""
