"""The command `numa convert`, which translates a namelist of NUMA into one of this model."""

import os
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

from numa.commands import Parser
from numa.core.errors import InputError
from numa.output.output_path import check_target


def main(words: list[str]) -> None:
    parser = Parser(
        prog="numa convert", description="Translate a namelist of NUMA, with &eqnset, &gridnl and &input, into ours."
    )
    parser.add_argument("namelist", type=Path, metavar="NAMELIST")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="by default it is printed")
    parser.add_argument("--overwrite", action="store_true", help="replace FILE, if it is there")
    arguments = parser.parse_args(words)
    from numa.core.mpi import is_root_rank
    from numa.driver.resolver import resolve
    from numa.driver.translation import translate
    from numa.readers.namelist import read_namelist

    translation = translate(read_namelist(arguments.namelist))
    if translation is None:
        raise InputError(
            f"{arguments.namelist}: has no key in &eqnset, &gridnl or &input; give one of NUMA's namelists"
        )
    order = resolve(arguments.namelist, {}).declared
    settings = {key: translation.settings[key] for key in order if key in translation.settings}
    text = _format_translation(arguments.namelist, settings, translation.notes)
    if not is_root_rank():
        return
    if arguments.output is None:
        print(text, end="")
        return
    _write_namelist(arguments.output, text, arguments.namelist, arguments.overwrite)
    print(*(f"note: {note}" for note in translation.notes), f"namelist is in {arguments.output}", sep="\n")


def _format_translation(source: Path, settings: Mapping[str, object], notes: Sequence[str]) -> str:
    """Return the text of the translated namelist. Its paths are absolute, so that it can be saved anywhere."""
    from numa.readers.namelist import format_namelist

    groups: dict[str, dict[str, object]] = {}
    for key, value in settings.items():
        group, name = key.split(".")
        value = (source.parent / value).absolute() if isinstance(value, Path) else value
        groups.setdefault(group, {})[name] = "" if value == () else value
    remarks = [f"Translated from NUMA's {source.name!r}.", *(f"note: {note}" for note in notes)]
    comments = [textwrap.fill(remark, 120, initial_indent="! ", subsequent_indent="!   ") for remark in remarks]
    return "\n".join([*comments, "", format_namelist(groups)])


def _write_namelist(path: Path, text: str, source: Path, overwrite: bool) -> None:
    from numa.core.hdf5 import atomic_write

    if os.path.exists(path) and path.samefile(source):
        raise InputError(f"{path}: is the namelist to be translated; give -o another name")
    check_target(path, overwrite)
    with atomic_write(path) as draft:
        draft.write_text(text, encoding="utf-8")
