"""What is made from a run's output for use elsewhere: regular grids, tables, and the norms between two runs."""
