from libc.stdint cimport int8_t, int32_t, int64_t, intptr_t
from libc.string cimport memcpy

import numpy as np

cdef extern from "p4est_shim.h" nogil:
    enum: P4EST_DIM, P4EST_FACES, P4EST_HALF, P4EST_CHILDREN, P4EST_ROOT_LEN, SC_LP_ERROR
    ctypedef enum p4est_connect_type_t:
        P4EST_CONNECT_FACE
        P4EST_CONNECT_FULL
    ctypedef struct sc_MPI_Comm:
        pass
    ctypedef struct sc_array_t:
        size_t elem_count
        char* array
    ctypedef struct junctions_t:
        int32_t count
        const int32_t* of_tree
        const int32_t* offset
        const int32_t* tree
        const int8_t* place
    ctypedef struct p4est_connectivity_t:
        pass
    ctypedef struct p4est_quadrant_t:
        int8_t level
        int mark "p.user_int"
        int32_t ghost_tree "p.piggy3.which_tree"
        int32_t ghost_number "p.piggy3.local_num"
    ctypedef struct p4est_tree_t:
        sc_array_t quadrants
    ctypedef struct p4est_t:
        int mpirank
        int32_t first_local_tree, last_local_tree, local_num_quadrants
        int64_t global_num_quadrants
        int64_t* global_first_quadrant
        sc_array_t* trees
    ctypedef struct p4est_ghost_t:
        sc_array_t ghosts
    ctypedef struct p4est_mesh_t:
        int* ghost_to_proc
        int32_t* quad_to_quad
        int8_t* quad_to_face
        sc_array_t* quad_to_half
    ctypedef struct p4est_lnodes_t:
        int vnodes
        int32_t* element_nodes
        void* face_code
        sc_array_t* sharers
    ctypedef struct p4est_lnodes_rank_t:
        int rank
        sc_array_t shared_nodes

    int p4est_package_id
    sc_MPI_Comm communicator(intptr_t)
    int32_t quadrant_coordinate(const p4est_quadrant_t*, int)
    p4est_connectivity_t* connectivity_new(int32_t, const int32_t*, const int8_t*, junctions_t, junctions_t)
    void sc_set_log_defaults(void*, void*, int)
    void p4est_init(void*, int)
    void p4est_connectivity_destroy(p4est_connectivity_t*)
    p4est_t* p4est_new_ext(sc_MPI_Comm, p4est_connectivity_t*, int32_t, int, int, size_t, void*, void*)
    void p4est_destroy(p4est_t*)
    p4est_t* p4est_copy(p4est_t*, int)
    void p4est_refine(p4est_t*, int, int (*)(p4est_t*, int32_t, p4est_quadrant_t*) noexcept nogil,
                      void (*)(p4est_t*, int32_t, p4est_quadrant_t*) noexcept nogil)
    void p4est_coarsen(p4est_t*, int, int (*)(p4est_t*, int32_t, p4est_quadrant_t**) noexcept nogil,
                       void (*)(p4est_t*, int32_t, p4est_quadrant_t*) noexcept nogil)
    void p4est_balance(p4est_t*, p4est_connect_type_t, void*)
    void p4est_partition(p4est_t*, int, void*)
    p4est_ghost_t* p4est_ghost_new(p4est_t*, p4est_connect_type_t)
    void p4est_ghost_destroy(p4est_ghost_t*)
    p4est_mesh_t* p4est_mesh_new(p4est_t*, p4est_ghost_t*, p4est_connect_type_t)
    void p4est_mesh_destroy(p4est_mesh_t*)
    p4est_lnodes_t* p4est_lnodes_new(p4est_t*, p4est_ghost_t*, int)
    void p4est_lnodes_destroy(p4est_lnodes_t*)

if p4est_package_id < 0:
    sc_set_log_defaults(NULL, NULL, SC_LP_ERROR)
    p4est_init(NULL, SC_LP_ERROR)


cdef copy_to_numpy(const void* source, shape, dtype):
    values = np.empty(shape, dtype)
    memcpy(<void*><intptr_t>values.ctypes.data, source, values.nbytes)
    return values


