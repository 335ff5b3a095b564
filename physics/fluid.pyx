"""The kinds of boundary, and what they mean to viscosity."""

from numa.cython_kernels.lanes cimport Strided, at, splat

BOUNDARIES = {"free_slip": FREE_SLIP, "no_slip": NO_SLIP, "open": OPEN, "forced": FORCED}


def tracer_names(count):
    return ["tracer" + str(number + 1) * bool(number) for number in range(count)]


cdef class Fluid(Equations):
    """Equations whose velocity is the first of their diffused potentials."""

    cdef void boundary_potential(self, int kind, int count, Strided normal, lanes* potential) noexcept nogil:
        cdef int i, c
        for i in range(count):
            if kind == FREE_SLIP:
                remove_normal_part(self.components, 1, at(normal, i), potential)
            elif kind == NO_SLIP:
                for c in range(self.components):
                    potential[c] = splat(0)
            potential += self.diffused

    cdef void boundary_diffusive_flux(self, int kind, int count, Strided normal, lanes* flux) noexcept nogil:
        """Only momentum diffuses out, only through walls, and only its normal part where the flow slips."""
        cdef int i, c
        cdef lanes part
        for i in range(count):
            part = dot(self.components, at(normal, i), flux)
            for c in range(self.diffused):
                if c >= self.components or kind == OPEN or kind == FORCED:
                    flux[c] = splat(0)
                elif kind == FREE_SLIP:
                    flux[c] = part * at(normal, i)[c]
            flux += self.diffused
