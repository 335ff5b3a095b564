"""The callbacks that write a run's output folder."""

import json
import time
from collections.abc import Callable, Mapping
from typing import Any

from numa.core.errors import InputError, RunError
from numa.core.hdf5 import FORMAT_VERSION, atomic_write, create_hdf5
from numa.core.model import Model
from numa.cython_kernels.core.profiler import OUTPUT_TIMER
from numa.driver.callbacks import Callback
from numa.driver.report import collect_timers
from numa.driver.restart import fixed_settings
from numa.driver.settings import Settings
from numa.numerics.clock import Clock
from numa.output.checkpoint import RunHistory, write_checkpoint
from numa.output.folder import OutputFolder
from numa.output.gauges import Gauges
from numa.output.snapshot import write_snapshot
from numa.output.vtk_series import ParaViewSeries
from numa.settings.groups import OutputSettings


class OutputWriter:
    """Writes the files of an output folder. Making one writes nothing, and every rank must call every method.

    `started` is the reading of `time.perf_counter` at which the run would have begun, had it never stopped.
    """

    def __init__(self, settings: Settings, model: Model, history: RunHistory, gauges: Gauges, started: float) -> None:
        self.settings = settings
        self._model = model
        self._ranks = model.mesh.ranks
        self._history = history
        self._gauges = gauges
        self._started = started
        self._folder = OutputFolder(settings.folder)
        self._paraview = ParaViewSeries(self._folder)
        self._fixed_settings = fixed_settings(settings)
        self._series_is_written = False

    def open_folder(self) -> None:
        """Make the folder, and remove whatever the run will write again."""
        snapshots = self._history.counters.snapshots
        with self._ranks.collective_errors(InputError, RunError):
            if self._ranks.is_root:
                self._folder.prepare(snapshots)
                self._paraview.recover()
                self._write_namelist()
        if snapshots:
            self.write_series()

    @OUTPUT_TIMER
    def record_diagnostics(self) -> None:
        values = self.settings.case.diagnostics(self._model, float(self._history.clock.time))
        values["elements"] = self._model.mesh.total
        values["mass_from_adaptation"] = float(self._history.counters.mass_from_adaptation)
        self._append("diagnostics", values)

    @OUTPUT_TIMER
    def record_gauges(self) -> None:
        self._append("gauges", self._gauges.read())

    @OUTPUT_TIMER
    def write_snapshot(self) -> None:
        """Write every field, and the time series up to now."""
        path = self._folder.snapshot(self._history.counters.snapshots)
        write_snapshot(path, self._model, self._history.clock)
        with self._ranks.collective_errors(RunError):
            if self._ranks.is_root:
                self._paraview.add(path)
        self._history.counters.snapshots += 1
        self.write_series()

    @OUTPUT_TIMER
    def write_checkpoint(self) -> None:
        """Write the time series and then the checkpoint, so that no checkpoint is ahead of the other files."""
        self.write_series()
        counters = self._history.counters
        collect_timers(counters, self._ranks)
        counters.wall_seconds = time.perf_counter() - self._started
        settings = self._fixed_settings, self.settings.portable_values()
        write_checkpoint(self._folder.checkpoint, self._model, self._history, *settings)

    def write_series(self) -> None:
        """Write the diagnostics and the gauges, unless the file holds them all already."""
        if self._series_is_written:
            return
        with self._ranks.collective_errors(RunError):
            if self._ranks.is_root:
                chart = self._model.mesh.coarse.chart
                with atomic_write(self._folder.series) as draft, create_hdf5(draft, "series") as file:
                    self._history.save_series(file, self._model.metadata)
                    file["gauge_coordinates"] = self._gauges.points
                    file["gauge_coordinates"].attrs.update(axes=chart.axes, axis_units=chart.units)
        self._series_is_written = True

    def write_summary(self, summary: Mapping[str, Any]) -> None:
        """Write the `summary` and ParaView's files, and the namelist again, as a program may have moved the end."""
        with self._ranks.collective_errors(RunError):
            if self._ranks.is_root:
                self._paraview.write()
                self._write_namelist()
                with atomic_write(self._folder.summary) as draft:
                    draft.write_text(json.dumps(summary, indent=2) + "\n")

    def _write_namelist(self) -> None:
        with atomic_write(self._folder.namelist) as draft:
            draft.write_text(f"! numa format version {FORMAT_VERSION}\n{self.settings.as_namelist()}", encoding="utf-8")

    def _append(self, name: str, values: Mapping[str, Any]) -> None:
        self._series_is_written = False
        if self._ranks.is_root:
            clock = self._history.clock
            self._history.series[name].append({"time": float(clock.time), "step": clock.steps, **values})


def output_callbacks(output: OutputSettings, clock: Clock, writer: OutputWriter | None) -> list[Callback]:
    """Return the callbacks of the diagnostics, gauges, snapshots and checkpoints, in that order.

    Without a `writer` they do nothing, but steps still land on their times.
    """

    def callback(action: Callable[[OutputWriter], None], **schedule: Any) -> Callback:
        return Callback(lambda: action(writer) if writer else None, clock, at_end=True, **schedule)

    of_diagnostics = {"interval": output.interval, "steps": output.diagnostics_steps}
    of_gauges = {"interval": output.gauge_interval} if output.gauge_interval else of_diagnostics
    callbacks = [callback(OutputWriter.record_diagnostics, at_start=True, **of_diagnostics)]
    if output.gauges:
        callbacks.append(callback(OutputWriter.record_gauges, at_start=True, **of_gauges))
    callbacks.append(callback(OutputWriter.write_snapshot, at_start=True, interval=output.interval))
    callbacks.append(callback(OutputWriter.write_checkpoint, interval=output.checkpoint_interval))
    return callbacks
