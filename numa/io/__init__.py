"""Input files and output files."""
