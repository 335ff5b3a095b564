"""Adaptive mesh refinement (AMR): decides where and when the mesh changes. This package is internal."""
