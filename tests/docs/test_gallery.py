"""How the long tests write the validation gallery."""

import re

import pytest
from matplotlib.figure import Figure

from gallery import PAGE, Entry
from support import RUNS

TEXT = """### one

![A picture](gallery/one_cg.png)

| | DG | CG | published |
|---|---|---|---|
| front | 1 | 2 | 3 |

### two

| | DG | CG | published |
|---|---|---|---|
| front | 4 | | 6 |
| back | 7 | 8 | 9 |
"""


@pytest.fixture
def page(tmp_path):
    (tmp_path / "gallery").mkdir()
    (path := tmp_path / "gallery.md").write_text(TEXT)
    return path


def test_a_value_changes_its_own_cell_and_nothing_else(page):
    Entry("two", "cg", page).note("front", "-5e-3")
    assert page.read_text() == TEXT.replace("| 4 | |", "| 4 | \u22125e-3 |")


@pytest.mark.parametrize(
    ("case", "column", "row"), [("three", "dg", "front"), ("one", "hdg", "front"), ("one", "dg", "back")]
)
def test_a_value_without_a_cell_fails_its_test(case, column, row, page):
    with pytest.raises((KeyError, ValueError)):
        Entry(case, column, page).note(row, "0")
    assert page.read_text() == TEXT


def test_only_the_pictures_that_the_page_shows_are_kept(page):
    (figure := Figure()).subplots()
    for column in ("dg", "cg"):
        Entry("one", column, page).show(figure)
    assert [path.name for path in page.parent.glob("gallery/*")] == ["one_cg.png"]


def test_each_section_is_a_case_with_its_picture():
    for section in PAGE.read_text().split("\n### ")[1:]:
        name = section.split()[0]
        assert (RUNS / f"{name}.nml").exists()
        assert re.search(rf"\]\(gallery/{name}_\w+\.png\)", section)
