"""Cases that a user writes, as Python functions of NumPy arrays."""

import re
from dataclasses import make_dataclass
from numbers import Integral, Real
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from numa.cases.user.atmosphere import UserAtmosphereCase, UserGlobalAtmosphereCase
from numa.cases.user.base import UserCase
from numa.cases.user.definition import FUNCTIONS, UserDefinition
from numa.cases.user.equations import user_equations_case
from numa.cases.user.shallow_water import UserGlobalShallowWaterCase, UserOceanCase, UserShallowWaterCase
from numa.core.errors import suggestion
from numa.models.case import Case
from numa.settings.declaration import USER_KEY_PREFIX, declarations, setting

MODELS: dict[str, type[UserCase]] = {
    "air": UserAtmosphereCase,
    "global air": UserGlobalAtmosphereCase,
    "water": UserShallowWaterCase,
    "global water": UserGlobalShallowWaterCase,
    "ocean": UserOceanCase,
}
RESERVED_ARGUMENTS = "x", "y", "z", "longitude", "latitude", "time"


def load_user_case(source: object) -> type[Case]:
    """Return the case class that a user defined. Its parameters become the keys of `&case`.

    `source` is the path of a Python file, or a class or module that holds the same names.
    """
    definition = UserDefinition.from_source(source)
    model = str(definition.names["model"])
    if model not in MODELS and not model.endswith(".pyx"):
        raise definition.error(f"model cannot be {model!r}; {suggestion(model, [*MODELS, 'the path of a .pyx file'])}")
    base = MODELS.get(model) or user_equations_case(definition.path.parent / model)
    for name in FUNCTIONS:
        if name in definition and name not in (*base.supported_functions, "initial", "diagnostics", "exact"):
            raise definition.error(f"{name} has no effect with model = {model!r}; remove it")
    fields = []
    for name, value in definition.table("parameters").items():
        if not re.fullmatch("[a-z][a-z0-9_]*", name) or name in (
            *RESERVED_ARGUMENTS,
            *base.initial_names,
            *declarations(base),
        ):
            raise definition.error(f"a parameter cannot be named {name!r}; choose another word in lower case")
        kind, value = _parameter_type_and_value(definition, name, value)
        if name not in (*definition.argument_names(), *base.model_parameters()):
            law = ", or a `cdef public` member of the law" if base.law_file else ""
            raise definition.error(f"the parameter {name} would have no effect; make it an argument of a function{law}")
        fields.append((USER_KEY_PREFIX + name, kind, setting(value, "a parameter of the case")))
    attributes = {
        "name": definition.path.name,
        "definition": definition,
        "presets": definition.table("settings"),
        "file": definition.path if definition.is_file else None,
        "__doc__": definition.names.get("__doc__") or "Yours.",
    }
    return make_dataclass(base.__name__, fields, bases=(base,), namespace=attributes, frozen=True)


def _parameter_type_and_value(definition: UserDefinition, name: str, value: Any) -> tuple[Any, Any]:
    """Return the type of the setting for a parameter, and the parameter's value converted to that type."""
    if isinstance(value, PurePath):
        return Path, definition.path.parent / value
    kinds: dict[Any, type] = {bool | np.bool_: bool, Integral: int, Real: float, str: str}
    for accepted_type, kind in kinds.items():
        if isinstance(value, accepted_type):
            return kind, kind(value)
    if isinstance(value, list | tuple | np.ndarray) and all(isinstance(item, Real) for item in value):
        return tuple[float, ...], tuple(map(float, value))
    raise definition.error(f"the parameter {name} must be a number, a list of numbers, text, a Path, True or False")
