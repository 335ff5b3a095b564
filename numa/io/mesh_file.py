"""Reading a mesh from a file, whose format is told by its content."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from numa.amr.coarse import MeshError
from numa.amr.unstructured import UnstructuredMesh
from numa.errors import InputError
from numa.io.abaqus import read_abaqus
from numa.io.gmsh import BINARY_HEADER, read_gmsh
from numa.io.mesh_listing import LARGEST_COORDINATE, CellLabels, MeshListing
from numa.io.text import read_bytes, read_head, read_text

MAX_BYTES = 2**32
GMSH = re.compile(r"^[ \t]*\$(MeshFormat|NOD)\b", re.M | re.I)
ABAQUS = re.compile(r"^[ \t]*\*[ \t]*(heading|node|element|part|include)\b", re.M | re.I)
PLANE_THICKNESS = 1e-9  # of the mesh's width


def read_mesh(path: Path, *, scale: float = 1.0, periodic: Sequence[bool] | None = None) -> UnstructuredMesh:
    """The mesh in a Gmsh or Abaqus file, with its coordinates multiplied by `scale`.

    Faces that the file declares periodic are joined, unless they are displaced along a direction for which `periodic`
    is False. Its last entry applies to the mesh's last coordinate, and its first ones to the others.
    """
    if not 1 / LARGEST_COORDINATE < scale < LARGEST_COORDINATE:
        raise InputError(f"{path}: the mesh cannot be scaled by {scale}; give a positive factor of ordinary size")
    listing = _read_listing(path)
    if periodic is not None:
        if len(periodic) < listing.dimension:
            raise InputError(f"{path}: the mesh is {listing.dimension}D; give periodicity for that many directions")
        periodic = [*periodic[: listing.dimension - 1], periodic[-1]]
    try:
        mesh = UnstructuredMesh(
            scale * _own_coordinates(listing),
            listing.cells,
            listing.knots,
            named=listing.named,
            links=listing.links,
            periodic=periodic,
            describe=CellLabels(path, listing.tags, listing.lines),
        )
    except MeshError as error:
        raise InputError(str(error)) from None
    mesh.notes = (*listing.notes, *mesh.notes)
    return mesh


def _read_listing(path: Path) -> MeshListing:
    if BINARY_HEADER.search(read_bytes(path, MAX_BYTES, 4096)):
        return read_gmsh(read_bytes(path, MAX_BYTES), path)
    start = _plain(read_head(path, MAX_BYTES))
    if (is_gmsh := GMSH.search(start)) or ABAQUS.search(start):
        text = _plain(read_text(path, MAX_BYTES))
        return read_gmsh(text.encode(), path) if is_gmsh else read_abaqus(text, path)
    raise InputError(
        f"{path}: this is not a Gmsh or Abaqus mesh; export it in Gmsh's .msh or Abaqus's .inp format "
        "(from a .geo file, with gmsh -2 or gmsh -3)"
    )


def _plain(text: str) -> str:
    """Without the spaces and signs that text takes on in a web page or word processor."""
    return text.replace("\N{NO-BREAK SPACE}", " ").replace("\N{MINUS SIGN}", "-")


def _own_coordinates(listing: MeshListing) -> np.ndarray:
    """The nodes (node, dimension), without the coordinate that is constant in a plane mesh."""
    if listing.dimension == 3:
        return listing.nodes
    extent = np.ptp(listing.nodes[listing.cells.ravel()], axis=0)
    constant = np.flatnonzero(extent <= PLANE_THICKNESS * extent.max())
    if not len(constant):
        raise InputError(
            f"{listing.path}: the mesh is a surface that does not fill a 2D or 3D region; put it in a plane of "
            "constant x, y or z, or save the volume's hexahedra too (in Gmsh, as a Physical Volume)"
        )
    return np.delete(listing.nodes, constant[-1], axis=1)
