"""A small run on which decisions are tried one at a time."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from numa.adaptation.indicator_field import IndicatorFieldReader
from numa.adaptation.observation import observe
from numa.amr.forest.mesh import Mesh
from numa.amr.forest.refinement import AdaptationPlan, curve_offsets
from numa.amr.geometry.hanging import apply_child_matrices
from numa.amr.parallel.ranks import Ranks
from numa.core.model import AdaptiveModel
from numa.driver.assembly import build_model
from numa.driver.resolver import resolve
from numa.settings.overrides import overrides_from_python


class Trial:
    """`keys` are settings, with `amr.max_level`, `amr.budget` and, unless the case is steady, `amr.interval`.

    A decision is judged by its outcome: the field one interval ahead, or the steady one. Until time first advances,
    each new mesh takes the initial state afresh, as in a run.
    """

    def __init__(self, keys: Mapping[str, Any]) -> None:
        settings = resolve(None, overrides_from_python(keys))
        model = build_model(settings, Ranks())[0]
        self.amr = settings.amr
        assert isinstance(model, AdaptiveModel)
        self.model = model
        self._reader = IndicatorFieldReader(self.amr, model, directed=True)
        self._time = 0.0
        self._horizon = 0.0 if model.steady else self.amr.interval or 0.0
        model.initialise()
        # Every mesh takes the finest one's steps, so that outcomes differ by the mesh alone.
        self._steps = math.ceil(self._horizon * 2**self.amr.max_level / (0.8 * model.max_time_step()))
        self._look()

    def change(self, plan: AdaptationPlan) -> float:
        """Carry it out. Returns the integral of the outcome's absolute change, over its range and the volume."""
        before = (self.model.mesh, self._outcome)
        change = plan.execute()
        if self._time:
            self.model.adapt(change, self._time)
        else:
            self.model.remesh(change.mesh)
            self.model.initialise()
        self._look()
        coarser, finer = sorted([before, (self.model.mesh, self._outcome)], key=lambda pair: pair[0].total)
        gap = np.abs(finer[1] - self._lifted(*coarser, finer[0]))
        mesh = finer[0]
        shares = 0.5 ** (mesh.coarse.refined_directions * mesh.refinement + mesh.dimension) / mesh.coarse.elements
        return float(shares @ gap @ self.model.basis.volume_weights(mesh.dimension)) / self._range

    def advance(self) -> None:
        """By one interval."""
        self._run()
        self._time += self._horizon
        self._look()

    def _look(self) -> None:
        model = self.model
        reading = self._reader.read(self._time)
        self.observation = observe(model.mesh, model.basis, reading, self._horizon)
        self._range = max(reading.high - reading.low, reading.noise_floor)
        state = [*model.state()]
        self._run()
        self._outcome = self._reader.read(self._time + self._horizon).field
        model.restore(np.concatenate([rows.values["state"] for rows in state]), self._time)

    def _run(self) -> None:
        for step in range(self._steps):
            dt = self._horizon / self._steps
            self.model.step(self._time + step * dt, dt)

    def _lifted(self, mesh: Mesh, field: np.ndarray, finer: Mesh) -> np.ndarray:
        """The `field` on a mesh whose elements are the same, or their children."""
        starts, places = (curve_offsets(one, self.amr.max_level) for one in (mesh, finer))
        parents = np.searchsorted(starts, places, side="right") - 1
        values = field[parents]
        split = np.flatnonzero(finer.refinement > mesh.refinement[parents])
        upper = finer.cells.take(split).child_offset
        values[split] = apply_child_matrices(self.model.basis.to_halves, upper, values[split, :, None])[..., 0]
        return values
