"""Read the curved faces and boundary names that HOHQMesh appends, as comments, to an Abaqus file.

The comments start with the polynomial degree. Then come, for each cell, its corner nodes, a flag for each side, and
the points of each flagged side at the Chebyshev-Gauss-Lobatto nodes. Last comes a line of boundary names for each cell.
"""

import re
from collections import defaultdict

import numpy as np

from numa.amr.coarse.trees import face_nodes
from numa.amr.coarse.unstructured import FACE_MISMATCH_TOLERANCE
from numa.amr.geometry.cell_maps import corner_nodes, fill_transfinite
from numa.core.errors import InputError
from numa.readers.meshes.abaqus_cards import comma_separated_numbers
from numa.readers.meshes.mesh_listing import MAX_COORDINATE, MeshListing
from numa.readers.meshes.number_streams import DAMAGED, TextNumberStream

HEADING = re.compile(r"\*Heading\s+File\s+created\s+by\s+HOHQMesh", re.I)
BANNER = re.compile(r"\*\*[ \t]*HOHQMesh\s+boundary\s+information.*", re.I)
DEGREE = re.compile(r"\s*\*\*\s*mesh\s+polynomial\s+degree\s*=\s*([0-9]{1,3})[ \t]*\n", re.I)
COMMENTS = re.compile(r"(?:\s*\*\*.*)*+")
MAX_DEGREE = 32
MAX_NODES = 2**28  # every cell gets the nodes of the degree, even if the file lists no curve for it
# These are the sides to which the curve flags refer. The boundary names already come in our order of sides.
SIDES_OF_FLAGS = {2: (2, 1, 3, 0), 3: (2, 3, 4, 1, 5, 0)}
CORNER_ORDER = (0, 1, 3, 2, 4, 5, 7, 6)  # the tensor-product index of each corner that the file lists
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
    degree_match = DEGREE.match(text, banner.end())
    if not degree_match or not 1 <= int(degree_match[1]) <= MAX_DEGREE:
        raise InputError(
            f"{listing.path}:{line + 1}: expected 'mesh polynomial degree = N' with N from 1 to {MAX_DEGREE}; "
            "export the file again"
        )
    degree = int(degree_match[1])
    cell_count = len(listing.cells)
    node_count = cell_count * (degree + 1) ** listing.dimension
    if node_count > MAX_NODES:
        raise InputError(
            f"{listing.path}:{line + 1}: degree {degree_match[1]} gives the cells {node_count:,} nodes, over the limit "
            f"of {MAX_NODES:,}; mesh the region with a lower polynomial order"
        )
    line += degree_match[0].count("\n")
    comments = COMMENTS.match(text, degree_match.end())
    assert comments
    rows = comments[0].replace("**", "  ").split("\n")
    name_rows = [index for index, row in enumerate(rows) if row.strip()][-cell_count:]
    if len(name_rows) < cell_count:
        raise InputError(f"{listing.path}:{line}: HOHQMesh's curves and names are missing; {DAMAGED}")
    numbers = comma_separated_numbers("\n".join(rows[: name_rows[0]]), listing.path, line)
    corners = listing.corners
    _curve_faces(numbers, degree, listing, node_tags)

    sides = face_nodes(listing.dimension, 2)
    groups = defaultdict(list)
    for cell, index in enumerate(name_rows):
        names = rows[index].split()
        if len(names) != len(sides):
            raise numbers.error(f"expected {len(sides)} boundary names; {DAMAGED}", line + index)
        for name, side in zip(names, sides, strict=True):
            if name != NO_NAME:
                groups[name].append(corners[None, cell, side])
    listing.add_face_groups(groups)


