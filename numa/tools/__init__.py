"""This package holds what works on whole runs: plots, exports, dispersion analysis, training and scaling."""
