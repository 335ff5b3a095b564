"""The potential energy of a stack of layers, of water or of hydrostatic air, and its derivatives.

Each layer has a mass m and a content C = m c. Per area, the energy is the sum of C_k psi(s_k) + floor m_k, where

    s_k = start + gain (m_1 + ... + m_(k-1) + m_k / 2)    and    psi(s) = scale s^exponent.

In water the layers count from the bed up: m is a thickness, c a buoyancy, and s = psi the height of a layer's middle.
In air they count from the top down: c is theta, s the pressure, psi the Exner function times the heat capacity, and
floor the ground's geopotential. Heights have then been eliminated by the hydrostatic balance of each column.
"""

cimport cython

from numa.cython_kernels.lanes cimport lanes, less, splat, vabs, vexp, vexpm1, vlog, vlog1p, where
from numa.cython_kernels.storage cimport Array


@cython.final
cdef class Hamiltonian:
    """`start` and `floor` are given at the points of a quadrature with these `weights`. Masses and contents there are
    per area of the reference element, which `thinning`, or 1 / J, makes true ones.

    If the `buoyancies` of the layers are given, the contents are not free but those multiples of the masses.
    """
    cdef const double[::1] weights, buoyancies
    cdef Array thinning, start, floor, sums
    cdef double gain, scale, exponent
    cdef bint thermal

    def __init__(self, weights, Array thinning, Array start, Array floor, double gain, double scale, double exponent,
                 buoyancies):
        self.weights = weights
        self.thinning = thinning
        self.start = start
        self.floor = floor
        self.gain = gain
        self.scale = scale
        self.exponent = exponent
        self.thermal = buoyancies is None
        self.buoyancies = weights if self.thermal else buoyancies
        self.sums = Array(2, 1, len(weights))

    def derive(self, list old_masses, list masses, list old_contents, list contents, list by_mass, list by_content):
        """The derivatives by each layer's mass and content, times the weights, between an old state and a new one.

        Their products with the changes add up to the change of energy exactly.
        """
        cdef int batch, layer
        for batch in range(len(self.start.values)):
            self.begin(batch, self.start)
            for layer in range(len(masses)):
                self.descend(batch, layer, old_masses[layer], masses[layer], old_contents[layer], contents[layer],
                             by_mass[layer], by_content[layer])
            self.begin(batch, self.floor)
            for layer in reversed(range(len(masses))):
                self.climb(batch, layer, by_mass[layer], by_content[layer])

    cdef void begin(self, int batch, Array first) noexcept nogil:
        cdef int i
        for i in range(first.width):
            self.sums.batch(0)[i] = self.sums.batch(1)[i] = first.batch(batch)[i]

    cdef void descend(self, int batch, int layer, Array old_mass, Array mass, Array old_content, Array content,
                      Array by_mass, Array by_content) noexcept nogil:
        """Leaves gain C dpsi/ds in `by_mass`: in air, the layer's thickness in geopotential."""
        cdef lanes* before = self.sums.batch(0)
        cdef lanes* after = self.sums.batch(1)
        cdef lanes half, old, new, held, psi, slope, change, growth
        cdef double share = 1 if self.thermal else self.buoyancies[layer]
        cdef Py_ssize_t i, at = batch * mass.width
        for i in range(mass.width):
            half = 0.5 * self.gain * self.thinning.data[at + i]
            old = before[i] + half * old_mass.data[at + i]
            new = after[i] + half * mass.data[at + i]
            before[i] = old + half * old_mass.data[at + i]
            after[i] = new + half * mass.data[at + i]
            held = share * half * (old_content.data[at + i] + content.data[at + i])
            if self.exponent == 1:
                psi = 0.5 * self.scale * (old + new)
                slope = splat(self.scale)
            else:
                psi = self.scale * vexp(self.exponent * vlog(old))
                change = new - old
                growth = vexpm1(self.exponent * vlog1p(change / old))
                slope = psi * where(less(vabs(change), 1e-100 * old), splat(self.exponent) / old, growth / change)
                psi = psi + 0.5 * psi * growth
            by_content.data[at + i] = self.weights[i] * psi
            by_mass.data[at + i] = held * slope

    cdef void climb(self, int batch, int layer, Array by_mass, Array by_content) noexcept nogil:
        cdef lanes* potential = self.sums.data
        cdef lanes thickness
        cdef double share = 0 if self.thermal else self.buoyancies[layer]
        cdef Py_ssize_t i, at = batch * by_mass.width
        for i in range(by_mass.width):
            thickness = by_mass.data[at + i]
            by_mass.data[at + i] = self.weights[i] * (potential[i] + 0.5 * thickness) + share * by_content.data[at + i]
            potential[i] += thickness
