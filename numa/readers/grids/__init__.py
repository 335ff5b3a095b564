"""This package reads gridded and scattered heights."""
