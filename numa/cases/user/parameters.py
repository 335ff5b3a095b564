"""A user's parameters, which become keys of the namelist."""

import re
from collections.abc import Collection
from numbers import Integral, Real
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from numa.core.user_functions import UserFunctions
from numa.settings.declaration import USER_KEY_PREFIX, setting

RESERVED_ARGUMENTS = "x", "y", "z", "longitude", "latitude", "time"


def parameter_fields(owner: UserFunctions, reserved: Collection[str], help: str) -> list[tuple[str, Any, Any]]:
    """Return a field of a settings dataclass, as `make_dataclass` takes it, for each of the owner's `parameters`."""
    fields = []
    for name, value in owner.table("parameters").items():
        if not re.fullmatch("[a-z][a-z0-9_]*", name) or name in (*RESERVED_ARGUMENTS, *reserved):
            raise owner.error(f"a parameter cannot be named {name!r}; choose another word in lower case")
        kind, default = _type_and_value(owner, name, value)
        fields.append((USER_KEY_PREFIX + name, kind, setting(default, help)))
    return fields


def _type_and_value(owner: UserFunctions, name: str, value: Any) -> tuple[Any, Any]:
    """Return the type of the setting for a parameter, and the parameter's value converted to that type."""
    if isinstance(value, PurePath):
        return Path, owner.path.parent / value
    kinds: dict[Any, type] = {bool | np.bool_: bool, Integral: int, Real: float, str: str}
    for accepted_type, kind in kinds.items():
        if isinstance(value, accepted_type):
            return kind, kind(value)
    if isinstance(value, list | tuple | np.ndarray) and all(isinstance(item, Real) for item in value):
        return tuple[float, ...], tuple(map(float, value))
    raise owner.error(f"the parameter {name} must be a number, a list of numbers, text, a Path, True or False")
