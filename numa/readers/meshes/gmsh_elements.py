"""This module describes Gmsh's element types and the order of their nodes."""

from functools import cache

import numpy as np

from numa.readers.meshes.mesh_listing import TENSOR_CELLS_REMEDY, ElementType

# These are the type numbers of the complete Lagrange elements of each dimension, in order of degree from 1.
LAGRANGE_TYPES = {
    0: (15,),
    1: (1, 8, 26, 27, 28, 62, 63, 64, 65, 66),
    2: (3, 10, 36, 37, 38, 47, 48, 49, 50, 51),
    3: (5, 12, 92, 93, 94, 95, 96, 97, 98),
}
SERENDIPITY_TYPES = {16: (2, 8), 17: (3, 20)}  # dimension and number of nodes
UNSUPPORTED_SHAPES = {
    "triangles": (2, 9, *range(20, 26), *range(42, 47), *range(52, 57)),
    "tetrahedra": (4, 11, *range(29, 34), *range(71, 76)),
    "prisms": (6, 13, 18, 90, 91),
    "pyramids": (7, 14, 19),
}

CORNERS = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)])
# Each edge and face is given by the corner where its numbering starts and the corners towards which it runs.
EDGES = {
    2: ((0, 1), (1, 2), (2, 3), (3, 0)),
    3: ((0, 1), (0, 3), (0, 4), (1, 2), (1, 5), (2, 3), (2, 6), (3, 7), (4, 5), (4, 7), (5, 6), (6, 7)),
}
FACES = {3: ((0, 3, 1), (0, 1, 4), (0, 4, 3), (1, 2, 5), (2, 3, 6), (4, 5, 7))}


def node_grid_indices(dimension: int, degree: int) -> np.ndarray:
    """Return the tensor-grid indices (node, dimension) of a Lagrange element's nodes, in Gmsh's order.

    The corners come first, then the interior nodes of the edges, of the faces and of the cell.
    """
    if degree < 0:
        return np.zeros((0, dimension), dtype=int)
    if degree == 0 or dimension == 0:
        return np.zeros((1, dimension), dtype=int)
    corners = CORNERS[: 2**dimension, :dimension]
    parts = [degree * corners]
    for start, *ends in (*EDGES.get(dimension, ()), *FACES.get(dimension, ())):
        directions = corners[ends] - corners[start]
        parts.append(degree * corners[start] + _interior_indices(len(ends), degree) @ directions)
    return np.concatenate([*parts, _interior_indices(dimension, degree)])


def _interior_indices(dimension: int, degree: int) -> np.ndarray:
    """Return the grid indices (node, dimension) of the interior nodes of an edge, face or cell.

    Those of an edge run along it. The others are ordered like the nodes of an element of two degrees less.
    """
    if dimension == 1:
        return np.arange(1, degree)[:, None]
    return 1 + node_grid_indices(dimension, degree - 2)


@cache
def element_type(number: int) -> ElementType | None:
    """Return the element type that has this number in Gmsh, or None if it is not supported."""
    if number in SERENDIPITY_TYPES:
        dimension, count = SERENDIPITY_TYPES[number]
        return ElementType.from_indices(node_grid_indices(dimension, 2)[:count])
    for dimension, numbers in LAGRANGE_TYPES.items():
        if number in numbers:
            degree = numbers.index(number) + 1
            return ElementType.from_indices(node_grid_indices(dimension, degree))
    return None


def unsupported_type_message(number: int) -> str:
    """Explain why elements with this type number cannot be used, and give the remedy."""
    for shape, numbers in UNSUPPORTED_SHAPES.items():
        if number in numbers:
            return f"the mesh has {shape}; {TENSOR_CELLS_REMEDY}"
    return (
        f"element type {number} is not supported; use quadrilaterals or hexahedra, with Mesh.SecondOrderIncomplete = 0"
    )
