"""Post-processing of a run's output for use elsewhere: regular grids, CSV tables and norms between two runs."""
