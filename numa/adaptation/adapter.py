"""The adaptation of a model's mesh: to its initial state, and then as it runs."""

from collections.abc import Callable
from time import perf_counter

import numpy as np

from numa.adaptation.budget import RefinementMarks, barrier_allowance, plan_within_budget
from numa.adaptation.marking import ElementMarker
from numa.amr.coarse.trees import MeshError
from numa.amr.forest.refinement import AdaptationPlan
from numa.core.errors import InputError, RunError, SettingError
from numa.core.model import AdaptiveModel
from numa.output.checkpoint import RunCounters
from numa.settings.groups import AmrSettings


class Adapter:
    """Marks elements, and adapts the mesh within the budget. Every rank must call every method.

    `check_size` raises a SettingError if a number of elements is too large.
    """

    def __init__(
        self, amr: AmrSettings, model: AdaptiveModel, counters: RunCounters, check_size: Callable[[float], None]
    ) -> None:
        self._amr = amr
        self._model = model
        self._counters = counters
        self._check_size = check_size
        self._budget = amr.budget or np.inf
        self._marker = ElementMarker(amr, model)
        if self._budget < model.mesh.total:
            raise SettingError("amr.budget", f"is under the {model.mesh.total} that the mesh has; raise it")
        learned = amr.indicator == "learned"
        self._allowance = barrier_allowance(self._budget, model.mesh.coarse.refined_directions) if learned else None

    def fit_initial_state(self, time_step: Callable[[], float]) -> None:
        """Refine to the initial state, which each finer mesh takes afresh. `time_step` gives the present mesh's."""
        amr = self._amr
        for _ in range(2 * amr.max_level + 1):
            deepest = int(self._model.mesh.ranks.maximum(self._model.mesh.refinement.max(initial=0)))
            horizon = amr.interval or amr.steps * time_step() / 2 ** (amr.max_level - deepest)
            marks, plan = self._decide(0, horizon if amr.dynamic else 0)
            self._check_size(min(marks.predicted_elements, self._budget))
            if not plan.changes:
                if self._model.mesh.ranks.maximum(np.isposinf(marks.gain).any()):
                    raise SettingError("amr.budget", "is too few for amr.regions; raise it, or shrink them")
                return
            self._model.remesh(plan.execute().mesh)
            self._model.initialise()

    def adapt(self, time: float, dt: float) -> bool:
        """Adapt to the state at `time`, which advances by steps of `dt`, and tell whether the mesh has changed."""
        try:
            _, plan = self._decide(time, max(self._amr.interval or self._amr.steps * dt, dt))
            if not plan.changes:
                return False
            self._counters.mass_from_adaptation += self._model.adapt(plan.execute(), time)
        except (InputError, MeshError) as error:
            raise RunError(f"the mesh could not adapt at t = {time:.6g} s: {error}") from None
        self._counters.adaptations += 1
        return True

    def _decide(self, time: float, horizon: float) -> tuple[RefinementMarks, AdaptationPlan]:
        """Mark the elements, with a buffer for what moves within `horizon` seconds, and plan within the budget."""
        started = perf_counter()
        marks = self._marker.marks(time, horizon)
        plan = plan_within_budget(self._model.mesh, marks, self._budget, self._allowance)
        self._check_size(plan.total)
        self._counters.deciding_seconds += perf_counter() - started
        return marks, plan
