"""This package computes the displacement of the sea bed by an earthquake."""
