"""A small simulation whose mesh is changed one decision at a time, to measure the effect of each decision."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from numa.adaptation.indicator_field import IndicatorFieldReader
from numa.adaptation.observation import observe
from numa.amr.forest.mesh import Mesh
from numa.amr.forest.refinement import AdaptationPlan, curve_offsets
from numa.amr.geometry.hanging import apply_child_matrices
from numa.core.model import AdaptiveModel
from numa.driver.simulation import Simulation

CFL = 0.8  # the time step, as a fraction of the stability limit on the finest level
# The agent makes every change to the mesh, so the simulation's own indicator has a threshold that no field reaches.
# No step is shortened to land on a time of output.
TRIAL_SETTINGS = {
    "amr.dynamic": False,
    "amr.indicator": "threshold",
    "amr.threshold": 1e30,
    "output.interval": None,
    "output.gauge_interval": None,
}


class Trial:
    """A trial holds a simulation, the `observation` of its elements, and a forecast of its field `amr.field`.

    `keys` are settings. They include `amr.max_level`, `amr.budget` and, unless the case is steady, `amr.interval`.
    The forecast is the field one adaptation interval ahead, or the steady solution. A decision is judged by how much
    it changes the forecast. At time 0 the initial state is evaluated again on each new mesh, as it is in a run.
    """

    def __init__(self, keys: Mapping[str, Any]) -> None:
        self._simulation = Simulation(None, {**keys, **TRIAL_SETTINGS}, write=False, quiet=True)
        assert isinstance(self._simulation.model, AdaptiveModel)
        self.model = self._simulation.model
        self.amr = self._simulation.settings.amr
        self._reader = IndicatorFieldReader(self.amr, self.model, directed=True)
        self._interval = 0.0 if self.model.steady else self.amr.interval or 0.0
        if self._interval:
            self._fix_time_step()
        self._observe_and_forecast()

    def adapt(self, plan: AdaptationPlan) -> float:
        """Change the mesh, and return the mean absolute change in the forecast, as a fraction of the field's range."""
        old_mesh = self.model.mesh
        old_forecast = self._forecast
        change = plan.execute()
        if self._simulation.time > 0:
            self.model.adapt(change, self._simulation.time)
        else:
            self.model.remesh(change.mesh)
            self.model.initialise()
        self._simulation.refresh()
        self._observe_and_forecast()
        if self.model.mesh.total >= old_mesh.total:
            difference = self._mean_difference(old_mesh, old_forecast, self.model.mesh, self._forecast)
        else:
            difference = self._mean_difference(self.model.mesh, self._forecast, old_mesh, old_forecast)
        return difference / self._field_range

    def advance(self) -> None:
        """Advance the simulation by one adaptation interval."""
        self._run_one_interval()
        self._observe_and_forecast()

    def _fix_time_step(self) -> None:
        """Give every mesh the time step of the finest level, so that forecasts differ by their meshes alone."""
        finest_step = CFL * self.model.max_time_step() / 2**self.amr.max_level
        dt = self._interval / math.ceil(self._interval / finest_step)
        settings = self._simulation.settings
        self._simulation.settings = replace(settings, time=replace(settings.time, dt=dt))

    def _run_one_interval(self) -> None:
        self._simulation.run(until=self._simulation.time + self._interval)

    def _observe_and_forecast(self) -> None:
        present = self._reader.read(self._simulation.time)
        self.observation = observe(self.model.mesh, self.model.basis, present, self._interval)
        self._field_range = max(present.high - present.low, present.noise_floor)
        self._forecast = self._field_after_interval() if self._interval else present.field

    def _field_after_interval(self) -> np.ndarray:
        """Return the field (element, node) one interval ahead, and then restore the state and the clock."""
        simulation = self._simulation
        saved_clock = replace(simulation.clock)
        saved_state = np.concatenate([chunk.values["state"] for chunk in self.model.state()])
        self._run_one_interval()
        field = self._reader.read(simulation.time).field
        simulation.clock.time = saved_clock.time
        simulation.clock.steps = saved_clock.steps
        self.model.restore(saved_state, simulation.time)
        simulation.refresh()
        return field

    def _mean_difference(self, coarse: Mesh, coarse_field: np.ndarray, fine: Mesh, fine_field: np.ndarray) -> float:
        """Return the mean absolute difference of two fields, on a domain whose unrefined elements are all equal."""
        difference = np.abs(fine_field - self._prolong(coarse, coarse_field, fine))
        volume_fractions = 0.5 ** (fine.coarse.refined_directions * fine.refinement) / fine.coarse.elements
        mean_weights = self.model.basis.volume_weights(fine.dimension) / 2**fine.dimension
        return float(volume_fractions @ difference @ mean_weights)

    def _prolong(self, coarse: Mesh, field: np.ndarray, fine: Mesh) -> np.ndarray:
        """Interpolate a `field` (element, node) to a mesh whose elements are those of `coarse`, or their children."""
        coarse_offsets = curve_offsets(coarse, self.amr.max_level)
        fine_offsets = curve_offsets(fine, self.amr.max_level)
        parents = np.searchsorted(coarse_offsets, fine_offsets, side="right") - 1
        values = field[parents]
        children = np.flatnonzero(fine.refinement > coarse.refinement[parents])
        child_offsets = fine.cells.take(children).child_offset
        interpolated = apply_child_matrices(self.model.basis.to_halves, child_offsets, values[children, :, None])
        values[children] = interpolated[..., 0]
        return values
