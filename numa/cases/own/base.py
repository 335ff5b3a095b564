"""What all of a user's cases share: parameters, tracers, forcing, diagnostics and an exact solution."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any, ClassVar

import numpy as np

from numa.amr.chart import Chart
from numa.cases.case import Case, Domain
from numa.cases.own.recipe import Recipe
from numa.cases.tracers import Pattern
from numa.errors import InputError, running
from numa.model import Model
from numa.physics.fluid import tracer_names
from numa.settings.declaration import OWN

TRACERS = tuple(tracer_names(100))
TAKEN = "time", "step", "elements", "mass_from_adaptation"  # in the series of diagnostics


@dataclass(frozen=True)
class OwnCase(Case):
    recipe: ClassVar[Recipe]
    functions: ClassVar[tuple[str, ...]]  # that the model heeds, besides initial, diagnostics and exact
    starts: ClassVar[tuple[str, ...]]  # the names that `initial` may give

    @classmethod
    def members(cls) -> Collection[str]:
        """The parameters that the model takes itself."""
        return ()

    @property
    def parameters(self) -> dict[str, Any]:
        return {name: getattr(self, OWN + name) for name in self.recipe.table("parameters")}

    def offered(self, chart: Chart, points: np.ndarray, **more: Any) -> dict[str, Any]:
        """The arguments that a function may ask for."""
        return dict(zip(chart.axes, np.moveaxis(points, -1, 0), strict=False)) | more | self.parameters

    def given(
        self, function: str, chart: Chart, points: np.ndarray, allowed: Collection[str] | None, **more: Any
    ) -> dict[str, np.ndarray]:
        return self.recipe.arrays(function, self.offered(chart, points, **more), points.shape[:-1], allowed)

    def start(self, domain: Domain, points: np.ndarray) -> dict[str, np.ndarray]:
        return self.given("initial", domain.chart, points, _Starts(self.starts))

    def outside(
        self, domain: Domain, points: np.ndarray, allowed: Collection[str], rivals: Collection[str] = (), **more: Any
    ) -> dict[str, np.ndarray]:
        """What `boundary` gives, and else what `initial` does. Any of the `rivals` takes the place of them all."""
        start = self.start(domain, points)
        given = self.given("boundary", domain.chart, points, allowed, **more)
        replaced = rivals if given.keys() & rivals else ()
        return {name: start[name] for name in allowed if name in start and name not in replaced} | given

    def height(self, chart: Chart, points: np.ndarray) -> np.ndarray:
        """Of the ground or the bed, at horizontal points."""
        return self.recipe.array("relief", self.recipe.call("relief", self.offered(chart, points)), points.shape[:-1])

    def one_of(self, function: str, values: Mapping[str, np.ndarray], *names: str) -> None:
        if len(both := [name for name in names if name in values]) > 1:
            raise self.recipe.error(f"{function} gives both {both[0]} and {both[1]}; give only one of them")

    def patterns(self, domain: Domain) -> list[Pattern]:
        def pattern(name: str) -> Pattern:
            def values(points: np.ndarray) -> np.ndarray:
                if np.abs((shares := self.start(domain, points)[name]) - 0.5).max(initial=0) > 0.5 + 1e-12:
                    raise self.recipe.error(f"the {name} of initial must lie between 0 and 1; scale it")
                return shares

            return values

        given = self.start(domain, domain.centre[None, None]).keys() & TRACERS
        if len(names := list(takewhile(given.__contains__, TRACERS))) < len(given):
            raise self.recipe.error(f"initial gives no {TRACERS[len(names)]}; name tracers tracer, tracer2, and so on")
        return [pattern(name) for name in names]

    def examine(self, model: Model, time: float) -> None:
        if "forcing" in self.recipe and not model.forced:
            raise self.recipe.error("forcing cannot act on compatible elements; use method.space='dg' or 'cg'")
        for name in self.parameters.keys() & model.field_names:
            raise self.recipe.error(f"a parameter cannot be named {name!r}, as a field is; choose another word")
        usual = (*model.diagnostics(), *TAKEN)
        ours = self._integrals(model, time)
        for name in ours:
            if name in usual or not re.fullmatch(r"[^\W\d]\w*", str(name)):
                raise self.recipe.error(f"diagnostics cannot give {name!r}; choose one word that is not ours already")
        for name in self.recipe.table("units").keys() - {*ours, *model.glossary.own}:
            raise self.recipe.error(f"units has {name}, which is none of the case's own diagnostics or variables")
        units = {**dict.fromkeys(ours, ""), **model.glossary.own, **self.recipe.table("units")}
        model.glossary = replace(model.glossary, own={name: str(unit) for name, unit in units.items()})
        soon = time + min(model.longest_step(), 1)  # an exact solution may be singular at the start
        with model.mesh.ranks.together(InputError):
            first = slice(min(model.mesh.count, model.mesh.coarse.layers))
            self._evaluated("forcing", model, first, time, model.forced)
            self._exact(model, model.mesh.positions(first, model.basis), soon)

    def force(self, model: Model, time: float, dt: float) -> None:
        def changes(elements: slice) -> dict[str, np.ndarray]:
            rates = self._evaluated("forcing", model, elements, time + dt / 2, model.forced)
            return {name: dt * rate for name, rate in rates.items()}

        if "forcing" in self.recipe:
            model.force(changes, time + dt)

    def diagnostics(self, model: Model, time: float) -> dict[str, float]:
        with running(time):
            ours = self._integrals(model, time)
            if not ours.keys() <= model.glossary.own.keys():
                raise self.recipe.error("diagnostics must give the same names every time")
        return model.diagnostics() | ours

    def errors(self, model: Model, time: float) -> dict[str, float]:
        with running(time):
            return model.errors_against(lambda positions: self._exact(model, positions, time))

    def _exact(self, model: Model, positions: np.ndarray, time: float) -> dict[str, np.ndarray]:
        chart = model.mesh.coarse.chart
        return self.given("exact", chart, chart.from_space(positions), model.field_names, time=time)

    def _integrals(self, model: Model, time: float) -> dict[str, float]:
        if "diagnostics" not in self.recipe:
            return {}
        return model.integrals(lambda elements: self._evaluated("diagnostics", model, elements, time, None))

    def _evaluated(
        self, function: str, model: Model, elements: slice, time: float, allowed: Collection[str] | None
    ) -> dict[str, np.ndarray]:
        """A function of the model's fields."""
        if function not in self.recipe or not len(range(model.mesh.count)[elements]):
            return {}
        chart = model.mesh.coarse.chart
        points = chart.from_space(model.mesh.positions(elements, model.basis))
        offered = self.offered(chart, points, time=time)
        names = [name for name in self.recipe.needs(function, [*offered, *model.field_names]) if name not in offered]
        fields = model.fields(elements, names) if names else {}
        return self.recipe.arrays(function, offered | fields, points.shape[:-1], allowed)


class _Starts(tuple[str, ...]):
    """Names that a message lists; and, if "tracer" is one, every further tracer's."""

    def __contains__(self, name: object) -> bool:
        return super().__contains__("tracer" if name in TRACERS else name)
