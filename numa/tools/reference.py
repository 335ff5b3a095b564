"""The reference page of settings and cases, which `python -m numa --settings` prints from their declarations."""

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numa.cases import CASES
from numa.settings.declaration import declarations
from numa.settings.groups import GROUPS

TYPE_NAMES = {int: "integer", float: "number", bool: "T or F", str: "text", Path: "path"}


def reference_page() -> str:
    lines = [
        "# Settings",
        "",
        "`python -m numa --settings` prints this page. A case replaces some defaults, as listed under its name.",
        "An empty value (`''` in a namelist) unsets a key. Only keys marked † may change when a run is resumed.",
    ]
    for name, group in GROUPS.items():
        lines += ["", f"## &{name}", "", *_table(group)]
    lines += ["", "## Cases, and their keys in &case"]
    for name, case in CASES.items():
        lines += ["", f"### {name}", "", inspect.getdoc(case) or "", "", *_table(case), ""]
        lines.append(f"Defaults: {_format_assignments(case.defaults)}.")
        lines += [f"With `{space}`: {_format_assignments(values)}." for space, values in case.space_defaults.items()]
    return "\n".join(lines) + "\n"


def _format_assignments(values: Mapping[str, Any]) -> str:
    return ", ".join(f"`{key}={_format_value(value)}`" for key, value in values.items())


def _table(group: type) -> list[str]:
    """Return the lines of the Markdown table of a settings dataclass."""
    rows = ["| key | values | default | meaning |", "|---|---|---|---|"]
    for name, declaration in declarations(group).items():
        if declaration.choices:
            allowed = ", ".join(f"`{choice}`" for choice in declaration.choices)
        else:
            allowed = f"{TYPE_NAMES[declaration.item_type]} {declaration.range_description}".strip()
        if declaration.is_list:
            allowed = f"list: {allowed}"
        meaning = f"{declaration.help} ({declaration.unit})" if declaration.unit else declaration.help
        mark = " †" if declaration.resumable else ""
        rows.append(f"| `{name}`{mark} | {allowed} | {_format_value(declaration.default)} | {meaning} |")
    return rows


def _format_value(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_format_value, value))
    if isinstance(value, bool):
        return "T" if value else "F"
    if isinstance(value, float):
        return f"{value:g}"
    return "" if value is None else str(value)
