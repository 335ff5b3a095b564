"""The command `numa cases`, which lists the built-in cases."""

import inspect
import re
import shutil
import textwrap

from numa.commands import Parser


def main(words: list[str]) -> None:
    Parser(prog="numa cases", description="List the cases. `numa new CASE` writes one's namelist.").parse_args(words)
    from numa.cases import CASES

    width = max(shutil.get_terminal_size().columns, 60)
    indent = 2 + max(map(len, CASES))
    for name, case in CASES.items():
        description = " ".join((inspect.getdoc(case) or "").split())
        first_sentence = re.split(r"(?<!\bal)\.(?:\s|$)", description)[0]  # "et al." does not end one
        line = f"{first_sentence} [{', '.join(case.spaces)}]"
        print(textwrap.fill(line, width, initial_indent=name.ljust(indent), subsequent_indent=" " * indent))
