"""A user's process, which is applied to a model's fields after each step."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from numa.core.batches import chunks
from numa.core.errors import InputError
from numa.core.field_metadata import SURFACE_FIELDS
from numa.core.model import FieldProcess, Model
from numa.core.user_functions import UserFunctions
from numa.fem.columns import ColumnView

METHODS = "tendencies", "column_tendencies", "surface_fluxes"
Rates = dict[str, np.ndarray]


class UserProcess(FieldProcess):
    """Adds dt times the rates that a user's `functions` give for the state at the end of a step.

    This is first-order operator splitting. `time` is the middle of the step. All methods of one process see the same
    state, and the next process sees the sum of their effects.
    """

    _pointwise = "tendencies"  # the name of the function that gives pointwise rates

    def __init__(self, name: str, functions: UserFunctions) -> None:
        self._name = name
        self.functions = functions
        self._column_functions = replace(functions, independent="columns")
        self.species = functions.table("species")
        self.surface_fields = functions.table("surface_fields")
        self.parameters = functions.table("parameters")
        self.units = functions.table("units")
        self.needs_columns = "column_tendencies" in functions or "surface_fluxes" in functions

    @property
    def name(self) -> str:
        return self._name

    def with_parameters(self, values: Mapping[str, Any]) -> "UserProcess":
        """Return the process with its parameters taken from the `values` of all processes' keys."""
        names = {**self.functions.names, "parameters": {name: values[name] for name in self.parameters}}
        return UserProcess(self._name, replace(self.functions, names=names))

    def validate(self, model: Model, time: float) -> None:
        clashes = self.parameters.keys() & model.field_names
        if clashes:
            raise self.functions.error(f"a parameter cannot be named {min(clashes)!r}, as a field is; rename it")
        dt = min(model.max_time_step(), 1)
        with model.mesh.ranks.collective_errors(InputError):
            for elements in self._chunks(model):
                self._rates(model, elements, time, dt)
                break

    def advance(self, model: Model, time: float, dt: float) -> None:
        shape = model.mesh.count, model.basis.points**model.mesh.dimension
        changes: Rates = {}
        with model.mesh.ranks.collective_errors(InputError):
            for elements in self._chunks(model):
                for name, rate in self._rates(model, elements, time + dt / 2, dt).items():
                    if name not in changes:
                        changes[name] = np.zeros(shape)
                    changes[name][elements] = dt * rate
        model.add_increments(lambda elements: {name: change[elements] for name, change in changes.items()}, time + dt)

    def _chunks(self, model: Model) -> Iterator[slice]:
        """Yield slices of this rank's elements that hold whole columns."""
        layers = model.mesh.coarse.layers
        for columns in chunks(model.mesh.count // layers, layers * model.basis.points**model.mesh.dimension):
            yield slice(columns.start * layers, columns.stop * layers)

    def _constants(self, time: float, dt: float) -> dict[str, Any]:
        return {"time": time, "dt": dt, **self.parameters}

    def _rates(self, model: Model, elements: slice, time: float, dt: float) -> Rates:
        """Return the sum of what the methods give, as (element, node)."""
        constants = self._constants(time, dt)
        on_surface = _surface_field_names(model)
        rates: Rates = {}
        if self._pointwise in self.functions:
            arguments = self.functions.state_arguments(self._pointwise, model, elements, constants)
            shape = elements.stop - elements.start, model.basis.points**model.mesh.dimension
            allowed = [name for name in model.forceable_fields if name not in on_surface]
            rates = self.functions.call_for_arrays(self._pointwise, arguments, shape, allowed)
        if self.needs_columns:
            view = _column_view(model, elements)
            for method in ("column_tendencies", "surface_fluxes"):
                for name, rate in self._column_rates(method, model, elements, view, constants).items():
                    rates[name] = rates.get(name, 0) + view.to_nodes(rate)
        return rates

    def _column_rates(
        self, method: str, model: Model, elements: slice, view: ColumnView, constants: Mapping[str, Any]
    ) -> Rates:
        """Return the rates (column, level) of a method that acts on columns or at their surface."""
        functions = self._column_functions
        if method not in functions:
            return {}
        on_surface = _surface_field_names(model)
        surface = -1 if model.metadata.field_set == "ocean" else 0
        at_surface = method == "surface_fluxes"
        available = functions.state_arguments(method, model, elements, {"thickness": None, **constants})
        arguments = {}
        for name in functions.arguments_to_pass(method, available):
            if name in constants:
                arguments[name] = constants[name]
                continue
            levels = _on_levels(view, name, available[name])
            arguments[name] = levels[:, surface] if at_surface or name in on_surface else levels
        rates = {}
        shape = view.thickness.shape
        for name, values in functions.call_for_dictionary(method, arguments, model.forceable_fields).items():
            what = f"the {name} of {method}"
            if name in on_surface:
                rates[name] = np.broadcast_to(functions.checked_array(what, values, shape[:1])[:, None], shape)
            elif at_surface:
                rates[name] = np.zeros(shape)
                rates[name][:, surface] = functions.checked_array(what, values, shape[:1]) / view.thickness[:, surface]
            else:
                rates[name] = functions.checked_array(what, values, shape)
        return rates


class StateDependentForcing(UserProcess):
    """A case's `forcing` that asks for fields. It is not given the step, so an argument `dt` keeps its default."""

    _pointwise = "forcing"

    def _constants(self, time: float, dt: float) -> dict[str, Any]:
        return {"time": time, **self.parameters}


def _surface_field_names(model: Model) -> tuple[str, ...]:
    return (*SURFACE_FIELDS, *model.metadata.surface_fields) if "z" in model.mesh.coarse.chart.axes else ()


def _column_view(model: Model, elements: slice) -> ColumnView:
    """A Boussinesq ocean conserves its tracers by volume, so only the air is weighted by its density."""
    coarse = model.mesh.coarse
    heights = coarse.chart.from_cartesian(model.mesh.positions(elements, model.basis))[..., -1]
    if model.metadata.field_set != "ocean":
        return ColumnView(model.basis, coarse.layers, heights, model.fields(elements, ["density"])["density"])
    # The ocean's columns stretch uniformly with their free surface.
    surface, bed = model.fields(elements, ["surface", "bed"]).values()
    stretched_heights = bed + (heights - bed) * (surface - bed) / (coarse.upper[-1] - bed)
    return ColumnView(model.basis, coarse.layers, stretched_heights)


def _on_levels(view: ColumnView, name: str, values: np.ndarray) -> np.ndarray:
    if name == "thickness":
        return view.thickness
    return view.density_to_levels(values) if name == "density" else view.to_levels(values)
