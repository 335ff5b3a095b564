"""What a user wrote for a case of their own: a few values, and functions that name what they need."""

import inspect
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from numa.errors import InputError
from numa.settings.declaration import suggestion
from numa.user_code import executed, reported

TABLES = "settings", "parameters", "units"
FUNCTIONS = "initial", "relief", "background", "boundary", "forcing", "diagnostics", "exact", "coefficients"
KNOWN = "model", *TABLES, *FUNCTIONS


@dataclass(frozen=True)
class Recipe:
    """`path` is the case's file, or for a class or module of a Python session just its name."""

    path: Path
    names: Mapping[str, Any]
    is_file: bool

    @classmethod
    def of(cls, source: object) -> "Recipe":
        if isinstance(source, Path):
            return cls(source, executed(source, "model and initial"), is_file=True)
        names = {name: getattr(source, name) for name in dir(source) if name == "__doc__" or name[0] != "_"}
        return cls(Path(getattr(source, "__name__", type(source).__name__)), names, is_file=False)

    def __post_init__(self) -> None:
        absent = [name for name in KNOWN if name not in self.names]
        for name, value in self.names.items():
            meant = get_close_matches(name.lower(), absent, n=1, cutoff=0.85)
            if meant and name[0] != "_" and (isinstance(value, dict) or inspect.isroutine(value)):
                raise self.error(f"{name} would be passed over; did you mean {meant[0]}? If not, call it _{name}")
        for name in (name for name in ("model", "initial") if name in absent):
            raise self.error(f"defines no {name}; a case needs model and initial")
        for name in (name for name in FUNCTIONS if name in self and not callable(self.names[name])):
            raise self.error(f"{name} must be a function; give anything else another name")

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}: {problem}")

    def table(self, name: str) -> Mapping[str, Any]:
        table = self.names.get(name, {})
        if not (isinstance(table, Mapping) and all(isinstance(key, str) for key in table)):
            raise self.error(f"{name} must be a dictionary, with names in quotes as its keys")
        return table

    def needs(self, function: str, offered: Collection[str]) -> list[str]:
        """Its arguments, but for those that have a default and are not `offered`."""
        with reported(self.path):
            arguments = inspect.signature(self.names[function]).parameters.values()
        for one in arguments:
            if one.name not in offered and one.default is one.empty:
                raise self.error(f"{function} cannot be given {one.name}; {suggestion(one.name, list(offered))}")
        return [one.name for one in arguments if one.name in offered]

    def call(self, function: str, offered: Mapping[str, Any]) -> Any:
        """On copies, which it may change. A division by zero matters only if it reaches the result."""
        given = {name: offered[name] for name in self.needs(function, offered)}
        with reported(self.path), np.errstate(all="ignore"):
            return self.names[function](
                **{name: value.copy() if isinstance(value, np.ndarray) else value for name, value in given.items()}
            )

    def array(self, what: str, values: Any, shape: tuple[int, ...]) -> np.ndarray:
        """A function's result, as finite numbers of that `shape`."""
        try:
            array = np.asarray(values)
        except ValueError:
            array = np.asarray(None)
        if array.dtype.kind not in "biuf" or array.shape not in ((), shape):
            raise self.error(f"{what} must be one real number, or one for each point")
        if not np.isfinite(array).all():
            raise self.error(f"{what} is not finite everywhere; look for a division by zero, or a root of a negative")
        return np.broadcast_to(array, shape).astype(float)

    def arrays(
        self, function: str, offered: Mapping[str, Any], shape: tuple[int, ...], allowed: Collection[str] | None
    ) -> dict[str, np.ndarray]:
        """What a function gives by name, or nothing if there is no such function."""
        result = self.call(function, offered) if function in self else {}
        if not isinstance(result, Mapping):
            raise self.error(f"{function} must return a dictionary, from names to values")
        for name in result:
            if allowed is not None and name not in allowed:
                raise self.error(f"{function} cannot give {name} here; {suggestion(str(name), list(allowed))}")
        return {name: self.array(f"the {name} of {function}", values, shape) for name, values in result.items()}
