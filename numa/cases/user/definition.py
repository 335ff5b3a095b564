"""The definition of a user's case: a few values, and functions whose argument names say what they need."""

import ast
import inspect
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from numa.core.errors import InputError, suggestion
from numa.core.user_code import report_user_errors, run_user_file

TABLES = "settings", "parameters", "units"
FUNCTIONS = "initial", "relief", "background", "boundary", "forcing", "diagnostics", "exact", "coefficients"
KNOWN_NAMES = "model", *TABLES, *FUNCTIONS


@dataclass(frozen=True)
class UserDefinition:
    """The `names` that a user's file, class or module defines, with checks on them and on the functions' results.

    `path` is the case's file or, for a class or module of a Python session, just its name.
    """

    path: Path
    names: Mapping[str, Any]
    is_file: bool
    # The functions that have been checked to be pointwise, or that need not be.
    _checked_pointwise: set[str] = field(default_factory=lambda: {"background"})

    @classmethod
    def from_source(cls, source: object) -> "UserDefinition":
        """Load a definition from the path of a Python file, or from a class or module."""
        if isinstance(source, Path):
            return cls(source, run_user_file(source, "model and initial"), is_file=True)
        names = {name: getattr(source, name) for name in dir(source) if name == "__doc__" or name[0] != "_"}
        return cls(Path(getattr(source, "__name__", type(source).__name__)), names, is_file=False)

    def __post_init__(self) -> None:
        absent = [name for name in KNOWN_NAMES if name not in self.names]
        for name, value in self.names.items():
            close_matches = get_close_matches(name.lower(), absent, n=1, cutoff=0.85)
            if close_matches and name[0] != "_" and (isinstance(value, dict) or inspect.isroutine(value)):
                raise self.error(f"{name} would be ignored; did you mean {close_matches[0]}? If not, call it _{name}")
        unused = self._unused_names() if self.is_file else []
        if unused:
            name = unused[0]
            raise self.error(
                f"{name} would be ignored, unless you mean that and call it _{name}; {suggestion(name, absent)}"
            )
        for name in ("model", "initial"):
            if name in absent:
                raise self.error(f"defines no {name}; a case needs model and initial")
        for name in FUNCTIONS:
            if name in self and not callable(self.names[name]):
                raise self.error(f"{name} must be a function; give anything else another name")

    def _unused_names(self) -> list[str]:
        """Return the file's functions and dictionaries that neither the file nor numa refers to."""
        tree = ast.parse(self.path.read_bytes())
        names = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
        used = {*KNOWN_NAMES, *(node.id for node in names if isinstance(node.ctx, ast.Load))}
        defined = [node.name for node in tree.body if isinstance(node, ast.FunctionDef)]
        defined += [node.id for node in names if isinstance(self.names.get(node.id), dict | FunctionType)]
        return [name for name in defined if name not in used and name[0] != "_"]

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def error(self, problem: str) -> InputError:
        """Return an error that names the definition, for the caller to raise."""
        return InputError(f"{self.path}: {problem}")

    def table(self, name: str) -> Mapping[str, Any]:
        """Return one of the dictionaries in `TABLES`, which is empty if it is not defined."""
        table = self.names.get(name, {})
        if not (isinstance(table, Mapping) and all(isinstance(key, str) for key in table)):
            raise self.error(f"{name} must be a dictionary, with names in quotes as its keys")
        return table

    def argument_names(self) -> set[str]:
        """Return the names of the arguments of all the user's functions."""
        with report_user_errors(self.path):
            signatures = [inspect.signature(self.names[name]) for name in FUNCTIONS if name in self]
            return {argument for signature in signatures for argument in signature.parameters}

    def arguments_to_pass(self, function: str, available: Collection[str]) -> list[str]:
        """Return the function's arguments that are `available`. Raises InputError if another has no default."""
        with report_user_errors(self.path):
            arguments = inspect.signature(self.names[function]).parameters.values()
        for argument in arguments:
            if argument.name not in available and argument.default is argument.empty:
                raise self.error(
                    f"{function} cannot be given {argument.name}; {suggestion(argument.name, list(available))}"
                )
        return [argument.name for argument in arguments if argument.name in available]

    def call(self, function: str, available: Mapping[str, Any]) -> Any:
        """Call one of the user's functions with the arguments that it asks for.

        The first time that it is given several elements, this checks that the function is pointwise: the first element
        alone must get the same values.
        """
        arguments = {name: available[name] for name in self.arguments_to_pass(function, available)}
        result = self._call_on_copies(function, arguments)
        first_element = {name: value[:1] for name, value in arguments.items() if np.ndim(value) > 1 and len(value) > 1}
        if first_element and function not in self._checked_pointwise:
            self._checked_pointwise.add(function)
            result_alone = self._call_on_copies(function, arguments | first_element)
            result_again = self._call_on_copies(function, arguments)
            if _differ_on_first_element(result_alone, result) and not _differ_on_first_element(
                result_again, result
            ):  # random noise differs on every call
                raise self.error(
                    f"{function} is given some of the points at a time, so a value must depend on its own point "
                    "alone; use no max, mean or the like over them"
                )
        return result

    def _call_on_copies(self, function: str, arguments: Mapping[str, Any]) -> Any:
        """Call the function on copies of the arrays, so that it may change them.

        Floating-point warnings are silenced, since a division by zero matters only if it reaches the result.
        """
        with report_user_errors(self.path), np.errstate(all="ignore"):
            copies = {
                name: value.copy() if isinstance(value, np.ndarray) else value for name, value in arguments.items()
            }
            return self.names[function](**copies)

    def checked_array(self, what: str, values: Any, shape: tuple[int, ...]) -> np.ndarray:
        """Return a function's result as finite numbers of the given `shape`. `what` names it in messages."""
        try:
            array = np.asarray(values)
        except ValueError:
            array = np.asarray(None)
        if array.dtype.kind not in "biuf" or array.shape not in ((), shape):
            raise self.error(f"{what} must be one real number, or one for each point")
        if not np.isfinite(array).all():
            raise self.error(f"{what} is not finite everywhere; look for a division by zero, or a root of a negative")
        return np.broadcast_to(array, shape).astype(float)

    def call_for_arrays(
        self, function: str, available: Mapping[str, Any], shape: tuple[int, ...], allowed: Collection[str] | None
    ) -> dict[str, np.ndarray]:
        """Call a function that returns a dictionary, and return its checked arrays by name.

        The names must be among `allowed`, unless that is None. The result is empty if the function is not defined.
        """
        result = self.call(function, available) if function in self else {}
        if not isinstance(result, Mapping):
            raise self.error(f"{function} must return a dictionary, from names to values")
        for name in result:
            if allowed is not None and name not in allowed:
                raise self.error(f"{function} cannot give {name} here; {suggestion(str(name), list(allowed))}")
        return {name: self.checked_array(f"the {name} of {function}", values, shape) for name, values in result.items()}


def _differ_on_first_element(result: Any, reference: Any) -> bool:
    """Return whether two results differ on the first element. A malformed result is left for later checks."""
    try:
        if isinstance(result, Mapping):
            return any(_differ_on_first_element(result[name], reference[name]) for name in result)
        values = np.atleast_2d(result)[0].astype(float, casting="safe")
        reference_values = np.atleast_2d(reference)[0].astype(float, casting="safe")
        with np.errstate(invalid="ignore"):
            return bool((np.abs(values - reference_values) > 1e-9 * np.abs(reference).max()).any())
    except (KeyError, TypeError, ValueError):
        return False
