"""This public module declares what a user's own equations may cimport: `Law`, `lanes` and the functions below."""

from numa.cython_kernels.core.lanes cimport dot, lanes, less, splat, vabs, vexp, vlog, vmax, vmin, vpow, vsqrt, where
from numa.physics.equations.law cimport Law
