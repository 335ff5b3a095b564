"""This package holds the test cases of the atmosphere."""
