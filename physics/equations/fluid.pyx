"""This module names the kinds of boundary and imposes their viscous boundary conditions."""

from numa.cython_kernels.core.lanes cimport Strided, at, splat

BOUNDARIES = {"free_slip": FREE_SLIP, "no_slip": NO_SLIP, "open": OPEN, "forced": FORCED}


def tracer_names(count):
    """Return the field names of `count` passive tracers: tracer, tracer2, tracer3 and so on."""
    return ["tracer" if number == 1 else f"tracer{number}" for number in range(1, count + 1)]


cdef class Fluid(Equations):
    """This is the base class of equations whose gradient variables begin with the velocity."""

    cdef void boundary_gradient_variables(self, int kind, int count, Strided normal, lanes* potential) noexcept nogil:
        """Zero the normal velocity at a free-slip wall, and the whole velocity at a no-slip wall."""
        cdef int i, c
        for i in range(count):
            if kind == FREE_SLIP:
                remove_normal_part(self.components, 1, at(normal, i), potential)
            elif kind == NO_SLIP:
                for c in range(self.components):
                    potential[c] = splat(0)
            potential += self.diffused_variables

    cdef void boundary_diffusive_flux(self, int kind, int count, Strided normal, lanes* flux) noexcept nogil:
        """Let only momentum diffuse out, only through walls, and only its normal part at a free-slip wall."""
        cdef int i, c
        cdef lanes normal_stress
        for i in range(count):
            normal_stress = dot(self.components, at(normal, i), flux)
            for c in range(self.diffused_variables):
                if c >= self.components or kind == OPEN or kind == FORCED:
                    flux[c] = splat(0)
                elif kind == FREE_SLIP:
                    flux[c] = normal_stress * at(normal, i)[c]
            flux += self.diffused_variables