cdef junctions_t junctions(arrays):
    cdef const int32_t[::1] of_tree = arrays[0]
    cdef const int32_t[::1] offset = arrays[1]
    cdef const int32_t[::1] tree = arrays[2]
    cdef const int8_t[::1] place = arrays[3]
    return junctions_t(len(offset) - 1, &of_tree[0], &offset[0], &tree[0], &place[0])


cdef int should_refine(p4est_t* forest, int32_t tree, p4est_quadrant_t* quadrant) noexcept nogil:
    return quadrant.mark > 0


cdef int should_coarsen(p4est_t* forest, int32_t tree, p4est_quadrant_t** family) noexcept nogil:
    cdef int child
    for child in range(P4EST_CHILDREN):
        if family[child].mark >= 0:
            return False
    return True


cdef void unmark(p4est_t* forest, int32_t tree, p4est_quadrant_t* quadrant) noexcept nogil:
    quadrant.mark = 0


cdef class Connectivity:
    """A connectivity says how the trees meet. The arguments are p4est's tables."""
    cdef p4est_connectivity_t* tables

    def __init__(self, const int32_t[:, ::1] neighbour, const int8_t[:, ::1] face, edges, corners):
        self.tables = connectivity_new(len(neighbour), &neighbour[0, 0], &face[0, 0], junctions(edges),
                                       junctions(corners))

    def __dealloc__(self):
        if self.tables:
            p4est_connectivity_destroy(self.tables)

    def forest(self, comm, int level):
        """Refine every tree to `level`, and partition the leaves evenly between the ranks of `comm`."""
        return wrap_forest(self, p4est_new_ext(communicator(comm.handle), self.tables, 0, level, True, 0, NULL, NULL))


cdef Forest wrap_forest(Connectivity connectivity, p4est_t* forest):
    cdef Forest result = Forest.__new__(Forest)
    result.connectivity = connectivity
    result.forest = forest
    return result


