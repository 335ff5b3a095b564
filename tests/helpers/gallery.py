"""The validation gallery, whose measured values and pictures the long tests write.

Each case has a section of docs/gallery.md, with a table. A test fills the cells of one column, and draws the picture
that is named after that column if the section shows it. All else on the page is written by hand.
"""

import fcntl
import io
import re

from PIL import Image

from numa.tools.plot import draw_field
from support import ROOT

PAGE = ROOT / "docs" / "gallery.md"
WIDTH = 900  # pixels


class Entry:
    """One column of a case's table in the gallery, and its picture."""

    def __init__(self, case, column, page=PAGE):
        self.case = case
        self.column = column
        self.page = page

    def note(self, row, text):
        """Print a measured value, and put it in its cell."""
        print(f"{self.case}, {self.column}, {row}: {text}")
        with self.page.open("r+", encoding="utf-8") as file:
            fcntl.flock(file, fcntl.LOCK_EX)  # Tests may run in parallel.
            lines = file.read().split("\n")
            table = self._table(lines)
            header = next(iter(table.values()))
            rows = {cells[0]: number for number, cells in table.items()}
            cells = table[rows[row]]
            cells[[name.lower() for name in header].index(self.column.lower())] = re.sub(r"(?<!\w)-", "\u2212", text)
            lines[rows[row]] = "|".join(["", *(f" {cell} " if cell else " " for cell in cells), ""])
            file.seek(0)
            file.write("\n".join(lines))
            file.truncate()

    def draw(self, out, field, **options):
        if self._picture():
            self.show(draw_field(out, field, **options))

    def show(self, figure):
        if path := self._picture():
            drawn = io.BytesIO()
            figure.savefig(drawn, dpi=WIDTH / figure.get_figwidth(), bbox_inches="tight")
            Image.open(drawn).convert("RGB").quantize(dither=Image.Dither.NONE).save(path, optimize=True)

    def _picture(self):
        link = f"gallery/{self.case}_{self.column.lower()}.png"
        return self.page.parent / link if f"]({link})" in self.page.read_text(encoding="utf-8") else None

    def _table(self, lines):
        """Return the cells of the section's table, by the number of their line."""
        table = {}
        start = lines.index(f"### {self.case}") + 1
        for number, line in enumerate(lines[start:], start):
            if line.startswith("#"):
                break
            if line.startswith("|"):
                table[number] = [cell.strip() for cell in line.split("|")[1:-1]]
        return table
