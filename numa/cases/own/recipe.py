"""What a user wrote for a case of their own: a few values, and functions that name what they need."""

import ast
import inspect
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from types import FunctionType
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
    _pointwise: set[str] = field(default_factory=lambda: {"background"})  # the functions known to be, or exempt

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
        for name in self._unused() if self.is_file else ():
            raise self.error(
                f"{name} would be passed over, unless you mean that and call it _{name}; {suggestion(name, absent)}"
            )
        for name in (name for name in ("model", "initial") if name in absent):
            raise self.error(f"defines no {name}; a case needs model and initial")
        for name in (name for name in FUNCTIONS if name in self and not callable(self.names[name])):
            raise self.error(f"{name} must be a function; give anything else another name")

    def _unused(self) -> list[str]:
        """The file's own functions and dictionaries that neither it nor we refer to."""
        tree = ast.parse(self.path.read_bytes())
        names = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
        used = {*KNOWN, *(node.id for node in names if isinstance(node.ctx, ast.Load))}
        defined = [node.name for node in tree.body if isinstance(node, ast.FunctionDef)]
        defined += [node.id for node in names if isinstance(self.names.get(node.id), dict | FunctionType)]
        return [name for name in defined if name not in used and name[0] != "_"]

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}: {problem}")

    def table(self, name: str) -> Mapping[str, Any]:
        table = self.names.get(name, {})
        if not (isinstance(table, Mapping) and all(isinstance(key, str) for key in table)):
            raise self.error(f"{name} must be a dictionary, with names in quotes as its keys")
        return table

    def arguments(self) -> set[str]:
        """Of all its functions."""
        with reported(self.path):
            return {one for name in FUNCTIONS if name in self for one in inspect.signature(self.names[name]).parameters}

    def needs(self, function: str, offered: Collection[str]) -> list[str]:
        """Its arguments, but for those that have a default and are not `offered`."""
        with reported(self.path):
            arguments = inspect.signature(self.names[function]).parameters.values()
        for one in arguments:
            if one.name not in offered and one.default is one.empty:
                raise self.error(f"{function} cannot be given {one.name}; {suggestion(one.name, list(offered))}")
        return [one.name for one in arguments if one.name in offered]

    def call(self, function: str, offered: Mapping[str, Any]) -> Any:
        """The first time that there are several elements, it checks that the first alone gets the same values."""
        given = {name: offered[name] for name in self.needs(function, offered)}
        result = self._called(function, given)
        first = {name: one[:1] for name, one in given.items() if np.ndim(one) > 1 and len(one) > 1}
        if first and function not in self._pointwise:
            self._pointwise.add(function)
            alone = self._called(function, given | first)
            again = self._called(function, given)
            if _differ(alone, result) and not _differ(again, result):  # noise differs every time
                raise self.error(
                    f"{function} is given some of the points at a time, so a value must depend on its own point "
                    "alone; use no max, mean or the like over them"
                )
        return result

    def _called(self, function: str, given: Mapping[str, Any]) -> Any:
        """On copies, which it may change. A division by zero matters only if it reaches the result."""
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


def _differ(one: Any, other: Any) -> bool:
    """Whether two results do on the first element. One that is malformed is left for others to refuse."""
    try:
        if isinstance(one, Mapping):
            return any(_differ(one[name], other[name]) for name in one)
        first, second = (np.atleast_2d(values)[0].astype(float, casting="safe") for values in (one, other))
        with np.errstate(invalid="ignore"):
            return bool((np.abs(first - second) > 1e-9 * np.abs(other).max()).any())
    except (KeyError, TypeError, ValueError):
        return False
