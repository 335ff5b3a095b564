"""The reference page of settings and cases, which `python -m numa --settings` prints from their declarations."""

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numa.cases import CASES
from numa.models.catalogue import MODEL_SPECS
from numa.models.specification import AMR_KEYS, COMMON_KEYS, ModelSpec
from numa.settings.declaration import declarations
from numa.settings.groups import GROUPS, KEY_ALIASES

TYPE_NAMES = {int: "integer", float: "number", bool: "T or F", str: "text", Path: "path"}


def reference_page() -> str:
    lines = [
        "# Settings",
        "",
        "`python -m numa --settings` prints this page. A case replaces some defaults, as listed under its name.",
        "An empty value (`''` in a namelist) unsets a key. Only keys marked † may change on a restart.",
        " ".join(f"`{alias}` is another name for `{key}`." for alias, key in KEY_ALIASES.items()),
    ]
    for name, group in GROUPS.items():
        lines += ["", f"## &{name}", "", *_table(group)]
    lines += ["", "## What each model accepts", ""]
    lines.append(f"Every model accepts {_format_keys(COMMON_KEYS)}. A case adds the keys of its domain, and its own.")
    for model in MODEL_SPECS:
        lines += ["", f"### Model: {model.name}", "", *_model_table(model)]
    lines += ["", "## Cases, and their keys in &case"]
    for name, case in CASES.items():
        lines += ["", f"### {name}", "", inspect.getdoc(case) or "", "", *_table(case), ""]
        lines.append(f"Model: {case.model.name}, with {', '.join(case.spaces)}.")
        if case.domain_keys:
            lines.append(f"Its domain adds {_format_keys(case.domain_keys)}.")
        lines.append(f"Defaults: {_format_assignments(case.defaults)}.")
        lines += [f"With `{space}`: {_format_assignments(values)}." for space, values in case.space_defaults.items()]
    return "\n".join(lines) + "\n"


def _model_table(model: ModelSpec) -> list[str]:
    """Return a row for each method of a model. Methods that accept the same share a row."""
    spaces_by_row: dict[str, list[str]] = {}
    for space in model.methods:
        choices = model.choices(space).items()
        limits = "; ".join(
            f"`{key}`: {', '.join(_format_value(one) or 'unset' for one in values)}" for key, values in choices
        )
        row = f"{_format_keys(model.accepted_keys(space) - COMMON_KEYS)} | {limits}"
        spaces_by_row.setdefault(row, []).append(f"`{space}`")
    rows = [f"| {', '.join(spaces)} | {row} |" for row, spaces in spaces_by_row.items()]
    return ["| `method.space` | further keys | allowed values |", "|---|---|---|", *rows]


def _format_keys(keys: frozenset[str]) -> str:
    if keys >= AMR_KEYS - COMMON_KEYS:
        keys = (keys - AMR_KEYS) | {"amr.*"}
    return ", ".join(f"`{key}`" for key in sorted(keys))


def _format_assignments(values: Mapping[str, Any]) -> str:
    return ", ".join(f"`{key}={_format_value(value)}`" for key, value in values.items())


def _table(group: type) -> list[str]:
    """Return the lines of the Markdown table of a settings dataclass."""
    rows = ["| key | values | default | meaning |", "|---|---|---|---|"]
    for name, declaration in declarations(group).items():
        if declaration.choices:
            aliases = {choice: f" (or `{alias}`)" for alias, choice in declaration.aliases.items()}
            allowed = ", ".join(f"`{choice}`{aliases.get(choice, '')}" for choice in declaration.choices)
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
