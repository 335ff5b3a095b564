/* p4est's 2D and 3D interfaces under one set of names. The build defines FOREST_DIMENSION. */
#if FOREST_DIMENSION == 3
#include <p4est_to_p8est.h>
#include <p8est_extended.h>
#include <p8est_lnodes.h>
#include <p8est_mesh.h>
#else
#include <p4est_extended.h>
#include <p4est_lnodes.h>
#include <p4est_mesh.h>
#endif

/* Open MPI's communicator is a pointer and MPICH's an int; both fit mpi4py's handle. */
static inline sc_MPI_Comm communicator(intptr_t handle) { return (sc_MPI_Comm)handle; }

static inline p4est_qcoord_t quadrant_coordinate(const p4est_quadrant_t *quadrant, int direction) {
#if FOREST_DIMENSION == 3
    if (direction == 2) return quadrant->z;
#endif
    return direction ? quadrant->y : quadrant->x;
}

/* Which trees meet at each edge or corner: p4est's tree_to_*, *_offset, *_to_tree and *_to_* arrays. */
typedef struct {
    p4est_topidx_t count;
    const p4est_topidx_t *of_tree, *offset, *tree;
    const int8_t *place;
} junctions_t;

static inline p4est_connectivity_t *connectivity_new(p4est_topidx_t trees, const p4est_topidx_t *neighbour,
                                                     const int8_t *face, junctions_t edges, junctions_t corners) {
    return p4est_connectivity_new_copy(0, trees,
#if FOREST_DIMENSION == 3
                                       edges.count, corners.count, NULL, NULL, neighbour, face,
                                       edges.of_tree, edges.offset, edges.tree, edges.place,
#else
                                       corners.count, NULL, NULL, neighbour, face,
#endif
                                       corners.of_tree, corners.offset, corners.tree, corners.place);
}
