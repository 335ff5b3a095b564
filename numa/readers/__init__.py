"""This package reads input files. It knows their formats and nothing of the models."""
