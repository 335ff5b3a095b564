"""This package holds the test cases of shallow water."""
