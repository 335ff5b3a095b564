"""The one module that is built for any CPU, so that it can tell whether the others will run on this one."""

cdef extern from "cpu.h":
    const char* first_missing_feature()
    const char* all_features


def required_features():
    """The instruction sets that the kernels use."""
    return all_features.decode().split()


def missing_feature():
    """An instruction set that the kernels use and this CPU lacks, or an empty string."""
    return first_missing_feature().decode()
