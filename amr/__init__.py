"""This internal package holds the meshes: coarse trees, the forest that refines and distributes them, and geometry."""