cdef class Forest:
    """A forest holds the leaves of the trees, which are the elements. Every rank must call each method but `levels`."""
    cdef Connectivity connectivity
    cdef p4est_t* forest
    cdef p4est_ghost_t* ghost

    def __dealloc__(self):
        if self.ghost:
            p4est_ghost_destroy(self.ghost)
        if self.forest:
            p4est_destroy(self.forest)

    @property
    def total(self):
        return self.forest.global_num_quadrants

    @property
    def first(self):
        return self.forest.global_first_quadrant[self.forest.mpirank]

    cdef leaves(self):
        """Return the address and the tree of each of this rank's elements."""
        cdef intptr_t[::1] address = np.empty(self.forest.local_num_quadrants, np.intp)
        cdef int32_t[::1] tree = np.empty(self.forest.local_num_quadrants, np.int32)
        cdef p4est_tree_t* trees = <p4est_tree_t*>self.forest.trees.array
        cdef size_t place
        cdef size_t i = 0
        cdef int current
        for current in range(max(self.forest.first_local_tree, 0), self.forest.last_local_tree + 1):
            for place in range(trees[current].quadrants.elem_count):
                address[i] = <intptr_t>(<p4est_quadrant_t*>trees[current].quadrants.array + place)
                tree[i] = current
                i += 1
        return address.base, tree.base

    def levels(self):
        """Return the level of each of this rank's elements."""
        cdef const intptr_t[::1] address = self.leaves()[0]
        cdef int8_t[::1] level = np.empty(len(address), np.int8)
        cdef Py_ssize_t i
        for i in range(len(address)):
            level[i] = (<p4est_quadrant_t*>address[i]).level
        return level.base

    def adapted(self, const int8_t[::1] marks):
        """Return an adapted copy of the forest, on the same partition.

        Elements marked 1 are refined and whole families marked -1 coarsened, as far as the 2:1 balance allows.
        """
        cdef Forest result = wrap_forest(self.connectivity, p4est_copy(self.forest, False))
        cdef const intptr_t[::1] address = result.leaves()[0]
        cdef Py_ssize_t i
        for i in range(len(address)):
            (<p4est_quadrant_t*>address[i]).mark = marks[i]
        p4est_refine(result.forest, False, should_refine, unmark)
        p4est_coarsen(result.forest, False, should_coarsen, unmark)
        p4est_balance(result.forest, P4EST_CONNECT_FULL, NULL)
        return result

    def partition(self):
        """Balance the load. Each family stays on one rank, so that coarsening does not depend on the partition."""
        p4est_partition(self.forest, True, NULL)

    cdef p4est_ghost_t* ghosts(self):
        if not self.ghost:
            self.ghost = p4est_ghost_new(self.forest, P4EST_CONNECT_FULL)
        return self.ghost

    def elements(self):
        """Return the tables that describe this rank's part of the mesh.

        The first five cover its elements and then its ghosts: tree, level, origin, global number and owner. The rest
        cover its own elements: p4est's neighbour and code across each face, and the table of finer neighbours.
        """
        cdef p4est_mesh_t* mesh = p4est_mesh_new(self.forest, self.ghosts(), P4EST_CONNECT_FACE)
        cdef int owned = self.forest.local_num_quadrants
        cdef int count = owned + self.ghost.ghosts.elem_count
        addresses, trees = self.leaves()
        cdef const intptr_t[::1] address = addresses
        cdef int32_t[::1] tree = np.resize(trees, count)
        cdef int32_t[::1] owner = np.full(count, self.forest.mpirank, np.int32)
        cdef int8_t[::1] level = np.empty(count, np.int8)
        cdef int64_t[::1] number = self.first + np.arange(count, dtype=np.int64)
        cdef double[:, ::1] origin = np.empty((count, P4EST_DIM))
        cdef const p4est_quadrant_t* quadrant
        cdef int i, d
        for i in range(count):
            if i < owned:
                quadrant = <p4est_quadrant_t*>address[i]
            else:
                quadrant = <p4est_quadrant_t*>self.ghost.ghosts.array + (i - owned)
                tree[i] = quadrant.ghost_tree
                owner[i] = mesh.ghost_to_proc[i - owned]
                number[i] = self.forest.global_first_quadrant[owner[i]] + quadrant.ghost_number
            level[i] = quadrant.level
            for d in range(P4EST_DIM):
                origin[i, d] = quadrant_coordinate(quadrant, d) / <double>P4EST_ROOT_LEN
        neighbour = copy_to_numpy(mesh.quad_to_quad, (owned, P4EST_FACES), np.int32)
        code = copy_to_numpy(mesh.quad_to_face, (owned, P4EST_FACES), np.int8)
        finer = copy_to_numpy(mesh.quad_to_half.array, (mesh.quad_to_half.elem_count, P4EST_HALF), np.int32)
        p4est_mesh_destroy(mesh)
        return tree.base, level.base, origin.base, number.base, owner.base, neighbour, code, finer

    def nodes(self, int degree):
        """Number the Lobatto nodes on this rank as a continuous space does.

        Return the number (element, node) of each node, which on a hanging face or edge is the parent's; the numbers
        that each other rank shares; and each element's code for its hanging faces and edges.
        """
        cdef p4est_lnodes_t* lnodes = p4est_lnodes_new(self.forest, self.ghosts(), degree)
        cdef p4est_lnodes_rank_t* sharer
        cdef size_t i
        numbers = copy_to_numpy(lnodes.element_nodes, (self.forest.local_num_quadrants, lnodes.vnodes), np.int32)
        code_type = np.int8 if P4EST_DIM == 2 else np.int16
        codes = copy_to_numpy(lnodes.face_code, self.forest.local_num_quadrants, code_type)
        shared = {}
        for i in range(lnodes.sharers.elem_count):
            sharer = <p4est_lnodes_rank_t*>lnodes.sharers.array + i
            if sharer.rank != self.forest.mpirank:
                shared[sharer.rank] = copy_to_numpy(
                    sharer.shared_nodes.array, sharer.shared_nodes.elem_count, np.int32
                )
        p4est_lnodes_destroy(lnodes)
        return numbers, shared, codes