def _curve_faces(numbers: TextNumberStream, degree: int, listing: MeshListing, node_tags: np.ndarray) -> None:
    """Read the curved faces, and raise the cells of `listing` to `degree` by transfinite interpolation of them."""
    dimension = listing.dimension
    corners = listing.corners
    corner_count = 2**dimension
    face_indices = face_nodes(dimension, degree + 1)
    corner_indices = corner_nodes(dimension, degree + 1)
    expected_corner_tags = node_tags[corners[:, CORNER_ORDER[:corner_count]]].tolist()
    cell_lines = []
    curves = []
    for cell, (tag, corner_tags) in enumerate(zip(listing.tags, expected_corner_tags, strict=True)):
        cell_lines.append(numbers.line)
        header = numbers.read_array("double", corner_count + 2 * dimension).tolist()
        flags = header[corner_count:]
        if header[:corner_count] != corner_tags or not set(flags) <= {0, 1}:
            raise numbers.error(f"expected the corners and curve flags of element {tag}; {DAMAGED}", cell_lines[-1])
        for side in np.compress(flags, SIDES_OF_FLAGS[dimension]):
            points, point_lines = numbers.read_table("double", face_indices.shape[1], 3)
            is_invalid = ~(np.abs(points) < MAX_COORDINATE).all(axis=1)
            if is_invalid.any():
                line = point_lines[is_invalid][0]
                raise numbers.error("a coordinate is not finite or is absurdly large; mesh the region again", line)
            curves.append((cell, side, points))
    numbers.require_end()

    # The size of this array depends on the degree, so it is allocated only once the curves have confirmed that.
    positions = np.full((len(corners), (degree + 1) ** dimension, 3), np.nan)
    for cell, side, points in curves:
        positions[cell, face_indices[side]] = points
    corner_positions = listing.nodes[corners]
    corner_gaps = np.nan_to_num(np.abs(positions[:, corner_indices] - corner_positions)).max(axis=(1, 2))
    cell_sizes = np.ptp(corner_positions, axis=1).max(axis=1)
    mismatched = np.flatnonzero(corner_gaps > FACE_MISMATCH_TOLERANCE * cell_sizes)
    if mismatched.size:
        cell = int(mismatched[0])
        problem = f"the curves of element {listing.tags[cell]} do not end at its corners; mesh the region again"
        raise numbers.error(problem, cell_lines[cell])
    is_on_curve = ~np.isnan(positions[:, :, 0])
    positions[:, corner_indices] = corner_positions
    listing.knots = (1 + np.sin(np.pi * (np.arange(degree + 1) / degree - 0.5))) / 2
    positions = fill_transfinite(positions, listing.knots, dimension)
    if dimension == 3 and _blend_topography_upward(positions, corners, is_on_curve, listing.knots):
        listing.notes.append(f"{listing.path}: the straight layers above the curved bottom layer were bent to meet it")
    listing.cells = listing.append_cell_nodes(positions, corners)


def _blend_topography_upward(
    positions: np.ndarray, corners: np.ndarray, is_on_curve: np.ndarray, knots: np.ndarray
) -> bool:
    """Close the gaps above a curved bottom layer by moving `positions` (cell, node, 3). Return whether there were any.

    Over topography, HOHQMesh curves the sides of the bottom layer right up to its top, but leaves the layers above
    straight. The displacement of that top is carried up through them and decays linearly, as the displacement of their
    corners does. `is_on_curve` (cell, node) marks the nodes that the file's curves give.
    """
    nodes_per_plane = len(knots) ** 2
    planes = positions.reshape(len(positions), len(knots), nodes_per_plane, 3)  # a view: (cell, plane, node, 3)
    straight_cells = np.flatnonzero(~is_on_curve.any(axis=1))
    cell_by_bottom_face = dict(zip(map(tuple, corners[straight_cells, :4].tolist()), straight_cells, strict=True))
    has_curved_bottom = is_on_curve[:, :nodes_per_plane].all(axis=1)
    has_curved_top = is_on_curve[:, -nodes_per_plane:].all(axis=1)
    had_gaps = False
    for bottom_cell in np.flatnonzero(has_curved_bottom & ~has_curved_top):
        column = []  # the straight cells above it, from the lowest up
        top_face = tuple(corners[bottom_cell, 4:].tolist())
        while top_face in cell_by_bottom_face:
            column.append(cell_by_bottom_face.pop(top_face))
            top_face = tuple(corners[column[-1], 4:].tolist())
        if column:
            displacement = planes[bottom_cell, -1] - planes[column[0], 0]
            relative_height = (np.arange(len(column))[:, None] + knots) / len(column)
            planes[column] += (1 - relative_height)[:, :, None, None] * displacement
            had_gaps |= (
                np.abs(displacement).max() > FACE_MISMATCH_TOLERANCE * np.ptp(planes[bottom_cell, -1], axis=0).max()
            )
    return had_gaps
