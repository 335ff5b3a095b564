"""The mesh in an Abaqus input file."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from numa.amr.coarse import face_nodes
from numa.amr.unstructured import PERIODIC_NAMES
from numa.errors import InputError
from numa.io.abaqus_cards import Card, Sets, cards
from numa.io.hohqmesh import add_curves_and_names
from numa.io.mesh_listing import ONLY_TENSOR_CELLS, Elements, ElementType, MeshListing, Nodes

# Keywords that make, move or connect nodes and elements.
UNSUPPORTED = frozenset(
    {"INCLUDE", "IMPORT", "PARAMETER", "SYSTEM", "NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPERFECTION"}
    | {"SYMMETRICMODELGENERATION", "TIE", "MPC", "EQUATION"}
)
FLATTEN = "export the mesh as one flat list of nodes and elements"

# The name of a type gives its dimension by its family, and then its number of nodes.
FAMILIES = {
    3: re.compile(r"(?:(?:C|DC|DCC|AC|EC|FC|EMC|Q|COH)3D|SC|CSS)(\d{1,2})[A-Z]*"),
    2: re.compile(r"(?:CPS|CPEG?|D?CG?AX|(?:DC|DCC|AC|COH)2D|(?:M|R|SFM)3D|D?S|STRI)(\d)[A-Z]*5?"),
    1: re.compile(r"(?:T[23]D|R2D|RB[23]D|DC1D)(\d)[A-Z]*"),
}
BEAM = re.compile(r"B[23]([123])[A-Z]*")

# The grid indices of the nodes of a quadratic element. Those with fewer nodes have the first ones.
RING = [(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1)]
GRID_ORDER: dict[int, Sequence[tuple[int, ...]]] = {
    1: [(0,), (1,), (2,)],
    2: [*RING, (1, 1)],
    3: [(*node, z) for nodes in (RING[:4], RING[4:]) for z in (0, 2) for node in nodes]
    + [(*node, 1) for node in RING[:4]]
    + [(1, 1, 1), (1, 1, 0), (1, 1, 2)]
    + [(*node, 1) for node in RING[4:]],
}
NODE_COUNTS = {1: (2, 3), 2: (4, 8, 9), 3: (8, 20, 27)}
SIDES = {2: [2, 1, 3, 0], 3: [4, 5, 2, 1, 3, 0]}  # the faces that Abaqus calls S1, S2, ...


def read_abaqus(text: str, path: Path) -> MeshListing:
    """The mesh in the `text` of a file."""
    reader = Reader()
    for card in cards(text, path):
        reader.read(card)
    nodes = Nodes(path, reader.nodes)
    listing = MeshListing.from_elements(nodes, reader.elements)
    _refuse_repeated_tags(listing)
    # The format has no end mark, so spare nodes are the only sign of lost elements. A few centres of arcs are usual.
    spare = np.isin(nodes.tags, np.concatenate([block.nodes.ravel() for block in reader.elements]), invert=True).sum()
    if spare > len(nodes.tags) / 100:
        listing.notes.append(f"{path}: {spare} of the nodes belong to no element; check that the file is complete")
    faces = FaceSelector(nodes, reader.elements, listing)
    add_curves_and_names(text, listing, nodes.tags)
    _name_faces(listing, faces, reader)
    return listing


def _name_faces(listing: MeshListing, faces: "FaceSelector", reader: "Reader") -> None:
    """Name the faces of the surfaces and sets, in order of rank."""
    node_sets, element_sets = reader.sets()
    ranks: list[dict[str, list[np.ndarray]]] = [defaultdict(list) for _ in range(5)]
    surfaces, of_elset_cards, of_nodes, of_element_cards, internal = ranks
    for card in reader.surfaces:
        surfaces[card.required("NAME")] += faces.of_surface(card, node_sets, element_sets)
    for group in element_sets:
        rank = of_elset_cards if any(card.keyword == "ELSET" for card in group.cards) else of_element_cards
        (internal if group.cards[0].has("INTERNAL") else rank)[group.name] += faces.of_elements(group.tags)
    for group in node_sets:
        (internal if group.cards[0].has("INTERNAL") else of_nodes)[group.name] += faces.of_nodes(group.tags)
    for rank in ranks:
        listing.name_faces(rank)
    listing.notes += [*node_sets.notes.values(), *element_sets.notes.values()]
    empty = {name.lower() for rank in ranks for name in rank} - {group.name.lower() for group in listing.named}
    listing.notes += [
        f"{listing.path}: {name!r} selects no faces, so nothing is joined; list the sides in a *SURFACE"
        for name in PERIODIC_NAMES
        if name in empty
    ]


def _refuse_repeated_tags(listing: MeshListing) -> None:
    """Sets and surfaces pick cells by tag, so a repeated one would give its name to the faces of two."""
    order = np.argsort(listing.tags, kind="stable")
    for cell in order[1:][np.diff(listing.tags[order]) == 0][:1]:
        where = f"{listing.path}:{listing.lines[cell]}"
        raise InputError(f"{where}: element {listing.tags[cell]} is defined twice; renumber the elements")


def _element_type(card: Card) -> ElementType:
    name = card.required("TYPE").upper()
    if beam := BEAM.fullmatch(name):
        name = "T3D3" if beam[1] == "2" else "T3D2"
    for dimension, family in FAMILIES.items():
        if match := family.fullmatch(name):
            count = int(match[1])
            if count not in NODE_COUNTS[dimension]:
                raise card.error(f"the mesh has elements of type {name}; {ONLY_TENSOR_CELLS}")
            indices = np.array(GRID_ORDER[dimension][:count])
            return ElementType.from_indices(indices // indices.max() if count == 2**dimension else indices)
    raise card.error(f"element type {name[:80]!r} is not supported; use a type such as CPS4 or C3D8")


class Reader:
    """Gathers the cards of a file."""

    def __init__(self) -> None:
        self.nodes: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self.elements: list[Elements] = []
        self.blocks: list[tuple[Card, np.ndarray]] = []  # each *NODE and *ELEMENT, with its tags
        self.set_cards: list[Card] = []
        self.has_reference_points = False
        self.surfaces: list[Card] = []
        self.seen: set[str] = set()

    def read(self, card: Card) -> None:
        """Take in a card, or pass over it if it does not bear on the mesh."""
        self.refuse_unsupported(card)
        self.seen.add(card.keyword)
        if card.keyword == "NODE" and card.in_assembly and self.nodes:
            self.has_reference_points = True  # they are numbered apart from the mesh, and no cell uses them
        elif card.keyword == "NODE":
            self.read_nodes(card)
        elif card.keyword == "ELEMENT":
            self.read_elements(card)
        elif card.keyword in ("NSET", "ELSET"):
            self.set_cards.append(card)
        elif card.keyword == "SURFACE":
            self.surfaces.append(card)

    def sets(self) -> tuple[Sets, Sets]:
        """The sets of nodes and of elements. They are made last, since a set may stand before its members."""
        node_sets = Sets("node", [tags for tags, _, _ in self.nodes])
        element_sets = Sets("element", [block.tags for block in self.elements])
        for card, tags in self.blocks:
            sets, parameter = (node_sets, "NSET") if card.keyword == "NODE" else (element_sets, "ELSET")
            if name := card.parameters.get(parameter):
                sets.add(name, tags, card)
        for card in self.set_cards:
            if card.keyword == "ELSET":
                element_sets.read(card)
            elif "ELSET" in card.parameters:
                tags = element_sets.resolve(card.required("ELSET"), card, card.line)
                for block in self.elements:
                    node_sets.add(card.required("NSET"), np.unique(block.nodes[np.isin(block.tags, tags)]), card)
            elif self.lists_reference_points(card):
                node_sets.add(card.required("NSET"), np.empty(0, dtype=int), card)
            else:
                node_sets.read(card)
        return node_sets, element_sets

    def lists_reference_points(self, card: Card) -> bool:
        """Whether the tags of a *NSET are those of the assembly's own nodes."""
        return self.has_reference_points and card.in_assembly and not ("INSTANCE" in card.parameters or card.has_names)

    def refuse_unsupported(self, card: Card) -> None:
        if card.keyword in UNSUPPORTED and (card.keyword != "SYSTEM" or card.data.strip()):
            raise card.error(f"*{card.keyword} is not supported; {FLATTEN}")
        if card.keyword in ("NODE", "ELEMENT") and "INPUT" in card.parameters:
            raise card.error(f"*{card.keyword} with INPUT is not supported; {FLATTEN}")
        if card.keyword == "NODE" and card.parameters.get("SYSTEM", "R").upper() != "R":
            raise card.error("*NODE with SYSTEM is not supported; give Cartesian coordinates")
        if card.keyword == "SURFACE" and (derived := sorted({"COMBINE", "CROP"} & card.parameters.keys())):
            raise card.error(f"*SURFACE with {derived[0]} is not supported; list the surface's elements and faces")
        if card.keyword in ("PART", "INSTANCE") and card.keyword in self.seen:
            raise card.error(f"a second *{card.keyword} is not supported; {FLATTEN}")
        if card.keyword == "INSTANCE" and card.numbers().values.any():
            raise card.error(f"an *INSTANCE that is moved or rotated is not supported; {FLATTEN}")

    def read_nodes(self, card: Card) -> None:
        numbers = card.numbers()
        starts, lengths = numbers.rows()
        lines = numbers.lines(starts)
        for line in lines[(lengths < 3) | (lengths > 4)][:1]:
            raise card.error("expected a node's tag and two or three coordinates; write it like 7, 0.5, 1.25", line)
        positions = numbers.values.take(starts[:, None] + (1, 2, 3), mode="clip")
        positions[lengths == 3, 2] = 0
        self.nodes.append((numbers.whole(starts), positions, lines))
        self.blocks.append((card, self.nodes[-1][0]))

    def read_elements(self, card: Card) -> None:
        kind = _element_type(card)
        numbers = card.numbers()
        width = 1 + len(kind.places)
        # Gmsh writes elements of order 3 or more under the names of linear ones.
        misfit = f"this element should have {width - 1} nodes; correct it or, above order 2, save the mesh as .msh"
        rows, lines = numbers.table("int", len(numbers.values) // width, width, misfit)
        if len(numbers.values) % width:
            raise numbers.error(f"this element should have {width - 1} nodes; check that the file is complete")
        self.elements.append(Elements(kind, rows[:, 0], rows[:, 1:], lines))
        self.blocks.append((card, rows[:, 0]))


class FaceSelector:
    """Turns sets of tags into lists of the corners (face, corner) of the faces that they stand for."""

    def __init__(self, nodes: Nodes, elements: list[Elements], listing: MeshListing) -> None:
        self.nodes = nodes
        self.face_elements = [block for block in elements if block.type.dimension == listing.dimension - 1]
        self.cell_tags = listing.tags
        self.corners = listing.corners
        self.sides = face_nodes(listing.dimension, 2)[SIDES[listing.dimension]]

    def of_elements(self, tags: np.ndarray) -> list[np.ndarray]:
        """The elements among `tags` that have the dimension of a face."""
        return [self.nodes.corners_of(block[np.isin(block.tags, tags)]) for block in self.face_elements]

    def of_nodes(self, tags: np.ndarray) -> list[np.ndarray]:
        """The faces whose corners are all among `tags`, unless a whole cell's are: such a set marks a region."""
        member = np.isin(self.nodes.tags, tags)[self.corners]
        if member.all(axis=1).any():
            return []
        return [self.corners[member[:, side].all(axis=1)][:, side] for side in self.sides]

    def of_surface(self, card: Card, node_sets: Sets, element_sets: Sets) -> list[np.ndarray]:
        """The faces of a *SURFACE. A cell listed without a side gives all its sides."""
        kind = card.parameters.get("TYPE", "ELEMENT").upper()
        if kind == "NODE":
            members = [node_sets.resolve(row[0], card, line) for line, row in card.rows()]
            return self.of_nodes(np.concatenate(members)) if members else []
        if kind != "ELEMENT":
            return []
        sides = {f"{letter}{number}": [side] for letter in "SE" for number, side in enumerate(self.sides, 1)}
        sides |= {"": list(self.sides), "SPOS": [], "SNEG": []}
        by_label = defaultdict(list)
        for line, (member, *rest) in card.rows():
            label = rest[0].upper() if rest else ""
            if label not in sides:
                raise card.error(f"{label[:80]!r} is not a face; use S1 to S{len(self.sides)}", line)
            by_label[label].append(element_sets.resolve(member, card, line))
        faces = []
        for label, members in by_label.items():
            tags = np.concatenate(members)
            cells = self.corners[np.isin(self.cell_tags, tags)]
            faces += [cells[:, side] for side in sides[label]] + self.of_elements(tags)
        return faces
