"""Products of whole arrays, node by node. The `weights` have a width of 1, and act on every component."""

from numa.cython_kernels.core.lanes cimport lanes, splat
from numa.cython_kernels.core.storage cimport Array


def scale(Array weights, Array values, Array out):
    """Set out = weights * values."""
    cdef Py_ssize_t width = out.width
    cdef Py_ssize_t i, v
    for i in range(len(out.values) * out.nodes):
        for v in range(i * width, (i + 1) * width):
            out.data[v] = weights.data[i] * values.data[v]


def add_product(double factor, Array weights, Array values, Array out):
    """Add factor * weights * values to `out`."""
    cdef Py_ssize_t width = out.width
    cdef Py_ssize_t i, v
    for i in range(len(out.values) * out.nodes):
        for v in range(i * width, (i + 1) * width):
            out.data[v] += factor * weights.data[i] * values.data[v]


def divide_by_one_plus(Array weights, Array values, Array out):
    """Set out = values / (1 + weights)."""
    cdef Py_ssize_t width = out.width
    cdef Py_ssize_t i, v
    cdef lanes reciprocal
    for i in range(len(out.values) * out.nodes):
        reciprocal = splat(1) / (1.0 + weights.data[i])
        for v in range(i * width, (i + 1) * width):
            out.data[v] = reciprocal * values.data[v]


def blend(Array weights, Array values, Array out):
    """Move `out` towards `values`: out += weights * (values - out)."""
    cdef Py_ssize_t width = out.width
    cdef Py_ssize_t i, v
    for i in range(len(out.values) * out.nodes):
        for v in range(i * width, (i + 1) * width):
            out.data[v] += weights.data[i] * (values.data[v] - out.data[v])
