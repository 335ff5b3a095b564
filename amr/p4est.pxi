from libc.stdint cimport int8_t, int32_t, int64_t, intptr_t
from libc.string cimport memcpy

import numpy as np

cdef extern from "p4est_shim.h" nogil:
    enum: P4EST_DIM, P4EST_FACES, P4EST_ROOT_LEN, SC_LP_ERROR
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
    ctypedef struct p4est_lnodes_t:
        int vnodes
        int32_t* element_nodes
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
    p4est_ghost_t* p4est_ghost_new(p4est_t*, p4est_connect_type_t)
    void p4est_ghost_destroy(p4est_ghost_t*)
    p4est_mesh_t* p4est_mesh_new(p4est_t*, p4est_ghost_t*, p4est_connect_type_t)
    void p4est_mesh_destroy(p4est_mesh_t*)
    p4est_lnodes_t* p4est_lnodes_new(p4est_t*, p4est_ghost_t*, int)
    void p4est_lnodes_destroy(p4est_lnodes_t*)

if p4est_package_id < 0:
    sc_set_log_defaults(NULL, NULL, SC_LP_ERROR)
    p4est_init(NULL, SC_LP_ERROR)


cdef copied(const void* source, shape, dtype):
    values = np.empty(shape, dtype)
    memcpy(<void*><intptr_t>values.ctypes.data, source, values.nbytes)
    return values


cdef junctions_t junctions(arrays):
    cdef const int32_t[::1] of_tree = arrays[0], offset = arrays[1], tree = arrays[2]
    cdef const int8_t[::1] place = arrays[3]
    return junctions_t(len(offset) - 1, &of_tree[0], &offset[0], &tree[0], &place[0])


cdef class Forest:
    """Every tree refined to `level`, shared evenly between the ranks of `comm`. The arguments are p4est's tables."""
    cdef p4est_connectivity_t* connectivity
    cdef p4est_t* forest
    cdef p4est_ghost_t* ghost
    cdef object comm

    def __init__(self, comm, const int32_t[:, ::1] neighbour, const int8_t[:, ::1] face, edges, corners, int level):
        self.comm = comm
        self.connectivity = connectivity_new(len(neighbour), &neighbour[0, 0], &face[0, 0], junctions(edges),
                                             junctions(corners))
        self.forest = p4est_new_ext(communicator(comm.handle), self.connectivity, 0, level, True, 0, NULL, NULL)
        self.ghost = p4est_ghost_new(self.forest, P4EST_CONNECT_FULL)

    def __dealloc__(self):
        if self.ghost:
            p4est_ghost_destroy(self.ghost)
            p4est_destroy(self.forest)
            p4est_connectivity_destroy(self.connectivity)

    @property
    def total(self):
        return self.forest.global_num_quadrants

    @property
    def first(self):
        return self.forest.global_first_quadrant[self.forest.mpirank]

    def elements(self):
        """For this rank's elements and then its ghosts: tree, level, origin, global number and owner.
        For its own: p4est's neighbour and face code across each face."""
        cdef int owned = self.forest.local_num_quadrants, count = owned + self.ghost.ghosts.elem_count
        cdef int32_t[::1] tree = np.empty(count, np.int32), owner = np.full(count, self.forest.mpirank, np.int32)
        cdef int8_t[::1] level = np.empty(count, np.int8)
        cdef int64_t[::1] number = self.first + np.arange(count, dtype=np.int64)
        cdef double[:, ::1] origin = np.empty((count, P4EST_DIM))
        cdef p4est_mesh_t* mesh = p4est_mesh_new(self.forest, self.ghost, P4EST_CONNECT_FACE)
        cdef p4est_tree_t* trees = <p4est_tree_t*>self.forest.trees.array
        cdef const p4est_quadrant_t* quadrant
        cdef int i, d, current = self.forest.first_local_tree
        cdef size_t place = 0
        for i in range(count):
            if i < owned:
                if place == trees[current].quadrants.elem_count:
                    current, place = current + 1, 0
                quadrant = <p4est_quadrant_t*>trees[current].quadrants.array + place
                tree[i] = current
                place += 1
            else:
                quadrant = <p4est_quadrant_t*>self.ghost.ghosts.array + (i - owned)
                tree[i], owner[i] = quadrant.ghost_tree, mesh.ghost_to_proc[i - owned]
                number[i] = self.forest.global_first_quadrant[owner[i]] + quadrant.ghost_number
            level[i] = quadrant.level
            for d in range(P4EST_DIM):
                origin[i, d] = quadrant_coordinate(quadrant, d) / <double>P4EST_ROOT_LEN
        neighbour = copied(mesh.quad_to_quad, (owned, P4EST_FACES), np.int32)
        code = copied(mesh.quad_to_face, (owned, P4EST_FACES), np.int8)
        p4est_mesh_destroy(mesh)
        return tree.base, level.base, origin.base, number.base, owner.base, neighbour, code

    def nodes(self, int degree):
        """The number (element, node) of each Lobatto node on this rank, and, by rank, those that others share."""
        cdef p4est_lnodes_t* lnodes = p4est_lnodes_new(self.forest, self.ghost, degree)
        cdef p4est_lnodes_rank_t* sharer
        cdef size_t i
        numbers = copied(lnodes.element_nodes, (self.forest.local_num_quadrants, lnodes.vnodes), np.int32)
        shared = {}
        for i in range(lnodes.sharers.elem_count):
            sharer = <p4est_lnodes_rank_t*>lnodes.sharers.array + i
            if sharer.rank != self.forest.mpirank:
                shared[sharer.rank] = copied(sharer.shared_nodes.array, sharer.shared_nodes.elem_count, np.int32)
        p4est_lnodes_destroy(lnodes)
        return numbers, shared
