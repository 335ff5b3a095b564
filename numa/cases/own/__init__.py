"""Cases that a user writes, as Python functions of NumPy arrays."""

import re
from dataclasses import make_dataclass
from numbers import Integral, Real
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from numa.cases.case import Case
from numa.cases.own.air import OwnAir, OwnGlobalAir
from numa.cases.own.base import OwnCase
from numa.cases.own.conserved import own_equations
from numa.cases.own.recipe import FUNCTIONS, Recipe
from numa.cases.own.water import OwnGlobalWater, OwnOcean, OwnWater
from numa.settings.declaration import OWN, declarations, setting, suggestion

MODELS: dict[str, type[OwnCase]] = {
    "air": OwnAir,
    "global air": OwnGlobalAir,
    "water": OwnWater,
    "global water": OwnGlobalWater,
    "ocean": OwnOcean,
}
ARGUMENTS = "x", "y", "z", "longitude", "latitude", "time"


def own_case(source: object) -> type[Case]:
    """From a Python file's path, or from a class or module with the same names in it."""
    recipe = Recipe.of(source)
    model = str(recipe.names["model"])
    if model not in MODELS and not model.endswith(".pyx"):
        raise recipe.error(f"model cannot be {model!r}; {suggestion(model, [*MODELS, 'the path of a .pyx file'])}")
    base = MODELS.get(model) or own_equations(recipe.path.parent / model)
    for name in (name for name in FUNCTIONS if name not in (*base.functions, "initial", "diagnostics", "exact")):
        if name in recipe:
            raise recipe.error(f"{name} has no effect with model = {model!r}; remove it")
    fields = []
    for name, value in recipe.table("parameters").items():
        if not re.fullmatch("[a-z][a-z0-9_]*", name) or name in (*ARGUMENTS, *base.starts, *declarations(base)):
            raise recipe.error(f"a parameter cannot be named {name!r}; choose another word in lower case")
        kind, value = _typed(recipe, name, value)
        if name not in (*recipe.arguments(), *base.members()):
            law = ", or a `cdef public` member of the law" * bool(base.law_file)
            raise recipe.error(f"the parameter {name} would have no effect; make it an argument of a function{law}")
        fields.append((OWN + name, kind, setting(value, "a parameter of the case")))
    attributes = {"name": recipe.path.name, "recipe": recipe, "presets": recipe.table("settings")}
    attributes |= {"file": recipe.path if recipe.is_file else None, "__doc__": recipe.names.get("__doc__") or "Yours."}
    return make_dataclass(base.__name__, fields, bases=(base,), namespace=attributes, frozen=True)


def _typed(recipe: Recipe, name: str, value: Any) -> tuple[Any, Any]:
    """A parameter's type, and its value as that."""
    if isinstance(value, PurePath):
        return Path, recipe.path.parent / value
    kinds: dict[Any, type] = {bool | np.bool_: bool, Integral: int, Real: float, str: str}
    for test, kind in kinds.items():
        if isinstance(value, test):
            return kind, kind(value)
    if isinstance(value, list | tuple | np.ndarray) and all(isinstance(item, Real) for item in value):
        return tuple[float, ...], tuple(map(float, value))
    raise recipe.error(f"the parameter {name} must be a number, a list of numbers, text, a Path, True or False")
