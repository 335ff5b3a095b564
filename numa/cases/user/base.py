"""What all of a user's cases share: tracers, diagnostics and an exact solution."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any, ClassVar

import numpy as np

from numa.cases.user.evaluation import TRACER_NAMES
from numa.cases.user.prescribed import PrescribedDataCase
from numa.core.errors import InputError, input_errors_as_run_errors
from numa.core.model import Model
from numa.models.domain import Domain
from numa.models.tracers import Tracer, TracerInitialiser
from numa.settings.declaration import keys

# The time series of diagnostics already uses these names.
RESERVED_DIAGNOSTICS = "time", "step", "elements", "mass_from_adaptation"


@dataclass(frozen=True)
class UserCase(PrescribedDataCase):
    """The base of every case that a user defines."""

    unused_case_keys = keys("case", "tracers")
    # A parameter may have the name of one of these keys, and then takes its place.
    keys_that_yield: ClassVar[frozenset[str]] = frozenset({"update_interval"})
    supported_names: ClassVar[tuple[str, ...]]  # what a user may define, besides `initial`, `diagnostics` and `exact`

    @classmethod
    def gives_key(cls, key: str, values: Mapping[str, Any]) -> bool:
        """Return whether `values` set this key of `&case`, and not a parameter that has taken its place."""
        return bool(values[f"case.{key}"]) and key not in cls.definition.table("parameters")

    @classmethod
    def model_parameters(cls) -> Collection[str]:
        """Return the names of the parameters that the model takes itself, rather than through a function."""
        return ()

    def passive_tracers(self, domain: Domain) -> list[Tracer]:
        """Return the tracers that `initial` numbers, which lie between 0 and 1, and then those that `tracers` names."""
        named = self.definition.tracer_bounds
        given = self.evaluate_initial(domain, domain.centre[None, None]).keys() & TRACER_NAMES - named.keys()
        numbered = list(takewhile({*given, *named}.__contains__, TRACER_NAMES))
        if not given <= set(numbered):
            raise self.definition.error(
                f"initial gives no {TRACER_NAMES[len(numbered)]}; name tracers tracer, tracer2, and so on"
            )
        bounds = dict.fromkeys(numbered, (0.0, 1.0)) | named
        return [Tracer(name, self._initial_tracer(name, domain, ends), ends) for name, ends in bounds.items()]

    def initial_species(self, name: str, domain: Domain) -> TracerInitialiser:
        return self._initial_tracer(name, domain, (0, math.inf))

    def _initial_tracer(self, name: str, domain: Domain, bounds: tuple[float, float]) -> TracerInitialiser:
        lower, upper = bounds

        def values(points: np.ndarray) -> np.ndarray:
            concentration = self.evaluate_initial(domain, points).get(name, np.zeros(points.shape[:-1]))
            if (np.abs(concentration - concentration.clip(lower, upper)) > 1e-12 * (1 + abs(concentration))).any():
                raise self.definition.error(
                    f"the {name} of initial must lie between {lower:g} and {upper:g}; scale it, or give its range in "
                    "tracers"
                )
            return concentration

        return values

    def tracer_names(self, domain: Domain) -> tuple[str, ...]:
        """Return the names of the passive tracers and of the processes' species."""
        species = [name for process in self.processes for name in process.species]
        return tuple(dict.fromkeys([*(tracer.name for tracer in self.passive_tracers(domain)), *species]))

    def user_units(self) -> dict[str, str]:
        return dict.fromkeys(self.definition.table("tracers"), "") | super().user_units()

    def validate(self, model: Model, time: float) -> None:
        super().validate(model, time)
        clashes = self.parameters.keys() & model.field_names
        if clashes:
            raise self.definition.error(
                f"a parameter cannot be named {min(clashes)!r}, as a field is; choose another word"
            )
        built_in_names = (*model.diagnostics(), *RESERVED_DIAGNOSTICS)
        user_diagnostics = self._user_diagnostics(model, time)
        for name in user_diagnostics:
            if name in built_in_names or not re.fullmatch(r"[^\W\d]\w*", str(name)):
                raise self.definition.error(
                    f"diagnostics cannot give {name!r}; choose one word that is not already in use"
                )
        unknown = self.definition.table("units").keys() - {*user_diagnostics, *model.metadata.user_units}
        if unknown:
            raise self.definition.error(
                f"units has {min(unknown)}, which is none of the case's own diagnostics or variables"
            )
        units = {**dict.fromkeys(user_diagnostics, ""), **model.metadata.user_units, **self.definition.table("units")}
        model.metadata = replace(model.metadata, user_units={name: str(unit) for name, unit in units.items()})
        shortly_after = time + min(model.max_time_step(), 1)  # an exact solution may be singular at the start
        with model.mesh.ranks.collective_errors(InputError):
            first_column = slice(min(model.mesh.count, model.mesh.coarse.layers))
            self._evaluate_exact(model, model.mesh.positions(first_column, model.basis), shortly_after)

    def diagnostics(self, model: Model, time: float) -> dict[str, float]:
        with input_errors_as_run_errors(time):
            user_diagnostics = self._user_diagnostics(model, time)
            if not user_diagnostics.keys() <= model.metadata.user_units.keys():
                raise self.definition.error("diagnostics must give the same names every time")
        return model.diagnostics() | user_diagnostics

    def errors(self, model: Model, time: float) -> dict[str, float]:
        with input_errors_as_run_errors(time):
            return model.errors_against(lambda positions: self._evaluate_exact(model, positions, time))

    def _evaluate_exact(self, model: Model, positions: np.ndarray, time: float) -> dict[str, np.ndarray]:
        domain = Domain.from_mesh(model.mesh.coarse)
        points = domain.chart.from_cartesian(positions)
        return self.evaluate_function("exact", domain, points, model.field_names, time=time)

    def _user_diagnostics(self, model: Model, time: float) -> dict[str, float]:
        """Return the integrals over the domain of what the user's `diagnostics` gives. Every rank must call it."""

        def integrands(elements: slice) -> dict[str, np.ndarray]:
            arguments = self.definition.state_arguments(
                "diagnostics", model, elements, {"time": time, **self.parameters}
            )
            shape = elements.stop - elements.start, model.basis.points**model.mesh.dimension
            return self.definition.call_for_arrays("diagnostics", arguments, shape, None)

        return model.integrals(integrands) if "diagnostics" in self.definition else {}
