"""This package resolves a run's settings, assembles its model and advances it."""
