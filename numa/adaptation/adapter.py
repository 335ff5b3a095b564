"""Changes a model's mesh: to fit its initial state, and then as it runs."""

from collections.abc import Callable

import numpy as np

from numa.adaptation.budget import Marks, afforded, offered
from numa.adaptation.marking import Marker
from numa.amr.coarse import MeshError
from numa.amr.refinement import Plan
from numa.errors import InputError, RunError, SettingError
from numa.model import AdaptiveModel
from numa.settings.groups import Amr
from numa.stepping.clock import Clock, Schedule


class Adapter:
    """`check_size` raises a SettingError if so many elements are too many. All methods are collective."""

    def __init__(self, amr: Amr, model: AdaptiveModel, clock: Clock, check_size: Callable[[float], None]) -> None:
        self._amr, self._model, self._clock, self._check_size = amr, model, clock, check_size
        self._marker, self._schedule = Marker(amr, model), Schedule(amr.interval, clock.time)
        if amr.budget and amr.budget < model.mesh.total:
            raise SettingError("amr.budget", f"is under the {model.mesh.total} that the mesh has; raise it")
        self._allowance: np.ndarray | float = amr.budget or np.inf
        if amr.indicator == "learned" and amr.budget:
            self._allowance = offered(amr.budget, model.mesh.coarse.halved)

    def fit_initial_state(self, step: Callable[[], float]) -> None:
        """Each finer mesh takes the initial state afresh. `step` gives the length of a step on the present one."""
        for _ in range(2 * self._amr.max_level + 1):
            deepest = int(self._model.mesh.ranks.maximum(self._model.mesh.refinement.max(initial=0)))
            horizon = self._amr.interval or self._amr.steps * step() / 2 ** (self._amr.max_level - deepest)
            marks = self._marker.marks(0, horizon * self._amr.dynamic)
            self._check_size(min(marks.foreseen, self._amr.budget or np.inf))
            plan = self._plan(marks)
            if not plan.changes:
                if self._model.mesh.ranks.maximum(np.isposinf(marks.gain).any()):
                    raise SettingError("amr.budget", "is too few for amr.regions; raise it, or shrink them")
                return
            self._model.remesh(plan.carry_out().mesh)
            self._model.initialise()

    def due(self) -> bool:
        if not self._amr.dynamic or self._amr.indicator == "none":
            return False
        return self._schedule.due(self._clock.time) if self._amr.interval else self._clock.steps % self._amr.steps == 0

    def adapt(self, dt: float) -> float | None:
        """Returns the change of mass, or None if the mesh is as it was."""
        time = float(self._clock.time)
        try:
            plan = self._plan(self._marker.marks(time, max(self._amr.interval or self._amr.steps * dt, dt)))
            return self._model.adapt(plan.carry_out(), time) if plan.changes else None
        except (InputError, MeshError) as error:
            raise RunError(f"the mesh could not adapt at t = {time:.6g} s: {error}") from None

    def _plan(self, marks: Marks) -> Plan:
        plan = afforded(self._model.mesh, marks, self._amr.budget or np.inf, self._allowance)
        self._check_size(plan.total)
        return plan
