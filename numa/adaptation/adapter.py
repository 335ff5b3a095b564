"""Changes a model's mesh: to fit its initial state, and then as it runs."""

from collections.abc import Callable
from time import perf_counter

import numpy as np

from numa.adaptation.budget import RefinementMarks, barrier_allowance, plan_within_budget
from numa.adaptation.marking import ElementMarker
from numa.amr.coarse.trees import MeshError
from numa.amr.forest.refinement import AdaptationPlan
from numa.core.errors import InputError, RunError, SettingError
from numa.core.model import AdaptiveModel
from numa.numerics.clock import Schedule
from numa.output.checkpoint import History
from numa.settings.groups import AmrSettings


class Adapter:
    """`check_size` raises a SettingError if so many elements are too many. All methods are collective."""

    def __init__(
        self, amr: AmrSettings, model: AdaptiveModel, history: History, check_size: Callable[[float], None]
    ) -> None:
        self._amr = amr
        self._model = model
        self._check_size = check_size
        self._clock = history.clock
        self._tally = history.counters
        self._budget = amr.budget or np.inf
        self._marker = ElementMarker(amr, model)
        self._schedule = Schedule(amr.interval, self._clock.time)
        if self._budget < model.mesh.total:
            raise SettingError("amr.budget", f"is under the {model.mesh.total} that the mesh has; raise it")
        learned = amr.indicator == "learned"
        self._allowance = barrier_allowance(self._budget, model.mesh.coarse.refined_directions) if learned else None

    def fit_initial_state(self, step: Callable[[], float]) -> None:
        """Each finer mesh takes the initial state afresh. `step` gives the length of a step on the present one."""
        for _ in range(2 * self._amr.max_level + 1):
            deepest = int(self._model.mesh.ranks.maximum(self._model.mesh.refinement.max(initial=0)))
            horizon = self._amr.interval or self._amr.steps * step() / 2 ** (self._amr.max_level - deepest)
            marks, plan = self._decide(0, horizon * self._amr.dynamic)
            self._check_size(min(marks.predicted_elements, self._budget))
            if not plan.changes:
                if self._model.mesh.ranks.maximum(np.isposinf(marks.gain).any()):
                    raise SettingError("amr.budget", "is too few for amr.regions; raise it, or shrink them")
                return
            self._model.remesh(plan.execute().mesh)
            self._model.initialise()

    def due(self) -> bool:
        if not self._amr.dynamic or self._amr.indicator == "none":
            return False
        return self._schedule.due(self._clock.time) if self._amr.interval else self._clock.steps % self._amr.steps == 0

    def adapt(self, dt: float) -> float | None:
        """Returns the change of mass, or None if the mesh is as it was."""
        time = float(self._clock.time)
        try:
            _, plan = self._decide(time, max(self._amr.interval or self._amr.steps * dt, dt))
            return self._model.adapt(plan.execute(), time) if plan.changes else None
        except (InputError, MeshError) as error:
            raise RunError(f"the mesh could not adapt at t = {time:.6g} s: {error}") from None

    def _decide(self, time: float, horizon: float) -> tuple[RefinementMarks, AdaptationPlan]:
        begun = perf_counter()
        marks = self._marker.marks(time, horizon)
        plan = plan_within_budget(self._model.mesh, marks, self._budget, self._allowance)
        self._check_size(plan.total)
        self._tally.deciding_seconds += perf_counter() - begun
        return marks, plan
