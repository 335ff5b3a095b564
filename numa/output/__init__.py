"""This package writes a run's output folder, and reads it again."""
