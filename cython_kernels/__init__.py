"""The compiled kernels, which are vectorised across elements. This package is internal."""

from numa.cython_kernels.core.cpu import missing_feature


class UnsupportedProcessorError(ImportError):
    """The kernels were built for an instruction set that this CPU lacks, so they would crash if loaded."""


_feature = missing_feature()
if _feature:
    raise UnsupportedProcessorError(
        f"numa was built for a CPU with {_feature}, which this one lacks; install it again on this machine, "
        "or for any CPU with NUMA_ARCH=portable"
    )
