"""This package reads atmospheric soundings."""
