"""Read the mesh in an Abaqus input file (.inp), and name its faces after the file's surfaces and sets."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from numa.amr.coarse.trees import face_nodes
from numa.amr.coarse.unstructured import PERIODIC_NAMES
from numa.core.errors import InputError
from numa.readers.meshes.abaqus_cards import AbaqusCard, AbaqusSetTable, parse_cards
from numa.readers.meshes.hohqmesh import add_curves_and_names
from numa.readers.meshes.mesh_listing import TENSOR_CELLS_REMEDY, ElementBlock, ElementType, MeshListing, NodeTable

# These keywords create, move or connect nodes and elements, so skipping them would give the wrong mesh.
UNSUPPORTED_KEYWORDS = frozenset(
    {"INCLUDE", "IMPORT", "PARAMETER", "SYSTEM", "NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPERFECTION"}
    | {"SYMMETRICMODELGENERATION", "TIE", "MPC", "EQUATION"}
)
FLATTEN_REMEDY = "export the mesh as one flat list of nodes and elements"

# The name of an element type starts with its family, which gives the dimension. The number of nodes follows.
TYPE_NAMES_BY_DIMENSION = {
    3: re.compile(r"(?:(?:C|DC|DCC|AC|EC|FC|EMC|Q|COH)3D|SC|CSS)(\d{1,2})[A-Z]*"),
    2: re.compile(r"(?:CPS|CPEG?|D?CG?AX|(?:DC|DCC|AC|COH)2D|(?:M|R|SFM)3D|D?S|STRI)(\d)[A-Z]*5?"),
    1: re.compile(r"(?:T[23]D|R2D|RB[23]D|DC1D)(\d)[A-Z]*"),
}
BEAM_TYPE_NAME = re.compile(r"B[23]([123])[A-Z]*")

# These are the tensor-grid indices of a quadratic element's nodes. An element with fewer nodes has the first ones.
QUAD_CORNERS = [(0, 0), (2, 0), (2, 2), (0, 2)]
QUAD_MIDSIDES = [(1, 0), (2, 1), (1, 2), (0, 1)]
NODE_GRID_INDICES: dict[int, Sequence[tuple[int, ...]]] = {
    1: [(0,), (1,), (2,)],
    2: [*QUAD_CORNERS, *QUAD_MIDSIDES, (1, 1)],
    3: [
        *[(*node, z) for z in (0, 2) for node in QUAD_CORNERS],
        *[(*node, z) for z in (0, 2) for node in QUAD_MIDSIDES],
        *[(*node, 1) for node in QUAD_CORNERS],  # the middles of the vertical edges
        *[(1, 1, z) for z in (1, 0, 2)],  # the centres of the cell, the bottom and the top
        *[(*node, 1) for node in QUAD_MIDSIDES],  # the centres of the vertical faces
    ],
}
NODE_COUNTS = {1: (2, 3), 2: (4, 8, 9), 3: (8, 20, 27)}
SIDES = {2: [2, 1, 3, 0], 3: [4, 5, 2, 1, 3, 0]}  # our numbers of the faces that Abaqus calls S1, S2, ...

_FaceGroups = dict[str, list[np.ndarray]]


def read_abaqus(text: str, path: Path) -> MeshListing:
    """Read the mesh in the `text` of a file."""
    reader = AbaqusReader()
    for card in parse_cards(text, path):
        reader.read_card(card)
    nodes = NodeTable(path, reader.node_blocks)
    listing = MeshListing.from_elements(nodes, reader.element_blocks)
    _refuse_repeated_tags(listing)
    # The format has no end mark, so unused nodes are the only sign of lost elements. A few centres of arcs are usual.
    used_tags = np.concatenate([block.nodes.ravel() for block in reader.element_blocks])
    unused = np.count_nonzero(np.isin(nodes.tags, used_tags, invert=True))
    if unused > len(nodes.tags) / 100:
        listing.notes.append(f"{path}: {unused} of the nodes belong to no element; check that the file is complete")
    selector = FaceSelector(nodes, reader.element_blocks, listing)
    add_curves_and_names(text, listing, nodes.tags)
    _name_faces(listing, selector, reader)
    return listing


def _name_faces(listing: MeshListing, selector: "FaceSelector", reader: "AbaqusReader") -> None:
    """Name the faces that the file's surfaces and sets select.

    The order of precedence is: surfaces, sets of *ELSET cards, node sets, sets named on *ELEMENT cards, and last the
    sets that are marked INTERNAL.
    """
    node_sets, element_sets = reader.build_sets()
    from_surfaces: _FaceGroups = defaultdict(list)
    from_elset_cards: _FaceGroups = defaultdict(list)
    from_node_sets: _FaceGroups = defaultdict(list)
    from_element_cards: _FaceGroups = defaultdict(list)
    from_internal_sets: _FaceGroups = defaultdict(list)
    for card in reader.surface_cards:
        from_surfaces[card.required_parameter("NAME")] += selector.faces_of_surface(card, node_sets, element_sets)
    for element_set in element_sets:
        if element_set.cards[0].has_parameter("INTERNAL"):
            groups = from_internal_sets
        elif any(card.keyword == "ELSET" for card in element_set.cards):
            groups = from_elset_cards
        else:
            groups = from_element_cards
        groups[element_set.name] += selector.faces_of_elements(element_set.tags)
    for node_set in node_sets:
        groups = from_internal_sets if node_set.cards[0].has_parameter("INTERNAL") else from_node_sets
        groups[node_set.name] += selector.faces_of_nodes(node_set.tags)
    by_precedence = (from_surfaces, from_elset_cards, from_node_sets, from_element_cards, from_internal_sets)
    for groups in by_precedence:
        listing.add_face_groups(groups)
    listing.notes += [*node_sets.notes.values(), *element_sets.notes.values()]
    all_names = {name.lower() for groups in by_precedence for name in groups}
    names_without_faces = all_names - {group.name.lower() for group in listing.face_groups}
    listing.notes += [
        f"{listing.path}: {name!r} selects no faces, so nothing is joined; list the sides in a *SURFACE"
        for name in PERIODIC_NAMES
        if name in names_without_faces
    ]


def _refuse_repeated_tags(listing: MeshListing) -> None:
    """Refuse two cells with one tag, since a set or surface that selects the tag would name the faces of both."""
    order = np.argsort(listing.tags, kind="stable")
    duplicates = order[1:][np.diff(listing.tags[order]) == 0]
    if duplicates.size:
        cell = duplicates[0]
        where = f"{listing.path}:{listing.lines[cell]}"
        raise InputError(f"{where}: element {listing.tags[cell]} is defined twice; renumber the elements")


def _element_type(card: AbaqusCard) -> ElementType:
    """Return the type that an *ELEMENT card names. A beam is read as the truss with as many nodes."""
    name = card.required_parameter("TYPE").upper()
    if beam := BEAM_TYPE_NAME.fullmatch(name):
        name = "T3D3" if beam[1] == "2" else "T3D2"
    for dimension, pattern in TYPE_NAMES_BY_DIMENSION.items():
        if match := pattern.fullmatch(name):
            node_count = int(match[1])
            if node_count not in NODE_COUNTS[dimension]:
                raise card.error(f"the mesh has elements of type {name}; {TENSOR_CELLS_REMEDY}")
            indices = np.array(NODE_GRID_INDICES[dimension][:node_count])
            if node_count == 2**dimension:  # a linear element, whose grid has only the indices 0 and 1
                indices = indices // indices.max()
            return ElementType.from_indices(indices)
    raise card.error(f"element type {name[:80]!r} is not supported; use a type such as CPS4 or C3D8")


class AbaqusReader:
    """The reader collects the nodes, elements, sets and surfaces from the cards of a file."""

    def __init__(self) -> None:
        self.node_blocks: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []  # tags, positions and lines
        self.element_blocks: list[ElementBlock] = []
        self.defining_cards: list[tuple[AbaqusCard, np.ndarray]] = []  # each *NODE and *ELEMENT, with its tags
        self.set_cards: list[AbaqusCard] = []
        self.has_reference_points = False
        self.surface_cards: list[AbaqusCard] = []
        self.seen_keywords: set[str] = set()

    def read_card(self, card: AbaqusCard) -> None:
        """Read a card, or skip it if it does not affect the mesh."""
        self.refuse_unsupported(card)
        self.seen_keywords.add(card.keyword)
        if card.keyword == "NODE" and card.in_assembly and self.node_blocks:
            self.has_reference_points = True  # they are numbered apart from the mesh, and no cell uses them
        elif card.keyword == "NODE":
            self.read_nodes(card)
        elif card.keyword == "ELEMENT":
            self.read_elements(card)
        elif card.keyword in ("NSET", "ELSET"):
            self.set_cards.append(card)
        elif card.keyword == "SURFACE":
            self.surface_cards.append(card)

    def build_sets(self) -> tuple[AbaqusSetTable, AbaqusSetTable]:
        """Return the node sets and the element sets. They are built last, since a set may precede its members."""
        node_sets = AbaqusSetTable("node", [tags for tags, _, _ in self.node_blocks])
        element_sets = AbaqusSetTable("element", [block.tags for block in self.element_blocks])
        for card, tags in self.defining_cards:
            if card.keyword == "NODE" and card.parameters.get("NSET"):
                node_sets.add(card.parameters["NSET"], tags, card)
            elif card.keyword == "ELEMENT" and card.parameters.get("ELSET"):
                element_sets.add(card.parameters["ELSET"], tags, card)
        for card in self.set_cards:
            if card.keyword == "ELSET":
                element_sets.read_card(card)
            elif "ELSET" in card.parameters:
                element_tags = element_sets.resolve(card.required_parameter("ELSET"), card, card.line)
                for block in self.element_blocks:
                    node_tags = np.unique(block.nodes[np.isin(block.tags, element_tags)])
                    node_sets.add(card.required_parameter("NSET"), node_tags, card)
            elif self.lists_reference_points(card):
                node_sets.add(card.required_parameter("NSET"), np.empty(0, dtype=int), card)
            else:
                node_sets.read_card(card)
        return node_sets, element_sets

    def lists_reference_points(self, card: AbaqusCard) -> bool:
        """Return whether the tags of a *NSET are those of the assembly's own nodes."""
        return self.has_reference_points and card.in_assembly and not ("INSTANCE" in card.parameters or card.has_names)

    def refuse_unsupported(self, card: AbaqusCard) -> None:
        """Raise an error if the card would change the mesh in a way that is not implemented."""
        resets_system = card.keyword == "SYSTEM" and not card.data.strip()
        if card.keyword in UNSUPPORTED_KEYWORDS and not resets_system:
            raise card.error(f"*{card.keyword} is not supported; {FLATTEN_REMEDY}")
        if card.keyword in ("NODE", "ELEMENT") and "INPUT" in card.parameters:
            raise card.error(f"*{card.keyword} with INPUT is not supported; {FLATTEN_REMEDY}")
        if card.keyword == "NODE" and card.parameters.get("SYSTEM", "R").upper() != "R":
            raise card.error("*NODE with SYSTEM is not supported; give Cartesian coordinates")
        operations = sorted({"COMBINE", "CROP"} & card.parameters.keys())
        if card.keyword == "SURFACE" and operations:
            raise card.error(f"*SURFACE with {operations[0]} is not supported; list the surface's elements and faces")
        if card.keyword in ("PART", "INSTANCE") and card.keyword in self.seen_keywords:
            raise card.error(f"a second *{card.keyword} is not supported; {FLATTEN_REMEDY}")
        if card.keyword == "INSTANCE" and card.number_stream().values.any():
            raise card.error(f"an *INSTANCE that is moved or rotated is not supported; {FLATTEN_REMEDY}")

    def read_nodes(self, card: AbaqusCard) -> None:
        """Read a *NODE card. A node with two coordinates gets z = 0."""
        numbers = card.number_stream()
        starts, lengths = numbers.read_ragged_rows()
        lines = numbers.lines_of(starts)
        has_wrong_length = (lengths < 3) | (lengths > 4)
        if has_wrong_length.any():
            line = lines[has_wrong_length][0]
            raise card.error("expected a node's tag and two or three coordinates; write it like 7, 0.5, 1.25", line)
        positions = numbers.values.take(starts[:, None] + (1, 2, 3), mode="clip")
        positions[lengths == 3, 2] = 0
        tags = numbers.integers_at(starts)
        self.node_blocks.append((tags, positions, lines))
        self.defining_cards.append((card, tags))

    def read_elements(self, card: AbaqusCard) -> None:
        """Read an *ELEMENT card, in which each element is a tag followed by the tags of its nodes."""
        kind = _element_type(card)
        numbers = card.number_stream()
        node_count = len(kind.tensor_indices)
        width = 1 + node_count
        # Gmsh writes elements of order 3 or more under the names of linear ones.
        row_error = f"this element should have {node_count} nodes; correct it or, above order 2, save the mesh as .msh"
        rows, lines = numbers.read_table("int", len(numbers.values) // width, width, row_error)
        if len(numbers.values) % width:
            raise numbers.error(f"this element should have {node_count} nodes; check that the file is complete")
        self.element_blocks.append(ElementBlock(kind, rows[:, 0], rows[:, 1:], lines))
        self.defining_cards.append((card, rows[:, 0]))


class FaceSelector:
    """The selector finds the faces that a set or surface stands for, as a list of arrays of corners (face, corner)."""

    def __init__(self, nodes: NodeTable, blocks: list[ElementBlock], listing: MeshListing) -> None:
        self.nodes = nodes
        self.face_blocks = [block for block in blocks if block.type.dimension == listing.dimension - 1]
        self.cell_tags = listing.tags
        self.corners = listing.corners
        self.side_corners = face_nodes(listing.dimension, 2)[SIDES[listing.dimension]]  # in Abaqus's order of sides

    def faces_of_elements(self, tags: np.ndarray) -> list[np.ndarray]:
        """Return the elements among `tags` that have the dimension of a face."""
        return [self.nodes.corner_indices(block[np.isin(block.tags, tags)]) for block in self.face_blocks]

    def faces_of_nodes(self, tags: np.ndarray) -> list[np.ndarray]:
        """Return the faces whose corners are all among `tags`.

        A set that holds all the corners of some cell marks a region rather than a boundary, and gives no faces.
        """
        is_in_set = np.isin(self.nodes.tags, tags)[self.corners]
        if is_in_set.all(axis=1).any():
            return []
        return [self.corners[is_in_set[:, side].all(axis=1)][:, side] for side in self.side_corners]

    def faces_of_surface(
        self, card: AbaqusCard, node_sets: AbaqusSetTable, element_sets: AbaqusSetTable
    ) -> list[np.ndarray]:
        """Return the faces of a *SURFACE. A cell that is listed without a side gives all its sides."""
        surface_type = card.parameters.get("TYPE", "ELEMENT").upper()
        if surface_type == "NODE":
            members = [node_sets.resolve(fields[0], card, line) for line, fields in card.data_rows()]
            return self.faces_of_nodes(np.concatenate(members)) if members else []
        if surface_type != "ELEMENT":
            return []
        sides_by_label = {
            f"{letter}{number}": [side] for letter in "SE" for number, side in enumerate(self.side_corners, 1)
        }
        sides_by_label |= {"": list(self.side_corners), "SPOS": [], "SNEG": []}
        members_by_label = defaultdict(list)
        for line, fields in card.data_rows():
            label = fields[1].upper() if len(fields) > 1 else ""
            if label not in sides_by_label:
                raise card.error(f"{label[:80]!r} is not a face; use S1 to S{len(self.side_corners)}", line)
            members_by_label[label].append(element_sets.resolve(fields[0], card, line))
        faces = []
        for label, members in members_by_label.items():
            tags = np.concatenate(members)
            cell_corners = self.corners[np.isin(self.cell_tags, tags)]
            faces += [cell_corners[:, side] for side in sides_by_label[label]]
            faces += self.faces_of_elements(tags)
        return faces
