"""Vectorised kernels, free of physics. Internal."""

from numa.cython_kernels.cpu import missing_feature


class UnsupportedProcessorError(ImportError):
    """Loading the kernels would end in an illegal instruction."""


if _feature := missing_feature():
    raise UnsupportedProcessorError(
        f"numa was built for a CPU with {_feature}, which this one lacks; install it again on this machine, "
        "or for any CPU with NUMA_ARCH=portable"
    )
