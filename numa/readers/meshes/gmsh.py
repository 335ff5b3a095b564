"""Read Gmsh's mesh files, in formats 2.2 and 4.1, as text or binary."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from numa.amr.coarse.face_matching import hash_node_sets
from numa.core.errors import InputError
from numa.readers.meshes.gmsh_elements import element_type, unsupported_type_message
from numa.readers.meshes.gmsh_periodic import GmshPeriodicEntry
from numa.readers.meshes.mesh_listing import ElementBlock, ElementType, MeshListing, NodeTable
from numa.readers.meshes.number_streams import DAMAGED, BinaryNumberStream, NumberStream, TextNumberStream, location
from numa.readers.text import decode

# The groups are the number of bytes in a size_t, and the integer 1, which shows the byte order.
BINARY_HEADER = re.compile(rb"\$MeshFormat\s+\S+[ \t]+1[ \t]+([48])\r?\n(\x01\0\0\0|\0\0\0\x01)")
SECTION_START = re.compile(rb"^[ \t]*\$(\w+)[ \t\r]*(?:\n|\Z)", re.M)
SECTIONS = "MeshFormat PhysicalNames Entities PartitionedEntities Nodes ParametricNodes Elements Periodic"
CANONICAL_SECTION_NAMES = {name.lower(): name for name in SECTIONS.split()}
LINK_WITHOUT_MAP = re.compile(rb"^[ \t]*\d[ \t]+\d+[ \t]+\d+\b(?!\s*affine)", re.M)
PHYSICAL_NAME = re.compile(r'\s*([0-3])\s+(\d{1,15})\s+"(.*)"\s*')


@dataclass(frozen=True)
class GmshSection:
    """A section's `body` is what stands between `$name` and `$Endname`.

    `line` is the first line of the body, or 0 in a binary file.
    """

    name: str
    body: bytes
    line: int


def read_gmsh(data: bytes, path: Path) -> MeshListing:
    """Read the mesh in `data`, which is either a binary file or text in UTF-8."""
    binary_header = BINARY_HEADER.search(data, 0, 4096)
    # Format 1 has no header, and ends its sections differently.
    is_format_1 = data.lstrip().startswith(b"$NOD")
    sections = [] if is_format_1 else list(_split_sections(data, path, is_text=not binary_header))
    header = next((section for section in sections if section.name == "MeshFormat"), GmshSection("", b"", 1))
    header_words = header.body[:40].decode("latin-1").split()
    version = header_words[0] if header_words else ""
    if version not in ("2", "2.0", "2.1", "2.2", "4.1"):
        raise InputError(
            f"{location(path, header.line)}: Gmsh's format {version or '1'!r} is not supported; "
            "save the mesh with Mesh.MshFileVersion = 4.1 or 2.2"
        )
    declares_text = header_words[1:2] == ["0"]
    if not declares_text and not binary_header:
        raise InputError(f"{location(path, header.line)}: the header fits neither a text nor a binary file; {DAMAGED}")
    reader_class = Gmsh4Reader if version == "4.1" else Gmsh2Reader
    reader = reader_class(path, binary_header)
    for section in sections:
        reader.read_section(section)
    return reader.build_listing()


def _split_sections(data: bytes, path: Path, is_text: bool) -> Iterator[GmshSection]:
    position = 0
    line = 1 if is_text else 0
    while opening := SECTION_START.search(data, position):
        written_name = opening[1].decode()
        name = CANONICAL_SECTION_NAMES.get(written_name.lower(), written_name)
        if is_text:
            line += data.count(b"\n", position, opening.end())
        closing = re.compile(rb"\$(?i:End%b)" % opening[1]).search(data, opening.end())
        if not closing:
            opening_line = max(line - 1, 1) if is_text else 0
            raise InputError(f"{location(path, opening_line)}: ${name} has no $End{name}; {DAMAGED}")
        end = closing.start()
        yield GmshSection(name, data[opening.end() : end], line)
        if is_text:
            line += data.count(b"\n", opening.end(), end)
        position = end + 1


class GmshReader:
    """The reader collects the sections of a file. Subclasses read those that differ between formats."""

    def __init__(self, path: Path, binary_header: re.Match[bytes] | None) -> None:
        self.path = path
        self.binary_header = binary_header
        self.physical_names: dict[tuple[int, int], str] = {}  # by dimension and physical tag
        self.node_blocks: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []  # tags, positions and lines
        self.element_blocks: list[ElementBlock] = []
        # Each block comes with its entity and its physical tag, which is 0 if it has none.
        self.tagged_blocks: list[tuple[int, int, ElementBlock]] = []
        self.periodic_entries: list[GmshPeriodicEntry] = []

    def read_section(self, section: GmshSection) -> None:
        """Read a section, or skip it if it does not affect the mesh."""
        if section.name != "PhysicalNames":
            return
        for offset, text in enumerate(decode(section.body, self.path).split("\n")):
            if entry := PHYSICAL_NAME.fullmatch(text):
                self.physical_names[int(entry[1]), int(entry[2])] = entry[3].strip()
            elif text.strip() and not text.strip().isdigit():
                where = location(self.path, section.line + offset if section.line else 0)
                raise InputError(f'{where}: this is not a physical name; write it like 1 5 "wall"')

    def number_stream(self, section: GmshSection) -> NumberStream:
        if not self.binary_header:
            return TextNumberStream(section.body, self.path, section.line)
        size_bytes, integer_one = self.binary_header.groups()
        byte_order = "<" if integer_one[0] else ">"
        return BinaryNumberStream(section.body, self.path, byte_order, int(size_bytes))

    def read_periodic_entries(self, numbers: NumberStream) -> None:
        for _ in range(numbers.read_integer("size")):
            where = location(self.path, 0 if self.binary_header else numbers.line)
            self.periodic_entries.append(GmshPeriodicEntry.read(numbers, where))

    def build_listing(self) -> MeshListing:
        """Assemble the mesh, with its named faces and periodic links, once every section has been read."""
        nodes = NodeTable(self.path, self.node_blocks)
        listing = MeshListing.from_elements(nodes, self.element_blocks)
        face_dimension = listing.dimension - 1
        face_blocks = [
            (entity, tag, block) for entity, tag, block in self.tagged_blocks if block.type.dimension == face_dimension
        ]
        groups = defaultdict(list)
        for _, signed_tag, block in face_blocks:
            if tag := abs(signed_tag):  # a negative tag only reverses the faces
                name = self.physical_names.get((face_dimension, tag)) or str(tag)
                groups[name].append(nodes.corner_indices(block))
        listing.add_face_groups(groups)
        declared = {
            name for (dimension, _), name in self.physical_names.items() if name and dimension == face_dimension
        }
        listing.notes += [
            f"{self.path}: {name!r} has no faces; in format 2.2, Mesh.SaveAll = 1 drops them from every group"
            for name in sorted(declared - groups.keys())
        ]
        for entry in self.periodic_entries:
            if entry.dimension == face_dimension:
                faces = [block for entity, _, block in face_blocks if entity == entry.entity]
                listing.periodic_links += entry.to_links(nodes, faces)
        return listing


def _require_supported_type(type_number: int, numbers: NumberStream, line: int) -> ElementType:
    if kind := element_type(type_number):
        return kind
    raise numbers.error(unsupported_type_message(type_number), line)


class Gmsh4Reader(GmshReader):
    """In format 4.1, nodes and elements come in one block for each entity, and entities carry the physical tags."""

    def __init__(self, path: Path, binary_header: re.Match[bytes] | None) -> None:
        super().__init__(path, binary_header)
        self.physical_tags: dict[tuple[int, int], list[int]] = {}  # by dimension and entity

    def read_section(self, section: GmshSection) -> None:
        if section.name == "PartitionedEntities":
            where = location(self.path, section.line)
            raise InputError(f"{where}: the mesh is partitioned; save it without partitions")
        if section.name not in ("Entities", "Nodes", "Elements", "Periodic"):
            super().read_section(section)
            return
        numbers = self.number_stream(section)
        if section.name == "Entities":
            for dimension, count in enumerate(numbers.read_array("size", 4)):
                for _ in range(count):
                    self.read_entity(numbers, dimension)
        elif section.name == "Periodic":
            self.read_periodic_entries(numbers)
        else:
            line = numbers.line
            block_count, declared_count, _, _ = numbers.read_array("size", 4)
            read_block = self.read_node_block if section.name == "Nodes" else self.read_element_block
            count = sum(read_block(numbers) for _ in range(block_count))
            if count != declared_count:
                raise numbers.error(f"the section declares {declared_count} entries but holds {count}; {DAMAGED}", line)
        numbers.require_end()

    def build_listing(self) -> MeshListing:
        listing = super().build_listing()
        if listing.dimension == 2 and any(dimension == 3 for dimension, _ in self.physical_tags):
            listing.notes.append(
                f"{self.path}: the geometry has volumes but the mesh is 2D; for a 3D run, mesh with gmsh -3 and put "
                "the volumes in a Physical Volume"
            )
        return listing

    def read_entity(self, numbers: NumberStream, dimension: int) -> None:
        """Read a point, curve, surface or volume, and keep only its physical tags."""
        entity = numbers.read_integer("int")
        numbers.read_array("double", 6 if dimension else 3)  # its bounding box, or a point's position
        self.physical_tags[dimension, entity] = numbers.read_array("int", numbers.read_integer("size")).tolist()
        if dimension:
            numbers.read_array("int", numbers.read_integer("size"))  # the entities that bound it

    def read_node_block(self, numbers: NumberStream) -> int:
        """Read the nodes of one entity, and return how many there are."""
        line = numbers.line
        dimension, _, is_parametric = numbers.read_array("int", 3).tolist()
        if dimension not in range(4):
            raise numbers.error(f"a block of nodes has dimension {dimension}; {DAMAGED}", line)
        tags = numbers.read_array("size", numbers.read_integer("size"))
        parameter_count = dimension if is_parametric else 0
        coordinates, lines = numbers.read_table("double", len(tags), 3 + parameter_count)
        self.node_blocks.append((tags, coordinates[:, :3], lines))
        return len(tags)

    def read_element_block(self, numbers: NumberStream) -> int:
        """Read the elements of one entity and type, and return how many there are."""
        line = numbers.line
        dimension, entity, type_number = numbers.read_array("int", 3).tolist()
        kind = _require_supported_type(type_number, numbers, line)
        rows, lines = numbers.read_table("size", numbers.read_integer("size"), 1 + len(kind.tensor_indices))
        block = ElementBlock(kind, rows[:, 0], rows[:, 1:], lines)
        self.element_blocks.append(block)
        physical_tags = self.physical_tags.get((dimension, entity)) or [0]
        self.tagged_blocks += [(entity, tag, block) for tag in physical_tags]
        return len(rows)


class Gmsh2Reader(GmshReader):
    """In format 2.2, each element carries one physical tag, and is repeated for every further one.

    An element lists any number of labels before its nodes. The first is its physical tag and the second its entity.
    Together they are called its owners here, and each is 0 if it is absent.
    """

    def read_section(self, section: GmshSection) -> None:
        if section.name == "Periodic":
            self.read_periodic_section(section)
            return
        if section.name not in ("Nodes", "ParametricNodes", "Elements"):
            super().read_section(section)
            return
        numbers: NumberStream
        if self.binary_header:  # the count on the first line is text even so
            first_line, _, binary_body = section.body.partition(b"\n")
            text = TextNumberStream(first_line, self.path, section.line)
            numbers = self.number_stream(GmshSection(section.name, binary_body, 0))
        else:
            text = TextNumberStream(section.body, self.path, section.line)
            numbers = text
        count = text.read_integer("size")
        is_parametric = section.name == "ParametricNodes"
        if isinstance(numbers, BinaryNumberStream) and section.name == "Elements":
            self.add_elements(self.read_binary_elements(numbers, count))
        elif isinstance(numbers, BinaryNumberStream):
            self.read_binary_nodes(numbers, count, is_parametric)
        elif section.name == "Elements":
            self.add_elements(self.read_text_elements(text, count))
        else:
            self.read_text_nodes(text, count, is_parametric)
        numbers.require_end()

    def read_periodic_section(self, section: GmshSection) -> None:
        """Read $Periodic, which is text even in a binary file."""
        # With the size of each affine map (0 or 16) put in, the section has the layout of format 4.1.
        body = LINK_WITHOUT_MAP.sub(rb"\g<0> 0", section.body.lower()).replace(b"affine", b"16")
        text = TextNumberStream(body, self.path, section.line)
        self.read_periodic_entries(text)
        text.require_end()

    def read_text_nodes(self, text: TextNumberStream, count: int, is_parametric: bool) -> None:
        starts, lengths = text.read_ragged_rows(count)
        lines = text.lines_of(starts)
        has_wrong_length = lengths < 6 if is_parametric else lengths != 4
        if has_wrong_length.any():
            line = lines[has_wrong_length][0]
            raise text.error("expected a node's tag and three coordinates; correct this line", line)
        positions = text.values[starts[:, None] + (1, 2, 3)]
        self.node_blocks.append((text.integers_at(starts), positions, lines))

    def read_binary_nodes(self, numbers: BinaryNumberStream, count: int, is_parametric: bool) -> None:
        while count > 0:
            fields = {"tag": ("int", 1), "position": ("double", 3)}
            if is_parametric:
                fields["header"] = ("int", 2)  # the dimension and tag of the node's entity
                entity_dimension = int(numbers.peek_record(**fields)["header"][0])
                fields["parameters"] = ("double", entity_dimension % 3)  # nodes inside a volume have none
            nodes = numbers.read_records(**fields)
            lines = np.zeros(len(nodes), dtype=int)
            self.node_blocks.append((nodes["tag"][:, 0].astype(int), nodes["position"], lines))
            count -= len(nodes)

    def read_binary_elements(
        self, numbers: BinaryNumberStream, count: int
    ) -> Iterator[tuple[np.ndarray, ElementBlock]]:
        """Yield the owners (element, 2) and the elements of each run of blocks that have the same header."""
        while count > 0:
            type_number, block_length, label_count = numbers.peek_record(header=("int", 3))["header"].tolist()
            kind = _require_supported_type(type_number, numbers, 0)
            if block_length < 0 or label_count < 0:
                raise numbers.error(f"a block of elements has a negative size; {DAMAGED}")
            width = 1 + label_count + len(kind.tensor_indices)
            records = numbers.read_records(header=("int", 3), rows=("int", block_length * width))
            rows = records["rows"].reshape(-1, width).astype(int)
            has_owner = label_count > np.arange(2)
            owners = np.where(has_owner, rows.take((1, 2), axis=1, mode="clip"), 0)
            yield owners, ElementBlock(kind, rows[:, 0], rows[:, 1 + label_count :], np.zeros(len(rows), dtype=int))
            count -= len(rows)

    def read_text_elements(self, text: TextNumberStream, count: int) -> Iterator[tuple[np.ndarray, ElementBlock]]:
        """Yield the owners (element, 2) and the elements of each type.

        A line holds an element's tag, its type, its number of labels, the labels and then its nodes.
        """
        starts, lengths = text.read_ragged_rows(count)
        lines = text.lines_of(starts)
        is_incomplete = lengths < 4
        if is_incomplete.any():
            raise text.error("this element is incomplete; correct it or export the file again", lines[is_incomplete][0])
        type_numbers = text.integers_at(starts + 1)
        label_counts = text.integers_at(starts + 2)
        for type_number in np.unique(type_numbers):
            rows = np.flatnonzero(type_numbers == type_number)
            kind = _require_supported_type(int(type_number), text, lines[rows[0]])
            node_count = len(kind.tensor_indices)
            malformed = rows[(lengths[rows] != 3 + label_counts[rows] + node_count) | (label_counts[rows] < 0)]
            if malformed.size:
                problem = f"this element should have {node_count} nodes; correct it or export the file again"
                raise text.error(problem, lines[malformed[0]])
            ends = starts[rows] + lengths[rows]
            nodes = text.integers_at(ends[:, None] + np.arange(-node_count, 0))
            has_owner = label_counts[rows, None] > np.arange(2)
            owner_columns = np.where(has_owner, (3, 4), 0)
            owners = np.where(has_owner, text.integers_at(starts[rows, None] + owner_columns), 0)
            yield owners, ElementBlock(kind, text.integers_at(starts[rows]), nodes, lines[rows])

    def add_elements(self, blocks: Iterator[tuple[np.ndarray, ElementBlock]]) -> None:
        """Keep one copy of each element in `blocks`, and group those that can be faces by their owners."""
        parts_by_type = defaultdict(list)
        for owners, block in blocks:
            parts_by_type[block.type].append((owners, block.tags, block.nodes, block.lines))
        for kind, parts in parts_by_type.items():
            owners, tags, nodes, lines = map(np.concatenate, zip(*parts, strict=True))
            elements = ElementBlock(kind, tags, nodes, lines)
            _, first_copies = np.unique(hash_node_sets(elements.nodes), return_index=True)
            self.element_blocks.append(elements[np.sort(first_copies)])
            if kind.dimension < 3 and len(owners):
                order = np.lexsort(owners.T)
                owner_changes = 1 + np.flatnonzero(np.diff(owners[order], axis=0).any(axis=1))
                for group in np.split(order, owner_changes):
                    physical_tag, entity = owners[group[0]].tolist()
                    self.tagged_blocks.append((entity, physical_tag, elements[group]))
