"""Meshes: coarse trees, the forest that distributes them, and their geometry. Internal."""
