"""This package holds what the families of finite elements share."""
