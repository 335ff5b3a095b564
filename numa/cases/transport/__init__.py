"""This package holds the test cases of tracer transport."""
