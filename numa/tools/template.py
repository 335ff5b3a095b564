"""The template namelist of a case, which runs the case with its defaults and explains each key."""

import inspect
import os
import textwrap
from itertools import groupby
from pathlib import Path

from numa.driver.settings import Settings
from numa.readers.namelist import format_namelist_value

WIDTH = 120
COMMENT_COLUMN = 40
ALWAYS_ACTIVE_KEYS = "run.case", "run.end_time", "mesh.elements", "mesh.degree", "method.space"


def namelist_template(settings: Settings, folder: Path) -> str:
    """Return the text of the namelist, with paths relative to the `folder` in which it will be saved.

    Most keys are commented out, so that their defaults still follow `method.space`.
    """
    description = textwrap.fill(" ".join((inspect.getdoc(settings.case) or "").split()), WIDTH - 2)
    lines = [
        textwrap.indent(description, "! "),
        "! To change a key that is shown with its default, remove the ! before it.",
    ]
    allowed = settings.case.allowed_values(settings.method.space)
    for group, keys in groupby(settings.values().items(), lambda item: item[0].partition(".")[0]):
        lines += ["", f"&{group}"]
        for key, value in keys:
            declaration = settings.declared[key]
            values = value if isinstance(value, tuple) else (value,)
            words = [
                format_namelist_value(os.path.relpath(item, folder) if isinstance(item, Path) else item)
                for item in values
                if item is not None
            ]
            active = words and (key in ALWAYS_ACTIVE_KEYS or group == "case")
            marker = " " if active else "!"
            value_text = "" if key == "run.output_dir" else ", ".join(words)
            assignment = f"{marker} {key.partition('.')[2]} = {value_text}"
            choices = allowed.get(key, declaration.choices) if declaration.choices else ()
            meaning = declaration.help
            if declaration.unit:
                meaning += f" ({declaration.unit})"
            if choices:
                meaning += f" [{', '.join(choices)}]"
            first_indent = f"{assignment:<{COMMENT_COLUMN - 1}} ! "
            later_indent = " " * COMMENT_COLUMN + "! "
            lines.append(textwrap.fill(meaning, WIDTH, initial_indent=first_indent, subsequent_indent=later_indent))
        lines.append("/")
    return "\n".join(lines) + "\n"
