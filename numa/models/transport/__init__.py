"""This package sets up the transport of tracers by a prescribed wind."""
