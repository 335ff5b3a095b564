"""This package lists what each family of numerical methods accepts, and builds its model."""
