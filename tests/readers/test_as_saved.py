"""Every reader gives the clean file's result, however the file was typed and saved."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_equal

from mesh_checks import boundary_counts, tree_positions
from numa.core.errors import InputError
from numa.data.faults.uplift import read_fault
from numa.readers.grids.height_file import read_heights
from numa.readers.meshes.mesh_file import read_mesh
from numa.readers.namelist import read_namelist
from numa.readers.soundings.sounding import read_sounding
from numa.readers.text import parse_real
from numa.readers.time_series import read_record
from support import profiles

MESHES = Path(__file__).parent / "meshes"
FAULT = """longitude latitude depth_km length_km width_km strike dip rake slip_m
-72.668 -35.826 35 450 100 16 14 104 15
-73.5 -36.5 10.5 120 50.5 10 20 90 2.5
"""
SOUNDING = "1000.0 300.5 14.0\n125.0 301.0 12.5 -3.0 1.0\n1500.5 305.25 8.5 0.5 2.0\n9000.0 330.0 0.5 20.0 4.0\n"
WYOMING = """PRES HGHT TEMP DWPT DRCT SKNT
959.0 345 22.2 19.0 160 18
925.0 671 19.8 17.1 165 38
700.0 3028 7.0 -10.0 220 37
"""
GRID = "ncols 3\nnrows 2\nxllcorner -9.5\nyllcorner 19.25\ncellsize 0.5\nNODATA_value -99\n-4.5 -5 0.5\n-1 -99 -3.5\n"
HOHQMESH = """*Heading
 File created by HOHQMesh
*NODE
1, 0.0, 0.0, 0.0
2, 1.5, 0.0, 0.0
3, 1.5, 1.0, 0.0
4, 0.0, 1.0, 0.0
*ELEMENT, type=CPS4, ELSET=Surface1
1, 1, 2, 3, 4
** ***** HOHQMesh boundary information ***** **
** mesh polynomial degree = 2
**  1 2 3 4
**  1 0 0 0
**   0.0 0.0 0.0
**   0.75 -0.25 0.0
**   1.5 0.0 0.0
**  left --- bed top
"""


def namelist(path):
    return {key: [parse_real(word.text) for word in entry.words] for key, entry in read_namelist(path).items()}


def sounding(path):
    return profiles(read_sounding(path))


def heights(path):
    found = read_heights(path)
    return found.x, found.y, found.values, found.positive, found.in_degrees, found.cell_centred, found.notes


def record(path):
    found = read_record(path)
    return found.times, found.column_in_metres()


def fault(path):
    return read_fault(path, ([-180, -90], [180, 90])).displacement([[-72, -35], [-74, -37]])


def mesh(path):
    found = read_mesh(path)
    names = {name.lower(): count for name, count in boundary_counts(found).items()}
    return tree_positions(found, [0, 0.5, 1]), names, found.periodic, found.notes


TABLES = {
    "sounding": (sounding, SOUNDING),
    "wyoming": (sounding, WYOMING),
    "grid": (heights, GRID),
    "xyz": (heights, "lat lon depth(ft)\n20.25 -10.5 1234.5\n20.25 -10 0.5\n21 -10.5 -3.5\n21 -10 2250\n"),
    "record": (record, "time(min) level(cm)\n0 0.25\n0.5 -1.25\n1200.5 2\n"),
    "fault": (fault, FAULT),
}
SAMPLES = TABLES | {
    "namelist": (namelist, "&run\n end_time = 900.5\n/\n&mesh\n lower = -1250.5, 2*0.25\n degree = 4\n/\n"),
    "hohqmesh": (mesh, HOHQMESH),
    **{name: (mesh, (MESHES / name).read_text()) for name in ("quad8_v2.msh", "quad9_v4.msh", "quad9.inp")},
}
HABITS = {
    "blank rows": lambda text: "\n" + text.replace("\n", "\n \t\n"),
    "exponents": lambda text: re.sub(r"(?m)(?<![\w.])(?!(?:2\.2|4\.1) 0 8$)\d+\.\d+(?![\w.])", r"\g<0>d0", text),
    "minus signs": lambda text: re.sub(r"-(?=\d)", "\N{MINUS SIGN}", text),
    "no last line end": str.rstrip,
}
TITLES = ["", "My survey", "2024 survey, second leg", "2024-03-01", "Run 12", "Relevé à Brest; Данные", "Cost in $US"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1251", "mac_roman"]


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "données d'été.txt"

    def save(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding, "ignore"))
        return path

    return save


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=20)
@given(data=st.data())
def test_any_way_of_saving_gives_the_clean_result(save, name, data):
    def one_of(*choices):
        return data.draw(st.sampled_from(choices))

    read, text = SAMPLES[name]
    clean = read(save(text))
    encoding = one_of(*ENCODINGS)
    for habit, change in HABITS.items():
        if one_of(False, True) and (habit != "minus signs" or encoding.startswith("utf")):
            text = change(text)
    separators = [" ", "   ", "\t", "\N{NO-BREAK SPACE}" if encoding != "mac_roman" else " "]
    if name in TABLES:
        separators += [";", ","]
    space = one_of(*separators)
    text = text.replace(" ", space)
    if name in TABLES and space in ";\t" and one_of(False, True):
        text = text.replace(".", ",")
    text = one_of(str, str.upper, str.lower)(one_of(*TITLES) + "\n" + text)
    assert_equal(read(save(text.replace("\n", one_of("\n", "\r\n", "\r")), encoding)), clean)


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#WERT!"])
def test_a_spreadsheets_error_does_not_make_its_row_a_comment(save, name, error):
    read, text = TABLES[name]
    *above, row, last = text.replace(" ", ";").splitlines()
    with pytest.raises(InputError, match=f":{len(above) + 1}: '{error}.*' is not a"):
        read(save("\n".join([*above, error + row[row.index(";") :], last])))


def test_a_fault_may_repeat_its_units_below_their_names(save):
    clean = fault(save(FAULT))
    assert_equal(fault(save(FAULT.replace("\n", "\n- - km km km - - - m\n", 1))), clean)


@given(st.integers(0, len(FAULT)), st.integers(0, 8), st.text('019 ,;."-e#\n', max_size=5))
def test_any_edit_of_a_fault_gives_an_uplift_or_an_error_of_one_line(save, start, length, new):
    try:
        assert np.isfinite(fault(save(FAULT[:start] + new + FAULT[start + length :]))).all()
    except InputError as error:
        assert "\n" not in str(error)
