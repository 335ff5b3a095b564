"""A namelist to start from, which runs a case as it stands and says what each key means."""

import inspect
import os
import textwrap
from itertools import groupby
from pathlib import Path

from numa.io.namelist import spelt
from numa.settings.resolved import Settings

WIDTH = 120
COLUMN = 40
ALWAYS = "run.case", "run.end_time", "mesh.elements", "mesh.degree", "method.space"


def template(settings: Settings, folder: Path) -> str:
    """For a file in the `folder`. Most keys are commented out, so that their defaults still follow `method.space`."""
    about = textwrap.fill(" ".join((inspect.getdoc(settings.case) or "").split()), WIDTH - 2)
    lines = [textwrap.indent(about, "! "), "! To change a key that is shown with its default, remove the ! before it."]
    for group, keys in groupby(settings.values().items(), lambda item: item[0].partition(".")[0]):
        lines += ["", f"&{group}"]
        for key, value in keys:
            one = settings.declared[key]
            values = value if isinstance(value, tuple) else (value,)
            words = [
                spelt(os.path.relpath(item, folder) if isinstance(item, Path) else item)
                for item in values
                if item is not None
            ]
            active = words and (key in ALWAYS or group == "case")
            start = f"{' ' if active else '!'} {key.partition('.')[2]} = {', '.join(words * (key != 'run.output_dir'))}"
            choices = settings.case.spaces if key == "method.space" else settings.case.choices.get(key, one.choices)
            meaning = one.help + f" ({one.unit})" * bool(one.unit) + f" [{', '.join(choices)}]" * bool(choices)
            first = f"{start:<{COLUMN - 1}} ! "
            further = " " * COLUMN + "! "
            lines.append(textwrap.fill(meaning, WIDTH, initial_indent=first, subsequent_indent=further))
        lines.append("/")
    return "\n".join(lines) + "\n"
