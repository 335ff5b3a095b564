"""Gmsh's mesh files, in versions 2.2 and 4.1, as text or binary."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from numa.amr.face_matching import set_keys
from numa.errors import InputError
from numa.io.gmsh_elements import element_type, refusal
from numa.io.gmsh_links import Link
from numa.io.mesh_listing import Elements, ElementType, MeshListing, Nodes
from numa.io.mesh_numbers import DAMAGED, BinaryNumbers, Numbers, TextNumbers, place
from numa.io.text import decode

BINARY_HEADER = re.compile(rb"\$MeshFormat\s+\S+[ \t]+1[ \t]+([48])\r?\n(\x01\0\0\0|\0\0\0\x01)")
SECTION_START = re.compile(rb"^[ \t]*\$(\w+)[ \t\r]*(?:\n|\Z)", re.M)
SECTIONS = "MeshFormat PhysicalNames Entities PartitionedEntities Nodes ParametricNodes Elements Periodic"
SPELLINGS = {name.lower(): name for name in SECTIONS.split()}
LINK_WITHOUT_MAP = re.compile(rb"^[ \t]*\d[ \t]+\d+[ \t]+\d+\b(?!\s*affine)", re.M)
PHYSICAL_NAME = re.compile(r'\s*([0-3])\s+(\d{1,15})\s+"(.*)"\s*')


@dataclass(frozen=True)
class Section:
    """What stands between `$name` and `$Endname`. In a binary file `line`, the first of `body`, is 0."""

    name: str
    body: bytes
    line: int


def read_gmsh(data: bytes, path: Path) -> MeshListing:
    """The mesh in `data`, which is either a binary file or text in UTF-8."""
    binary = BINARY_HEADER.search(data, 0, 4096)
    # Format 1 has no header, and ends its sections differently.
    sections = [] if data.lstrip().startswith(b"$NOD") else list(_sections(data, path, text=not binary))
    header = next((section for section in sections if section.name == "MeshFormat"), Section("", b"", 1))
    version, encoding, *_ = *header.body[:40].decode("latin-1").split(), "", ""
    if version not in ("2", "2.0", "2.1", "2.2", "4.1"):
        raise InputError(
            f"{place(path, header.line)}: Gmsh's format {version or '1'!r} is not supported; "
            "save the mesh with Mesh.MshFileVersion = 4.1 or 2.2"
        )
    if encoding != "0" and not binary:
        raise InputError(f"{place(path, header.line)}: the header fits neither a text nor a binary file; {DAMAGED}")
    reader = (Version4 if version == "4.1" else Version2)(path, binary)
    for section in sections:
        reader.read(section)
    return reader.listing()


def _sections(data: bytes, path: Path, text: bool) -> Iterator[Section]:
    position = 0
    line = int(text)
    while start := SECTION_START.search(data, position):
        name = SPELLINGS.get(start[1].decode().lower(), start[1].decode())
        line += text and data.count(b"\n", position, start.end())
        closing = re.compile(rb"\$(?i:End%b)" % start[1]).search(data, start.end())
        if not closing:
            raise InputError(f"{place(path, max(line - 1, text))}: ${name} has no $End{name}; {DAMAGED}")
        end = closing.start()
        yield Section(name, data[start.end() : end], line)
        line += text and data.count(b"\n", start.end(), end)
        position = end + 1


class Reader:
    """Gathers the sections of a file. Subclasses read those that differ between versions."""

    def __init__(self, path: Path, binary: re.Match[bytes] | None) -> None:
        self.path = path
        self.binary = binary
        self.names: dict[tuple[int, int], str] = {}  # by dimension and physical tag
        self.nodes: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self.elements: list[Elements] = []
        self.groups: list[tuple[int, int, Elements]] = []  # by entity and physical tag, which is 0 for none
        self.links: list[Link] = []

    def read(self, section: Section) -> None:
        """Take in a section, or pass over it if it does not bear on the mesh."""
        if section.name != "PhysicalNames":
            return
        for offset, text in enumerate(decode(section.body, self.path).split("\n")):
            if entry := PHYSICAL_NAME.fullmatch(text):
                self.names[int(entry[1]), int(entry[2])] = entry[3].strip()
            elif text.strip() and not text.strip().isdigit():
                where = place(self.path, section.line and section.line + offset)
                raise InputError(f'{where}: this is not a physical name; write it like 1 5 "wall"')

    def numbers(self, section: Section) -> Numbers:
        if not self.binary:
            return TextNumbers(section.body, self.path, section.line)
        return BinaryNumbers(section.body, self.path, "<" if self.binary[2][0] else ">", int(self.binary[1]))

    def read_links(self, numbers: Numbers) -> None:
        for _ in range(numbers.one("size")):
            where = place(self.path, 0 if self.binary else numbers.line)
            self.links.append(Link.read(numbers, where))

    def listing(self) -> MeshListing:
        """The mesh, once every section is in."""
        nodes = Nodes(self.path, self.nodes)
        listing = MeshListing.from_elements(nodes, self.elements)
        faces = [group for group in self.groups if group[2].type.dimension == listing.dimension - 1]
        groups = defaultdict(list)
        for _, physical, part in faces:
            if tag := abs(physical):  # a negative tag only reverses the faces
                groups[self.names.get((part.type.dimension, tag)) or str(tag)].append(nodes.corners_of(part))
        listing.name_faces(groups)
        declared = {name for (dimension, _), name in self.names.items() if name and dimension == listing.dimension - 1}
        listing.notes += [
            f"{self.path}: {name!r} has no faces; in format 2.2, Mesh.SaveAll = 1 drops them from every group"
            for name in sorted(declared - groups.keys())
        ]
        for link in self.links:
            if link.dimension == listing.dimension - 1:
                listing.links += link.resolve(nodes, [part for entity, _, part in faces if entity == link.entity])
        return listing


def _usable_type(number: int, numbers: Numbers, line: int) -> ElementType:
    if kind := element_type(number):
        return kind
    raise numbers.error(refusal(number), line)


class Version4(Reader):
    """Nodes and elements come in blocks, one for each entity, and entities carry the physical tags."""

    def __init__(self, path: Path, binary: re.Match[bytes] | None) -> None:
        super().__init__(path, binary)
        self.physical_tags: dict[tuple[int, int], list[int]] = {}  # by dimension and entity

    def read(self, section: Section) -> None:
        if section.name == "PartitionedEntities":
            raise InputError(f"{place(self.path, section.line)}: the mesh is partitioned; save it without partitions")
        if section.name not in ("Entities", "Nodes", "Elements", "Periodic"):
            return super().read(section)
        numbers = self.numbers(section)
        if section.name == "Entities":
            for dimension, count in enumerate(numbers.take("size", 4)):
                for _ in range(count):
                    self.read_entity(numbers, dimension)
        elif section.name == "Periodic":
            self.read_links(numbers)
        else:
            line = numbers.line
            blocks, declared, _, _ = numbers.take("size", 4)
            read_block = self.read_nodes if section.name == "Nodes" else self.read_elements
            if (count := sum(read_block(numbers) for _ in range(blocks))) != declared:
                raise numbers.error(f"the section declares {declared} entries but holds {count}; {DAMAGED}", line)
        numbers.finish()

    def listing(self) -> MeshListing:
        listing = super().listing()
        if listing.dimension == 2 and any(dimension == 3 for dimension, _ in self.physical_tags):
            listing.notes.append(
                f"{self.path}: the geometry has volumes but the mesh is 2D; for a 3D run, mesh with gmsh -3 and put "
                "the volumes in a Physical Volume"
            )
        return listing

    def read_entity(self, numbers: Numbers, dimension: int) -> None:
        entity = numbers.one("int")
        numbers.take("double", 6 if dimension else 3)  # its bounding box
        self.physical_tags[dimension, entity] = numbers.take("int", numbers.one("size")).tolist()
        if dimension:
            numbers.take("int", numbers.one("size"))  # the entities that bound it

    def read_nodes(self, numbers: Numbers) -> int:
        line = numbers.line
        dimension, _, parametric = numbers.take("int", 3).tolist()
        if dimension not in range(4):
            raise numbers.error(f"a block of nodes has dimension {dimension}; {DAMAGED}", line)
        tags = numbers.take("size", numbers.one("size"))
        positions, lines = numbers.table("double", len(tags), 3 + dimension * bool(parametric))
        self.nodes.append((tags, positions[:, :3], lines))
        return len(tags)

    def read_elements(self, numbers: Numbers) -> int:
        line = numbers.line
        dimension, entity, number = numbers.take("int", 3).tolist()
        kind = _usable_type(number, numbers, line)
        rows, lines = numbers.table("size", numbers.one("size"), 1 + len(kind.places))
        self.elements.append(Elements(kind, rows[:, 0], rows[:, 1:], lines))
        self.groups += [(entity, tag, self.elements[-1]) for tag in self.physical_tags.get((dimension, entity)) or [0]]
        return len(rows)


class Version2(Reader):
    """Each element carries one physical tag, and is repeated for every further one."""

    def read(self, section: Section) -> None:
        if section.name == "Periodic":
            # This section is text even in a binary file. With the size of each affine map put in, it is version 4's.
            body = LINK_WITHOUT_MAP.sub(rb"\g<0> 0", section.body.lower()).replace(b"affine", b"16")
            text = TextNumbers(body, self.path, section.line)
            self.read_links(text)
            return text.finish()
        if section.name not in ("Nodes", "ParametricNodes", "Elements"):
            return super().read(section)
        head, _, rest = section.body.partition(b"\n") if self.binary else (section.body, b"", b"")
        text = TextNumbers(head, self.path, section.line)
        count = text.one("size")
        parametric = section.name == "ParametricNodes"
        numbers = self.numbers(Section(section.name, rest, 0)) if self.binary else text
        if isinstance(numbers, BinaryNumbers) and section.name == "Elements":
            self.add_elements(self.binary_elements(numbers, count))
        elif isinstance(numbers, BinaryNumbers):
            self.binary_nodes(numbers, count, parametric)
        elif section.name == "Elements":
            self.add_elements(self.text_elements(text, count))
        else:
            starts, lengths = text.rows(count)
            for line in text.lines(starts[lengths < 6 if parametric else lengths != 4][:1]):
                raise text.error("expected a node's tag and three coordinates; correct this line", line)
            self.nodes.append((text.whole(starts), text.values[starts[:, None] + (1, 2, 3)], text.lines(starts)))
        numbers.finish()

    def binary_nodes(self, numbers: BinaryNumbers, count: int, parametric: bool) -> None:
        while count > 0:
            fields = {"tag": ("int", 1), "position": ("double", 3)}
            if parametric:
                fields |= {"head": ("int", 2)}  # the dimension and tag of the node's entity
                fields |= {"parameters": ("double", int(numbers.peek(**fields)["head"][0]) % 3)}
            nodes = numbers.run(**fields)
            self.nodes.append((nodes["tag"][:, 0].astype(int), nodes["position"], np.zeros(len(nodes), dtype=int)))
            count -= len(nodes)

    def binary_elements(self, numbers: BinaryNumbers, count: int) -> Iterator[tuple[np.ndarray, Elements]]:
        while count > 0:
            number, length, labels = numbers.peek(head=("int", 3))["head"].tolist()
            kind = _usable_type(number, numbers, 0)
            if length < 0 or labels < 0:
                raise numbers.error(f"a block of elements has a negative size; {DAMAGED}")
            width = 1 + labels + len(kind.places)
            rows = numbers.run(head=("int", 3), rows=("int", length * width))["rows"].reshape(-1, width).astype(int)
            elements = Elements(kind, rows[:, 0], rows[:, 1 + labels :], np.zeros(len(rows), dtype=int))
            yield rows.take((1, 2), axis=1, mode="clip") * (labels > np.arange(2)), elements
            count -= len(rows)

    def text_elements(self, text: TextNumbers, count: int) -> Iterator[tuple[np.ndarray, Elements]]:
        starts, lengths = text.rows(count)
        lines = text.lines(starts)
        for line in lines[lengths < 4][:1]:
            raise text.error("this element is incomplete; correct it or export the file again", line)
        types = text.whole(starts + 1)
        labels = text.whole(starts + 2)
        for number in np.unique(types):
            own = np.flatnonzero(types == number)
            kind = _usable_type(int(number), text, lines[own[0]])
            size = len(kind.places)
            for line in lines[own[(lengths[own] != 3 + labels[own] + size) | (labels[own] < 0)]][:1]:
                raise text.error(f"this element should have {size} nodes; correct it or export the file again", line)
            nodes = text.whole((starts + lengths)[own, None] + np.arange(-size, 0))
            has_owner = labels[own, None] > np.arange(2)
            owners = text.whole(starts[own, None] + has_owner * (3, 4)) * has_owner
            yield owners, Elements(kind, text.whole(starts[own]), nodes, lines[own])

    def add_elements(self, blocks: Iterator[tuple[np.ndarray, Elements]]) -> None:
        """Keep one copy of each element in `blocks` of physical and entity tags (element, 2) and elements."""
        by_type = defaultdict(list)
        for owners, block in blocks:
            by_type[block.type].append((owners, block.tags, block.nodes, block.lines))
        for kind, parts in by_type.items():
            owners, *columns = map(np.concatenate, zip(*parts, strict=True))
            elements = Elements(kind, *columns)
            _, first = np.unique(set_keys(elements.nodes), return_index=True)
            self.elements.append(elements[np.sort(first)])
            if kind.dimension < 3:
                order = np.lexsort(owners.T)
                for group in np.split(order, 1 + np.flatnonzero(np.diff(owners[order], axis=0).any(axis=1))):
                    self.groups += [(entity, tag, elements[group]) for tag, entity in owners[group[:1]].tolist()]
