"""This module differentiates the potential energy of a stack of layers, of water or of hydrostatic air.

Each layer has a mass m and a content C = m c. Per unit area, the energy is the sum of C_k psi(s_k) + phi m_k, where

    s_k = s_0 + ds_dm (m_1 + ... + m_(k-1) + m_k / 2)    and    psi(s) = scale s^exponent.

In water the layers count from the bed up: m is a thickness, c a buoyancy, and s = psi the height of a layer's middle.
In air they count from the top down: c is theta, s the pressure, psi the Exner function times the heat capacity, and phi
the ground's geopotential. Heights have then been eliminated by the hydrostatic balance of each column.
"""

cimport cython

from numa.cython_kernels.core.lanes cimport lanes, less, splat, vabs, vexp, vexpm1, vlog, vlog1p, where
from numa.cython_kernels.core.storage cimport Array


@cython.final
cdef class Hamiltonian:
    """This evaluates the potential energy's derivatives at the points of a quadrature rule with these `weights`.

    `s_0` and `ground_geopotential` (phi) are given at those points. Masses and contents there are per unit area of the
    reference element, and `inverse_jacobian` converts them to true ones.

    If the `buoyancies` of the layers are given, the contents are not independent, but are those multiples of the
    masses.
    """
    cdef const double[::1] weights, buoyancies
    cdef Array inverse_jacobian, s_0, ground_geopotential, running_sums
    cdef double ds_dm, scale, exponent
    cdef bint thermal

    def __init__(self, weights, Array inverse_jacobian, Array s_0, Array ground_geopotential, double ds_dm,
                 double scale, double exponent, buoyancies):
        self.weights = weights
        self.inverse_jacobian = inverse_jacobian
        self.s_0 = s_0
        self.ground_geopotential = ground_geopotential
        self.ds_dm = ds_dm
        self.scale = scale
        self.exponent = exponent
        self.thermal = buoyancies is None
        self.buoyancies = weights if self.thermal else buoyancies
        self.running_sums = Array(2, 1, len(weights))

    def discrete_gradient(self, list old_masses, list masses, list old_contents, list contents, list dh_dmass,
                          list dh_dcontent):
        """Write the discrete gradient of the energy between an old state and a new one, times the weights.

        Each list has one array for each layer. The products of the derivatives `dh_dmass` and `dh_dcontent` with the
        changes of mass and content add up to the change of energy exactly.
        """
        cdef int batch, layer
        for batch in range(len(self.s_0.values)):
            self.reset_sums(batch, self.s_0)
            for layer in range(len(masses)):
                self.forward_pass(
                    batch,
                    layer,
                    old_masses[layer],
                    masses[layer],
                    old_contents[layer],
                    contents[layer],
                    dh_dmass[layer],
                    dh_dcontent[layer],
                )
            self.reset_sums(batch, self.ground_geopotential)
            for layer in reversed(range(len(masses))):
                self.backward_pass(batch, layer, dh_dmass[layer], dh_dcontent[layer])

    cdef void reset_sums(self, int batch, Array initial) noexcept nogil:
        """Set the running sums over the layers, of the old state and of the new, to `initial`."""
        cdef int i
        for i in range(initial.width):
            self.running_sums.batch(0)[i] = self.running_sums.batch(1)[i] = initial.batch(batch)[i]

    cdef void forward_pass(self, int batch, int layer, Array old_mass, Array mass, Array old_content, Array content,
                           Array dh_dmass, Array dh_dcontent) noexcept nogil:
        """Advance s through one layer and write its dH/dC, in the pass from the first layer to the last.

        This leaves ds_dm C dpsi/ds in `dh_dmass`, which in air is the layer's thickness in geopotential.
        """
        cdef lanes* old_sum = self.running_sums.batch(0)
        cdef lanes* new_sum = self.running_sums.batch(1)
        cdef lanes half_ds_dm, old_s, new_s, mean_content, psi, dpsi_ds, change, relative_change
        cdef double content_factor = 1 if self.thermal else self.buoyancies[layer]
        cdef Py_ssize_t offset = batch * mass.width
        cdef Py_ssize_t i
        for i in range(mass.width):
            half_ds_dm = 0.5 * self.ds_dm * self.inverse_jacobian.data[offset + i]
            old_s = old_sum[i] + half_ds_dm * old_mass.data[offset + i]
            new_s = new_sum[i] + half_ds_dm * mass.data[offset + i]
            old_sum[i] = old_s + half_ds_dm * old_mass.data[offset + i]
            new_sum[i] = new_s + half_ds_dm * mass.data[offset + i]
            mean_content = content_factor * half_ds_dm * (old_content.data[offset + i] + content.data[offset + i])
            if self.exponent == 1:
                psi = 0.5 * self.scale * (old_s + new_s)
                dpsi_ds = splat(self.scale)
            else:
                psi = self.scale * vexp(self.exponent * vlog(old_s))
                change = new_s - old_s
                relative_change = vexpm1(self.exponent * vlog1p(change / old_s))
                dpsi_ds = psi * where(
                    less(vabs(change), 1e-100 * old_s), splat(self.exponent) / old_s, relative_change / change
                )
                psi = psi + 0.5 * psi * relative_change
            dh_dcontent.data[offset + i] = self.weights[i] * psi
            dh_dmass.data[offset + i] = mean_content * dpsi_ds

    cdef void backward_pass(self, int batch, int layer, Array dh_dmass, Array dh_dcontent) noexcept nogil:
        """Complete one layer's dH/dm by summing the thicknesses, in the pass from the last layer to the first."""
        cdef lanes* geopotential = self.running_sums.data
        cdef lanes thickness
        cdef double buoyancy = 0 if self.thermal else self.buoyancies[layer]
        cdef Py_ssize_t offset = batch * dh_dmass.width
        cdef Py_ssize_t i
        for i in range(dh_dmass.width):
            thickness = dh_dmass.data[offset + i]
            dh_dmass.data[offset + i] = (
                self.weights[i] * (geopotential[i] + 0.5 * thickness) + buoyancy * dh_dcontent.data[offset + i]
            )
            geopotential[i] += thickness
