"""Calls to a user's functions, whose argument names say what they need, and the checks on their results."""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from numa.amr.geometry.chart import Chart
from numa.core.errors import InputError, suggestion
from numa.core.model import Model
from numa.core.user_code import report_user_errors

HEIGHT = "height_above_ground"
GroundHeight = Callable[[np.ndarray], np.ndarray | None]  # as a coarse mesh gives it


@dataclass(frozen=True)
class UserFunctions:
    """A user's functions and values by their `names`. `path` is what a message about them starts with."""

    path: Path
    names: Mapping[str, Any]
    independent: str = field(default="points", kw_only=True)  # what the functions must treat one by one
    # The functions that have been checked to be pointwise, or that need not be.
    _checked_pointwise: set[str] = field(default_factory=lambda: {"background"}, kw_only=True)

    def __contains__(self, name: str) -> bool:
        return name in self.names

    def error(self, problem: str) -> InputError:
        """Return an error that names the definition, for the caller to raise."""
        return InputError(f"{self.path}: {problem}")

    def table(self, name: str) -> Mapping[str, Any]:
        """Return a dictionary of the user's, which is empty if it is not defined."""
        table = self.names.get(name, {})
        if not (isinstance(table, Mapping) and all(isinstance(key, str) for key in table)):
            raise self.error(f"{name} must be a dictionary, with names in quotes as its keys")
        return table

    def argument_names(self, function: str) -> list[str]:
        """Return the names of all arguments of a function."""
        with report_user_errors(self.path):
            return list(inspect.signature(self.names[function]).parameters)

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
        arrays = {name: value for name, value in arguments.items() if isinstance(value, np.ndarray) and value.ndim}
        if function not in self._checked_pointwise and any(one.ndim > 1 and len(one) > 1 for one in arrays.values()):
            self._checked_pointwise.add(function)
            first_element = {name: value[:1] for name, value in arrays.items()}
            result_alone = self._call_on_copies(function, arguments | first_element)
            result_again = self._call_on_copies(function, arguments)
            is_random = _differ_on_first_element(result_again, result)
            if _differ_on_first_element(result_alone, result) and not is_random:
                raise self.error(
                    f"{function} is given some of the {self.independent} at a time, so a value must depend on its own "
                    f"{self.independent[:-1]} alone; use no max, mean or the like over them"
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

    def call_for_dictionary(
        self, function: str, available: Mapping[str, Any], allowed: Collection[str] | None
    ) -> Mapping[str, Any]:
        """Call a function that returns a dictionary, whose names must be among `allowed` unless that is None.

        The result is empty if the function is not defined.
        """
        result = self.call(function, available) if function in self else {}
        if not isinstance(result, Mapping):
            raise self.error(f"{function} must return a dictionary, from names to values")
        self.check_names(function, result, allowed)
        return result

    def check_names(self, function: str, names: Iterable[str], allowed: Collection[str] | None) -> None:
        for name in names:
            if allowed is not None and name not in allowed:
                raise self.error(f"{function} cannot give {name} here; {suggestion(str(name), list(allowed))}")

    def call_for_arrays(
        self, function: str, available: Mapping[str, Any], shape: tuple[int, ...], allowed: Collection[str] | None
    ) -> dict[str, np.ndarray]:
        """Return the arrays of one `shape` that `call_for_dictionary` gives, after checking them."""
        result = self.call_for_dictionary(function, available, allowed)
        return {name: self.checked_array(f"the {name} of {function}", values, shape) for name, values in result.items()}

    def coordinate_arguments(
        self, function: str, chart: Chart, points: np.ndarray, ground_height: GroundHeight | None
    ) -> dict[str, np.ndarray]:
        """Return the coordinates of `points` (..., axis) by name, and any height above ground that is asked for."""
        coordinates = dict(zip(chart.axes, np.moveaxis(points, -1, 0), strict=False))
        if ground_height and "z" in coordinates and function in self and HEIGHT in self.argument_names(function):
            ground = ground_height(points[..., :-1])
            if ground is not None:
                coordinates[HEIGHT] = coordinates["z"] - ground
        return coordinates

    def state_arguments(
        self, function: str, model: Model, elements: slice, constants: Mapping[str, Any]
    ) -> dict[str, Any]:
        """Return what a function may ask for at the nodes of some `elements`: coordinates, `constants` and fields.

        Only the fields that it does ask for are computed.
        """
        coarse = model.mesh.coarse
        points = coarse.chart.from_cartesian(model.mesh.positions(elements, model.basis))
        available = self.coordinate_arguments(function, coarse.chart, points, coarse.ground_height) | dict(constants)
        wanted = self.arguments_to_pass(function, [*available, *model.field_names])
        names = [name for name in wanted if name not in available]
        return available | (model.fields(elements, names) if names else {})


def _differ_on_first_element(result: Any, reference: Any) -> bool:
    """Return whether two results differ on the first element. A malformed result is left for later checks."""
    try:
        if isinstance(result, Mapping):
            return any(_differ_on_first_element(result[name], reference[name]) for name in result)
        values = np.atleast_1d(result)[0].astype(float, casting="safe")
        reference_values = np.atleast_1d(reference)[0].astype(float, casting="safe")
        with np.errstate(invalid="ignore"):
            return bool((np.abs(values - reference_values) > 1e-9 * np.abs(reference).max()).any())
    except (KeyError, TypeError, ValueError):
        return False
