"""Read a mesh from a Gmsh or Abaqus file, recognising the format by the file's content."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from numa.amr.coarse.trees import MeshError
from numa.amr.coarse.unstructured import UnstructuredMesh
from numa.core.errors import InputError
from numa.readers.meshes.abaqus import read_abaqus
from numa.readers.meshes.gmsh import BINARY_HEADER, read_gmsh
from numa.readers.meshes.mesh_listing import MAX_COORDINATE, CellLabels, MeshListing
from numa.readers.text import read_bytes, read_head, read_text

MAX_BYTES = 2**32
GMSH_START = re.compile(r"^[ \t]*\$(MeshFormat|NOD)\b", re.M | re.I)
ABAQUS_START = re.compile(r"^[ \t]*\*[ \t]*(heading|node|element|part|include)\b", re.M | re.I)
PLANARITY_TOLERANCE = 1e-9  # the thickness of a plane mesh, relative to its width


def read_mesh(path: Path, *, scale: float = 1.0, periodic: Sequence[bool] | None = None) -> UnstructuredMesh:
    """Read the mesh in a Gmsh or Abaqus file, with its coordinates multiplied by `scale`.

    Faces that the file declares periodic are joined, unless they are displaced along a direction for which `periodic`
    is False. Its last entry applies to the mesh's last coordinate, and its first ones to the others.
    """
    if not 1 / MAX_COORDINATE < scale < MAX_COORDINATE:
        raise InputError(f"{path}: the mesh cannot be scaled by {scale}; give a positive factor of ordinary size")
    listing = _read_listing(path)
    if periodic is not None:
        if len(periodic) < listing.dimension:
            raise InputError(f"{path}: the mesh is {listing.dimension}D; give periodicity for that many directions")
        periodic = [*periodic[: listing.dimension - 1], periodic[-1]]
    try:
        mesh = UnstructuredMesh(
            scale * _drop_constant_coordinate(listing),
            listing.cells,
            listing.knots,
            named=listing.face_groups,
            links=listing.periodic_links,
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
    head = _normalise_characters(read_head(path, MAX_BYTES))
    if GMSH_START.search(head):
        text = _normalise_characters(read_text(path, MAX_BYTES))
        return read_gmsh(text.encode(), path)
    if ABAQUS_START.search(head):
        text = _normalise_characters(read_text(path, MAX_BYTES))
        return read_abaqus(text, path)
    raise InputError(
        f"{path}: this is not a Gmsh or Abaqus mesh; export it in Gmsh's .msh or Abaqus's .inp format "
        "(from a .geo file, with gmsh -2 or gmsh -3)"
    )


def _normalise_characters(text: str) -> str:
    """Replace the no-break spaces and minus signs that a web page or word processor puts in by ASCII ones."""
    return text.replace("\N{NO-BREAK SPACE}", " ").replace("\N{MINUS SIGN}", "-")


def _drop_constant_coordinate(listing: MeshListing) -> np.ndarray:
    """Return the positions (node, dimension), without the coordinate that is constant in a plane mesh."""
    if listing.dimension == 3:
        return listing.nodes
    extent = np.ptp(listing.nodes[listing.cells.ravel()], axis=0)
    constant = np.flatnonzero(extent <= PLANARITY_TOLERANCE * extent.max())
    if not len(constant):
        raise InputError(
            f"{listing.path}: the mesh is a surface that does not fill a 2D or 3D region; put it in a plane of "
            "constant x, y or z, or save the volume's hexahedra too (in Gmsh, as a Physical Volume)"
        )
    return np.delete(listing.nodes, constant[-1], axis=1)
