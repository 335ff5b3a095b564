"""The curved faces and boundary names that HOHQMesh appends, as comments, to an Abaqus file.

After the degree come, for each cell, its corner nodes, a flag for each side, and the points of each flagged side at
Chebyshev-Lobatto knots. Last comes a line of boundary names for each cell.
"""

import re
from collections import defaultdict

import numpy as np

from numa.amr.cell_maps import corner_nodes, fill_transfinite
from numa.amr.coarse import face_nodes
from numa.amr.unstructured import MISMATCH
from numa.errors import InputError
from numa.io.abaqus_cards import read_numbers
from numa.io.mesh_listing import LARGEST_COORDINATE, MeshListing
from numa.io.mesh_numbers import DAMAGED, TextNumbers

HEADING = re.compile(r"\*Heading\s+File\s+created\s+by\s+HOHQMesh", re.I)
BANNER = re.compile(r"\*\*[ \t]*HOHQMesh\s+boundary\s+information.*", re.I)
DEGREE = re.compile(r"\s*\*\*\s*mesh\s+polynomial\s+degree\s*=\s*([0-9]{1,3})[ \t]*\n", re.I)
COMMENTS = re.compile(r"(?:\s*\*\*.*)*+")
LARGEST_DEGREE = 32
MAX_NODES = 2**28  # every cell gets the nodes of the degree, even if the file lists no curve for it
FLAGGED_SIDES = {2: (2, 1, 3, 0), 3: (2, 3, 4, 1, 5, 0)}  # the names are in our own order of sides
CORNER_ORDER = (0, 1, 3, 2, 4, 5, 7, 6)
NO_NAME = "---"


def add_curves_and_names(text: str, listing: MeshListing, node_tags: np.ndarray) -> None:
    """Curve and name the faces of `listing` as the comments in `text` say, if it has such comments."""
    banner = BANNER.search(text)
    if not banner:
        if HEADING.search(text, 0, 2**16):
            raise InputError(
                f"{listing.path}: HOHQMesh's curves and names are missing; export the file again, "
                "or remove its heading to use straight cells"
            )
        return
    line = text.count("\n", 0, banner.start()) + 1
    degree = DEGREE.match(text, banner.end())
    if not degree or not 1 <= int(degree[1]) <= LARGEST_DEGREE:
        raise InputError(
            f"{listing.path}:{line + 1}: expected 'mesh polynomial degree = N' with N from 1 to {LARGEST_DEGREE}; "
            "export the file again"
        )
    if (nodes := len(listing.cells) * (int(degree[1]) + 1) ** listing.dimension) > MAX_NODES:
        raise InputError(
            f"{listing.path}:{line + 1}: degree {degree[1]} gives the cells {nodes:,} nodes, over the limit of "
            f"{MAX_NODES:,}; mesh the region with a lower polynomial order"
        )
    line += degree[0].count("\n")
    comments = COMMENTS.match(text, degree.end())
    assert comments
    rows = comments[0].replace("**", "  ").split("\n")
    named = [number for number, row in enumerate(rows) if row.strip()][-len(listing.cells) :]
    if len(named) < len(listing.cells):
        raise InputError(f"{listing.path}:{line}: HOHQMesh's curves and names are missing; {DAMAGED}")
    numbers = read_numbers("\n".join(rows[: named[0]]), listing.path, line)
    corners = listing.corners
    _curve_faces(numbers, int(degree[1]), listing, node_tags)

    sides = face_nodes(listing.dimension, 2)
    groups = defaultdict(list)
    for cell, number in enumerate(named):
        names = rows[number].split()
        if len(names) != len(sides):
            raise numbers.error(f"expected {len(sides)} boundary names; {DAMAGED}", line + number)
        for name, side in zip(names, sides, strict=True):
            if name != NO_NAME:
                groups[name].append(corners[None, cell, side])
    listing.name_faces(groups)


def _curve_faces(numbers: TextNumbers, degree: int, listing: MeshListing, node_tags: np.ndarray) -> None:
    dimension = listing.dimension
    corners = listing.corners
    on_face = face_nodes(dimension, degree + 1)
    at_corner = corner_nodes(dimension, degree + 1)
    expected = node_tags[corners[:, CORNER_ORDER[: 2**dimension]]].tolist()
    lines = []
    curves = []
    for cell, (tag, corner_tags) in enumerate(zip(listing.tags, expected, strict=True)):
        lines.append(numbers.line)
        head = numbers.take("double", 2**dimension + 2 * dimension).tolist()
        flags = head[2**dimension :]
        if head[: 2**dimension] != corner_tags or not set(flags) <= {0, 1}:
            raise numbers.error(f"expected the corners and curve flags of element {tag}; {DAMAGED}", lines[-1])
        for side in np.compress(flags, FLAGGED_SIDES[dimension]):
            points, point_lines = numbers.table("double", on_face.shape[1], 3)
            for line in point_lines[~(np.abs(points) < LARGEST_COORDINATE).all(axis=1)][:1]:
                raise numbers.error("a coordinate is not finite or is absurdly large; mesh the region again", line)
            curves.append((cell, side, points))
    numbers.finish()

    # Only now have the curves borne out the degree, on which the memory depends.
    shapes = np.full((len(corners), (degree + 1) ** dimension, 3), np.nan)
    for cell, side, points in curves:
        shapes[cell, on_face[side]] = points
    straight = listing.nodes[corners]
    gap = np.nan_to_num(np.abs(shapes[:, at_corner] - straight)).max(axis=(1, 2))
    for cell in np.flatnonzero(gap > MISMATCH * np.ptp(straight, axis=1).max(axis=1))[:1]:
        problem = f"the curves of element {listing.tags[cell]} do not end at its corners; mesh the region again"
        raise numbers.error(problem, lines[cell])
    given = ~np.isnan(shapes[:, :, 0])
    shapes[:, at_corner] = straight
    listing.knots = (1 + np.sin(np.pi * (np.arange(degree + 1) / degree - 0.5))) / 2
    shapes = fill_transfinite(shapes, listing.knots, dimension)
    if dimension == 3 and _fade_topography(shapes, corners, given, listing.knots):
        listing.notes.append(f"{listing.path}: the straight layers above the curved bottom layer were bent to meet it")
    listing.cells = listing.add_shapes(shapes, corners)


def _fade_topography(shapes: np.ndarray, corners: np.ndarray, given: np.ndarray, knots: np.ndarray) -> bool:
    """Close the cracks above a curved bottom layer, and say if there were any. `given` (cell, node) marks the curves.

    HOHQMesh curves the sides of the layer on a topography right up to its top, but leaves the layers above straight.
    The bulge of its top is carried up through them, shrinking linearly, as their corners' heights do.
    """
    points = len(knots)
    layers = shapes.reshape(len(shapes), points, points**2, 3)
    straight = np.flatnonzero(~given.any(axis=1))
    by_floor = dict(zip(map(tuple, corners[straight, :4].tolist()), straight, strict=True))
    cracked = False
    for base in np.flatnonzero(given[:, : points**2].all(axis=1) & ~given[:, -(points**2) :].all(axis=1)):
        column = [base]
        while (above := by_floor.pop(tuple(corners[column[-1], 4:].tolist()), None)) is not None:
            column.append(above)
        if column := column[1:]:
            bulge = layers[base, -1] - layers[column[0], 0]
            height = (np.arange(len(column))[:, None] + knots) / len(column)
            layers[column] += (1 - height)[:, :, None, None] * bulge
            cracked |= np.abs(bulge).max() > MISMATCH * np.ptp(layers[base, -1], axis=0).max()
    return cracked
