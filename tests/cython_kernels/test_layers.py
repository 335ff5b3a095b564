"""import-linter reads only Python, so this holds the Cython files to the same layers."""

import re
import tomllib

import pytest

from support import ROOT

CONTRACTS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"]


def cython_imports():
    for package in ("amr", "cython_kernels", "physics"):
        for path in (ROOT / package).rglob("*.p[xy][xdi]"):
            importer = ".".join(("numa", *path.relative_to(ROOT).with_suffix("").parts))
            for imported in re.findall(r"^ *from (numa[\w.]*) c?import", path.read_text(), re.MULTILINE):
                yield importer, imported


@pytest.mark.parametrize("contract", CONTRACTS, ids=lambda contract: contract["name"])
def test_cython_imports_only_from_its_own_package_and_those_below(contract):
    [container] = contract["containers"]
    depth = {name: row for row, line in enumerate(contract["layers"]) for name in line.split(" | ")}
    checked = 0
    for pair in cython_imports():
        if all(module.startswith(container + ".") for module in pair):
            upper, lower = (module.removeprefix(container + ".").split(".")[0] for module in pair)
            if upper in depth:
                assert upper == lower or depth[upper] < depth[lower], pair
                checked += 1
    assert checked or container == "numa.amr"  # The p4est binding imports nothing of ours.
