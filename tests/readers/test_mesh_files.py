import re
import struct
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mesh_checks import assert_watertight, boundary_counts, tree_positions, volume
from numa.core.errors import InputError
from numa.readers.meshes.mesh_file import read_mesh
from support import data_file

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

MESHES = Path(__file__).parent / "meshes"
ARCHES = sorted(path.name for path in MESHES.iterdir() if path.suffix in (".msh", ".inp"))
QUINTIC = ["hex216_v2_binary.msh", "quad36_v4.msh"]
NODES = np.linspace(0, 1, 4)

TWO_SQUARES = """*Node
1, 0., 0.
2, 1., 0.
3, 2., 0.
4, 0., 1.
5, 1., 1.
6, 2., 1.
*Element, type=CPS4R, elset=Air
1, 1, 2, 5, 4
2, 2, 3, 6, 5
"""
SAGGING_SQUARE = """*Heading
 File created by HOHQMesh
*NODE
1, 0.0, 0.0, 0.0
2, 1.0, 0.0, 0.0
3, 1.0, 1.0, 0.0
4, 0.0, 1.0, 0.0
*ELEMENT, type=CPS4, ELSET=Surface1
1, 1, 2, 3, 4
** ***** HOHQMesh boundary information ***** **
** mesh polynomial degree = 2
**  1 2 3 4
**  1 0 0 0
**   0.0 0.0 0.0
**   0.5 -0.25 0.0
**   1.0 0.0 0.0
**  left --- bed top
"""
SAMPLES = {name: (MESHES / name).read_bytes() for name in ARCHES} | {
    "squares": TWO_SQUARES.encode(),
    "sagging": SAGGING_SQUARE.encode(),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Reads a mesh from its content, and checks the form of any refusal."""
    path = tmp_path_factory.mktemp("meshes") / "mesh"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        try:
            return read_mesh(path, **options)
        except InputError as error:
            assert re.fullmatch(rf"{re.escape(str(path))}(:\d+)?: .+; .+", str(error))
            raise

    return read


def edited(name, old, new):
    old, new = (part.encode() if isinstance(part, str) else part for part in (old, new))
    assert old in SAMPLES[name]
    return SAMPLES[name].replace(old, new, 1)


def side_centres(mesh, name):
    """The centres of the faces of a boundary of straight cells."""
    cell, side = np.nonzero(mesh.faces.boundary == mesh.boundary_names.index(name))
    middle = 3**mesh.dimension // 2
    strides = 3 ** (side // 2)
    return tree_positions(mesh, [0, 0.5, 1])[cell, middle + strides * (2 * (side % 2) - 1)].tolist()


@pytest.mark.parametrize("name", ARCHES)
def test_arch_has_its_volume_and_names_in_every_format(name):
    mesh = read_mesh(MESHES / name)
    # Two triangles and two sectors of radius sqrt(2). A parabolic segment has 2/3 of its chord times its height.
    parabolic = 1 + np.sqrt(2) + 2 * 2 / 3 * 4 * np.sin(np.pi / 8) * (1 - np.cos(np.pi / 8))
    area, tolerance = (1 + np.pi / 2, 1e-6) if name in QUINTIC else (parabolic, 1e-8)
    assert volume(mesh, 8) == pytest.approx(area * (3 if mesh.dimension == 3 else 1), rel=tolerance)
    assert_watertight(mesh)
    joined = name.endswith(".msh")
    assert mesh.periodic == (joined, False, False)[: mesh.dimension]
    expected = {"arch": 2, "walls": 2, "ends": 0 if joined else 2, "boundary": 4 * (mesh.dimension - 2)}
    assert boundary_counts(mesh) == {key: count for key, count in expected.items() if count}
    assert mesh.notes == ()


@pytest.mark.parametrize("name", sorted(set(ARCHES) - set(QUINTIC)))
def test_formats_agree_on_positions(name):
    reference = read_mesh(MESHES / ("hex27_v2.msh" if name.startswith("hex") else "quad9_v4.msh"))
    assert_allclose(tree_positions(read_mesh(MESHES / name), NODES), tree_positions(reference, NODES), atol=1e-8)


def test_quintic_hexahedra_are_extruded_quintic_quadrilaterals():
    solid, plane = (tree_positions(read_mesh(MESHES / name), NODES) for name in QUINTIC)
    layers = solid.reshape(2, 4, 16, 3)
    assert np.abs(layers[..., :2] - plane[:, None]).max() < 1e-7
    assert np.abs(layers[..., 2] - 3 * NODES[:, None]).max() < 1e-7


@pytest.mark.parametrize("order", "<>")
def test_binary_file_may_have_either_byte_order(read, order):
    nodes = b"".join(struct.pack(f"{order}i3d", n + 1, 2 * (n % 2), 3 * (n // 2), 7) for n in range(4))
    parts = struct.pack(f"{order}i", 1), nodes, struct.pack(f"{order}10i", 3, 1, 2, 1, 1, 1, 1, 2, 4, 3)
    form = b"$MeshFormat\n2.2 1 8\n%b\n$EndMeshFormat\n$Nodes\n4\n%b\n$EndNodes\n$Elements\n1\n%b\n$EndElements\n"
    assert volume(read(form % parts)) == pytest.approx(6)


@pytest.mark.parametrize("name", ["quad8_v2.msh", "quad9_v4.msh", "hex20.inp", "sagging"])
def test_text_may_be_saved_by_any_editor(read, name):
    plain = read(SAMPLES[name])
    text = SAMPLES[name].decode()
    spaced = (text.replace("\n", end) for end in ("\r\n", "\r", " \n", "\n\n", "\n  "))
    for content in (text.encode("utf-16"), text.encode("utf-8-sig"), text.rstrip(), *spaced):
        mesh = read(content)
        assert_array_equal(tree_positions(mesh, NODES), tree_positions(plain, NODES))
        assert (boundary_counts(mesh), mesh.periodic) == (boundary_counts(plain), plain.periodic)


def test_scale_multiplies_lengths(read):
    assert volume(read(TWO_SQUARES, scale=1000)) == pytest.approx(2e6)


def test_last_entry_of_periodic_is_the_vertical_of_a_plane_mesh(read):
    text = TWO_SQUARES + "*Surface, name=PeriodicZ\nAir, S1\nAir, S3\n*Surface, name=periodicx\n1, S4\n2, S2\n"
    assert read(text).periodic == (True, True)
    mesh = read(text, periodic=(True, True, False))
    assert (mesh.periodic, boundary_counts(mesh)) == ((True, False), {"PeriodicZ": 4})
    assert "'PeriodicZ' stays a boundary" in mesh.notes[0]


def test_name_without_faces_is_noted(read):
    mesh = read(re.sub(rb"(?m)^(\d+ 8 2) \d", rb"\1 0", SAMPLES["quad8_v2.msh"]))
    assert boundary_counts(mesh) == {"boundary": 4}
    assert [re.search("'(.*)' has no faces", note)[1] for note in mesh.notes] == ["arch", "ends", "walls"]


@pytest.mark.parametrize(
    "cards",
    [
        "*Surface, name=floor\nair, S1",
        "*Nset, nset=floor, generate\n1, 3",
        "*Nset, nset=low\n1, 2\n*Nset, nset=floor\nlow, 3\n*Surface, name=floor, type=node\nfloor",
        "*Element, type=T2D2\n3, 1, 2\n4, 3, 2\n*Elset, elset=floor\n3, 4,",
        "*Element, type=T2D2, elset=edges\n3, 1, 2\n4, 3, 2\n*Nset, nset=floor, elset=edges",
        "*Nset, nset=floor, gen\n1, 3",
        "*Nset, nset=floor,\n generate\n1, 3",
        "*Nset,\n nset=floor,\n unsorted, generate\n1, 3",
        "*Nset, nset=general\n1, 2, 3\n*Nset, nset=floor,\ngeneral",
        "*Elset, elset=floor, generate\n3, 4\n*Element, type=T2D2\n3, 1, 2\n4, 3, 2",
        "*Nset, nset=floor\n1, 2, 3\n*Nset, nset=_PickedSet4, internal\n1, 2",
    ],
)
def test_abaqus_surfaces_and_sets_name_the_same_faces(read, cards):
    assert side_centres(read(TWO_SQUARES + cards), "floor") == [[0.5, 0], [1.5, 0]]


def test_quoted_name_may_hold_a_comma(read):
    mesh = read(TWO_SQUARES + '*Nset, nset="wall, low"\n1, 2, 3\n*Surface, name="wall, high"\nair, S3')
    assert boundary_counts(mesh) == {"wall, low": 2, "wall, high": 2, "boundary": 2}


def assembled(part, assembly):
    """The two squares as Abaqus/CAE lays a model out, with further cards in the part and in the assembly."""
    instance = "*Assembly, name=Assembly\n*Instance, name=Box-1, part=Box\n*End Instance\n"
    return f"*Part, name=Box\n{TWO_SQUARES}{part}\n*End Part\n{instance}{assembly}\n*End Assembly\n"


@pytest.mark.parametrize(
    ("part", "assembly"),
    [
        ("*Nset, nset=floor, generate\n1, 6, 1", "*Nset, nset=floor, instance=Box-1\n1, 2, 3"),
        ("*Elset, elset=a\n1, 2", "*Elset, elset=a, instance=Box-1\n2\n*Surface, name=floor\na, S4\nBox-1.a, S1"),
        ("*Nset, nset=floor\n1, 2, 3", "*Node\n1, 9., 9.\n4, 8., 8.\n*Nset, nset=points\n1, 4"),
    ],
)
def test_part_and_assembly_have_their_own_names_and_tags(read, part, assembly):
    mesh = read(assembled(part, assembly))
    assert side_centres(mesh, "floor") == [[0.5, 0], [1.5, 0]]
    assert (boundary_counts(mesh), mesh.notes) == ({"floor": 2, "boundary": 4}, ())


@pytest.mark.parametrize(
    ("cards", "note"),
    [
        ("*Nset, nset=floor\n1, 2,\n33", ":13: node 33 is not defined"),
        ("*Surface, name=floor\n1, S1\n22, S1", ":13: element 22 is not defined"),
    ],
)
def test_undefined_member_is_noted(read, cards, note):
    mesh = read(TWO_SQUARES + cards)
    assert side_centres(mesh, "floor") == [[0.5, 0]]
    assert len(mesh.notes) == 1 and note in mesh.notes[0]


def test_periodic_node_set_that_marks_a_region_is_noted(read):
    mesh = read(TWO_SQUARES + "*Nset, nset=periodicz, generate\n1, 6")
    assert mesh.periodic == (False, False)
    assert "'periodicz' selects no faces" in mesh.notes[0]


def test_plane_side_of_a_solid_is_noted(read):
    text = re.sub(rb"\n\$EndEntities", rb"\n1 0 0 0 2 2 3 0 1 1\g<0>", edited("quad9_v4.msh", "5 4 1 0", "5 4 1 1"))
    mesh = read(text)
    assert mesh.dimension == 2 and "geometry has volumes" in mesh.notes[0]


def test_fortran_exponents_are_read(read):
    assert volume(read(TWO_SQUARES.replace("2.,", "0.3D+01,").replace("1.\n", "2.d0\n"))) == pytest.approx(6)


def test_sides_of_an_abaqus_brick_follow_its_own_numbering_even_if_it_is_left_handed(read):
    corners = [(x, y, z) for z in (0, -2) for x, y in ((0, 0), (2, 0), (2, 2), (0, 2))]
    text = "*Node\n" + "".join(f"{tag}, {x}, {y}, {z}\n" for tag, (x, y, z) in enumerate(corners, 1))
    text += "*Element, type=C3D8\n1, 1, 2, 3, 4, 5, 6, 7, 8\n"
    mesh = read(text + "".join(f"*Surface, name={side}\n1, S{side}\n" for side in "123456"))
    centres = [side_centres(mesh, side)[0] for side in "123456"]
    assert centres == [[1, 1, 0], [1, 1, -2], [1, 0, -1], [2, 1, -1], [1, 2, -1], [0, 1, -1]]


def test_hohqmesh_curve_adds_its_parabolic_segment(read):
    mesh = read(SAGGING_SQUARE)
    assert volume(mesh) == pytest.approx(1 + 2 / 3 * 0.25)
    centres = [side_centres(mesh, name)[0] for name in ("left", "boundary", "bed", "top")]
    assert_allclose(centres, [[0, 0.5], [1, 0.5], [0.5, -0.25], [0.5, 1]], atol=1e-15)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("quad9_v4.msh", "4.1 0 8", "4 0 8", ":2: Gmsh's format '4' is not supported"),
        ("quad9_v4.msh", "2 1 10 2", "2 1 9 2", ":79: the mesh has triangles"),
        ("quad9_v4.msh", "7 1 5 9 4", "7 5 1 9 4", ":80: element 7 is tangled"),
        ("quad9_v4.msh", "7 1 5 9 4", "7 1 5 99 4", ":80: element 7 uses node 99, which is not defined"),
        ("quad8_v2.msh", "3 2 1 0\n", "3 2 1 0.5\n", ": the mesh is a surface"),
        ("quad8_v2.msh", "3 2 1 0\n", "3 2 nan 0\n", ":16: node 3 has a coordinate that is not finite"),
        ("quad8_v2.msh", "3 2 1 0\n", "3 2,0 1 0\n", ":16: '2,0' is not a number"),
        ("quad8_v2.msh", "3 2 1 0\n", "2 2 1 0\n", ":16: node 2 is defined twice"),
        ("quad8_v2.msh", "2 1\n3 4\n", "2 4\n3 1\n", ":45: the link from curve 4 to 2 is not a translation"),
        ("squares", "2, 2, 3, 6, 5", "1, 2, 3, 6, 5", ":10: element 1 is defined twice"),
        ("squares", "2, 2, 3, 6, 5", "2, 2, 3, 6", ":10: this element should have 4 nodes"),
        ("squares", "1, 1, 2, 5, 4", "1, 1, 2, 5, 4, 7", ":9: this element should have 4 nodes; correct it or, above"),
        ("squares", "3, 2., 0.", "3, 2., depth", ":4: 'depth' is not a number"),
        ("squares", "6, 5\n", "6, 5\n*Surface, name=a, combine=union\nb, c", ":11: *SURFACE with COMBINE is not"),
        ("squares", TWO_SQUARES, "$NOD\n1\n1 0 0 0\n$ENDNOD\n", ":1: Gmsh's format '1' is not supported"),
        ("squares", "6, 5\n", "6, 5\n*Nset, nset=a, generate\n3, 1", ":12: this is not a range"),
        ("squares", "CPS4R", "CPS3", ":8: the mesh has elements of type CPS3"),
        ("squares", "*Element", "*Include, input=more.inp\n*Element", ":8: *INCLUDE is not supported"),
        ("sagging", "1.0 0.0 0.0", "1.0 0.1 0.0", ":12: the curves of element 1 do not end at its corners"),
        ("sagging", SAGGING_SQUARE[SAGGING_SQUARE.index("**") :], "", ": HOHQMesh's curves and names are missing"),
        ("squares", TWO_SQUARES, "solid cube\n", ": this is not a Gmsh or Abaqus mesh"),
    ],
    ids=lambda value: value[:20],
)
def test_mistake_is_refused_at_its_line(read, name, old, new, message):
    with pytest.raises(InputError, match=re.escape("mesh" + message)):
        read(edited(name, old, new))


@pytest.mark.parametrize("count", [2**31 - 1, 10**14, -1])
def test_absurd_count_is_refused_at_once(read, count):
    binary = SAMPLES["hex27_v4_binary.msh"]
    start = binary.index(b"$Nodes\n") + 7
    for content in (
        edited("quad8_v2.msh", "$Nodes\n13", f"$Nodes\n{count}"),
        edited("quad8_v2.msh", "$Periodic\n1", f"$Periodic\n{count}"),
        edited("quad9_v4.msh", "5 4 1 0", f"{count} 4 1 0"),
        edited("quad9_v4.msh", "9 15 1 15", f"{count} 15 1 15"),
        edited("quad9_v4.msh", "2 1 10 2", f"2 1 10 {count}"),
        edited("quad9_v2_binary.msh", "$Nodes\n15", f"$Nodes\n{count}"),
        edited("quad9_v2_binary.msh", "$Elements\n12", f"$Elements\n{count}"),
        edited("sagging", "degree = 2", f"degree = {count}"),
        binary[:start] + struct.pack("<q", count) + binary[start + 8 :],
    ):
        began = time.process_time()
        with pytest.raises(InputError):
            read(content)
        assert time.process_time() - began < 1


@given(st.sampled_from([name for name in ARCHES if name.endswith(".msh")]), st.floats(0, 1))
def test_gmsh_file_cut_before_the_end_of_its_elements_is_refused(read, name, fraction):
    last = SAMPLES[name].index(b"$EndElements") + len("$EndElement")
    with pytest.raises(InputError):
        read(SAMPLES[name][: int(fraction * last)])


@settings(max_examples=200)
@given(
    st.sampled_from(sorted(SAMPLES)),
    st.integers(0, 2**32),
    st.sampled_from([0, 1, 8, 10**6]),
    st.sampled_from([b"", b"-", b"0", b"\n", b"nan", b"1e300", b"9" * 20, b"*", b"$"]) | st.binary(max_size=4),
)
def test_damaged_file_is_refused_in_one_line_or_is_still_a_mesh(read, name, seed, lost, inserted):
    start = np.random.default_rng(seed).integers(len(SAMPLES[name]))
    try:
        mesh = read(SAMPLES[name][:start] + inserted + SAMPLES[name][start + lost :])
    except InputError:
        return
    assert 0 < volume(mesh, 8) < np.inf


@pytest.mark.parametrize(
    ("name", "cells", "size", "tolerance", "periodic"),
    [
        ("jexpresso_hexa_TFI_RTB20x20.msh", 400, 1e8, 1e-10, ""),
        ("jexpresso_hexa_TFI_10x10_periodic.msh", 100, 4, 1e-10, ""),
        ("jexpresso_square_UNSTR_20el.msh", 464, 1e8, 1e-10, ""),
        ("jexpresso_SoliWaveIsland.msh", 750, 750, 1e-10, ""),
        ("jexpresso_hexa_TFI_10x1x10.msh", 100, 4.5e11, 1e-10, "xy"),
        ("jexpresso_UNSTR3d.msh", 72, 2e11, 1e-10, ""),
        ("mfem_unstructured_quad.v22.msh", 119, 1, 1e-10, ""),
        ("mfem_unstructured_hex.v22.msh", 400, 1, 1e-10, ""),
        ("mfem_periodic-square.msh", 16, 1, 1e-10, "xy"),
        ("mfem_periodic-cube.msh", 64, 1, 1e-10, "xyz"),
        ("nek_3D_pipe.msh", 960, 7 * np.pi / 4, 1e-4, ""),
        # A disc of radius 8, less a half disc of radius 2 and a triangle of base 4 and height 4.
        ("hohqmesh_abaqus_ice_cream_cone.inp", 216, 62 * np.pi - 8, 1e-6, ""),
        ("hohqmesh_BottomFromFile.inp", 144, None, None, ""),
        ("p4est_hole_2d_gmsh.inp", 96, None, None, ""),
        ("p4est_hole_3d_gmsh.inp", 960, None, None, ""),
    ],
)
def test_public_mesh_fills_its_region(name, cells, size, tolerance, periodic):
    mesh = read_mesh(data_file(f"meshes/{name}"))
    assert len(mesh.faces.neighbour) == cells
    assert mesh.periodic == tuple(axis in periodic for axis in "xyz"[: mesh.dimension])
    assert_watertight(mesh)
    filled = volume(mesh)
    assert filled == pytest.approx(size, rel=tolerance) if size else filled < np.prod(mesh.upper - mesh.lower)


def test_periodic_names_on_a_circle_stay_walls():
    mesh = read_mesh(data_file("meshes/jexpresso_circle.msh"))
    assert boundary_counts(mesh) == {"periodicx": 18, "periodicz": 18}
    assert all("not translated copies" in note for note in mesh.notes) and len(mesh.notes) == 2
    radius = np.linalg.norm(tree_positions(mesh, [0, 1]), axis=-1).max()
    assert volume(mesh) == pytest.approx(18 * radius**2 * np.sin(np.pi / 18), rel=1e-6)  # a regular 36-gon


def test_cubed_sphere_is_refused():
    with pytest.raises(InputError, match="the mesh is a surface"):
        read_mesh(data_file("meshes/jexpresso_cubed_sphere.msh"))
