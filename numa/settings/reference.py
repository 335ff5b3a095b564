"""The reference page of settings and cases, made from their declarations: `python -m numa --settings`."""

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numa.cases import CASES
from numa.settings.declaration import declarations
from numa.settings.groups import GROUPS

KINDS = {int: "integer", float: "number", bool: "T or F", str: "text", Path: "path"}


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
        lines.append(f"Defaults: {_listed(case.defaults)}.")
        lines += [f"With `{space}`: {_listed(values)}." for space, values in case.space_defaults.items()]
    return "\n".join(lines) + "\n"


def _listed(values: Mapping[str, Any]) -> str:
    return ", ".join(f"`{key}={_spelt(value)}`" for key, value in values.items())


def _table(group: type) -> list[str]:
    rows = ["| key | values | default | meaning |", "|---|---|---|---|"]
    for name, one in declarations(group).items():
        kind = ", ".join(f"`{choice}`" for choice in one.choices) or f"{KINDS[one.item]} {one.range}".strip()
        kind = f"list: {kind}" if one.is_list else kind
        meaning = f"{one.help} ({one.unit})" if one.unit else one.help
        rows.append(f"| `{name}`{' †' * one.resumable} | {kind} | {_spelt(one.default)} | {meaning} |")
    return rows


def _spelt(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_spelt, value))
    if isinstance(value, bool):
        return "FT"[value]
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
