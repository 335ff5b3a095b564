"""Checks whether the other kernels can run on this CPU. This module alone is built to run on any CPU."""

cdef extern from "cpu.h":
    const char* first_missing_feature()
    const char* all_features


def required_features():
    """Return the names of the instruction sets that the kernels use."""
    return all_features.decode().split()


def missing_feature():
    """Return an instruction set that the kernels use and this CPU lacks, or an empty string."""
    return first_missing_feature().decode()
