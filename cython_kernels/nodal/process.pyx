"""The interface between the kernels and the processes, which add physics to a set of equations."""


cdef class ProcessKernel:
    """The vectorised part of a process. A subclass overrides the methods by which it acts.

    Its prescribed `data` are (node, value), and have been interpolated to the time of the stage.
    """

    cdef void subtract_source(self, NodeStates nodes, Strided data, Strided jacobian, double dt,
                              lanes* out) noexcept nogil:
        """Subtract J S from `out`, in each stage of a step of length `dt`."""

    cdef void add_boundary_flux(self, NodeStates inner, Strided data, Strided normal, lanes* out) noexcept nogil:
        """Add the outward flux times the area to `out`. `normal` holds the unit normal and then the area."""

    cdef void advance_column(self, ColumnContext column, int count, Strided aux, double dt, lanes* q) noexcept nogil:
        """Advance `count` nodes of a column over the time `dt`, in place, after a step.

        The nodes lie in levels above those of the ground. The elements of a column are passed from the top down.
        """


cdef class ProcessList:
    """A linked list of one or more `entries`, each a kernel and its data, which a sweep can walk without the GIL."""

    def __init__(self, entries):
        self.kernel, self.data = entries[0]
        self.rest = ProcessList(entries[1:]) if len(entries) > 1 else None

    cdef void subtract_sources(self, int batch, NodeStates nodes, Strided jacobian, double dt,
                               lanes* out) noexcept nogil:
        self.kernel.subtract_source(nodes, self.data.batches[batch], jacobian, dt, out)
        if self.rest is not None:
            self.rest.subtract_sources(batch, nodes, jacobian, dt, out)

    cdef void add_boundary_fluxes(self, int batch, NodeStates inner, Strided normal, lanes* out) noexcept nogil:
        self.kernel.add_boundary_flux(inner, self.data.batches[batch], normal, out)
        if self.rest is not None:
            self.rest.add_boundary_fluxes(batch, inner, normal, out)


cdef class StageForcing:
    """What a stage adds to the equations' own terms, in a step of length `dt`.

    `sources` and `boundary_fluxes` are lists of a kernel and its data, on the batches of elements and of boundary faces
    in turn. `exterior` holds the equations' data on the batches of boundary faces.
    """

    def __init__(self, sources, boundary_fluxes, Coefficients exterior):
        self.sources = ProcessList(sources) if sources else None
        self.boundary_fluxes = ProcessList(boundary_fluxes) if boundary_fluxes else None
        self.exterior = exterior
