"""This package describes the shape of single elements: coordinates, metric terms and point location."""
