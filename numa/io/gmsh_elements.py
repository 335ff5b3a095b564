"""Gmsh's element types and the order of their nodes."""

from functools import cache

import numpy as np

from numa.io.mesh_listing import ONLY_TENSOR_CELLS, ElementType

# The type numbers of the complete Lagrange elements of each dimension, by degree from 1.
LAGRANGE = {
    0: (15,),
    1: (1, 8, 26, 27, 28, 62, 63, 64, 65, 66),
    2: (3, 10, 36, 37, 38, 47, 48, 49, 50, 51),
    3: (5, 12, 92, 93, 94, 95, 96, 97, 98),
}
SERENDIPITY = {16: (2, 8), 17: (3, 20)}  # dimension and number of nodes
OTHER_SHAPES = {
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


def grid_order(dimension: int, degree: int) -> np.ndarray:
    """Grid indices (node, dimension) in Gmsh's order: corners, then the insides of edges, faces and the cell."""
    if degree <= 0 or dimension == 0:
        return np.zeros((int(degree >= 0), dimension), dtype=int)
    corners = CORNERS[: 2**dimension, :dimension]
    parts = [degree * corners]
    for start, *ends in (*EDGES.get(dimension, ()), *FACES.get(dimension, ())):
        parts.append(degree * corners[start] + _inside(len(ends), degree) @ (corners[ends] - corners[start]))
    return np.concatenate([*parts, _inside(dimension, degree)])


def _inside(dimension: int, degree: int) -> np.ndarray:
    """Inner nodes run along a line, and elsewhere are ordered like an element of two degrees less."""
    return np.arange(1, degree)[:, None] if dimension == 1 else 1 + grid_order(dimension, degree - 2)


@cache
def element_type(number: int) -> ElementType | None:
    """The type that Gmsh gives this number, if it can be used."""
    if number in SERENDIPITY:
        dimension, count = SERENDIPITY[number]
        return ElementType.from_indices(grid_order(dimension, 2)[:count])
    for dimension, numbers in LAGRANGE.items():
        if number in numbers:
            return ElementType.from_indices(grid_order(dimension, numbers.index(number) + 1))
    return None


def refusal(number: int) -> str:
    """Why elements of this type cannot be used, and the remedy."""
    for shape, numbers in OTHER_SHAPES.items():
        if number in numbers:
            return f"the mesh has {shape}; {ONLY_TENSOR_CELLS}"
    return (
        f"element type {number} is not supported; use quadrilaterals or hexahedra, with Mesh.SecondOrderIncomplete = 0"
    )
