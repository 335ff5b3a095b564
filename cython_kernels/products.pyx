"""Whole arrays, multiplied node by node. `weights` have a width of 1."""

from numa.cython_kernels.lanes cimport lanes, splat
from numa.cython_kernels.storage cimport Array


def scale(Array weights, Array values, Array out):
    """out = weights * values."""
    cdef Py_ssize_t i, v, width = out.width
    for i in range(len(out.values) * out.nodes):
        for v in range(i * width, (i + 1) * width):
            out.data[v] = weights.data[i] * values.data[v]


def accumulate(double factor, Array weights, Array values, Array out):
    """out += factor * weights * values."""
    cdef Py_ssize_t i, v, width = out.width
    for i in range(len(out.values) * out.nodes):
        for v in range(i * width, (i + 1) * width):
            out.data[v] += factor * weights.data[i] * values.data[v]


def dilute(Array weights, Array values, Array out):
    """out = values / (1 + weights)."""
    cdef Py_ssize_t i, v, width = out.width
    cdef lanes share
    for i in range(len(out.values) * out.nodes):
        share = splat(1) / (1.0 + weights.data[i])
        for v in range(i * width, (i + 1) * width):
            out.data[v] = share * values.data[v]


def blend(Array weights, Array values, Array out):
    """out += weights * (values - out)."""
    cdef Py_ssize_t i, v, width = out.width
    for i in range(len(out.values) * out.nodes):
        for v in range(i * width, (i + 1) * width):
            out.data[v] += weights.data[i] * (values.data[v] - out.data[v])
