"""The command `numa new`, which writes the commented namelist of a case."""

from pathlib import Path

from numa.commands import Parser
from numa.output.output_path import check_target


def main(words: list[str]) -> None:
    parser = Parser(prog="numa new", description="Write the namelist of a case, with a comment on each key.")
    parser.add_argument("case", metavar="CASE", help="one of `numa cases`, or a .py file of your own")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="by default CASE.nml")
    parser.add_argument("--overwrite", action="store_true", help="replace a file of that name")
    arguments = parser.parse_args(words)
    from numa.core.hdf5 import atomic_write
    from numa.driver.resolver import resolve
    from numa.settings.overrides import overrides_from_python
    from numa.tools.template import namelist_template

    settings = resolve(None, overrides_from_python({"run.case": arguments.case}, "command line"))
    path = arguments.output or Path(Path(settings.run.case).stem + ".nml")
    check_target(path, arguments.overwrite, [".nml"])
    with atomic_write(path) as draft:
        draft.write_text(namelist_template(settings, path.parent), encoding="utf-8")
    print(f"namelist is in {path}")
