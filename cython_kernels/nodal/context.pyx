"""The declaration of all that a CG or DG kernel may know about the mesh and the method."""


cdef class KernelContext:
    """Every nodal kernel is constructed from a context, and reads nothing else of the model.

    `basis` holds the state and `quadrature` the integrals. A column has `layers` elements, in consecutive batches.
    `continuous` is true for CG. The subclass that builds these from a mesh implements the methods.
    """

    def __init__(self, Equations equations, NodalGrid grid, FaceSchedule faces, basis, quadrature, int layers,
                 bint continuous):
        self.equations = equations
        self.grid = grid
        self.faces = faces
        self.basis = basis
        self.quadrature = quadrature
        self.layers = layers
        self.continuous = continuous

    cpdef Array array(self, int nodes, int width):
        """Allocate an array that direct stiffness summation can act on."""
        raise NotImplementedError

    cpdef GatherScatter gather_scatter(self, Array values):
        """Return CG's gather-scatter (direct stiffness summation) for `values`, or None for DG."""
        raise NotImplementedError

    cpdef HangingFaceCorrection hanging_face_correction(self):
        """Return CG's summation-by-parts correction on hanging faces, or None where none is needed."""
        raise NotImplementedError

    cpdef face_node_tables(self, int points):
        """Return the tables (table, face node) that read faces from elements with `points` nodes per direction."""
        raise NotImplementedError

    cpdef flux_tables(self):
        """Return the tables that read faces from a contravariant flux at the quadrature nodes."""
        raise NotImplementedError

    cpdef result_tables(self, bint two_sided):
        """Return the tables that read the faces' results, which differ between the sides if `two_sided`."""
        raise NotImplementedError
