"""What a run writes, and when."""

import json
import time
from fractions import Fraction
from typing import Any

from numa.core.errors import InputError, RunError
from numa.core.hdf5 import FORMAT_VERSION, atomic_write, create_hdf5
from numa.core.model import Model
from numa.cython_kernels.core.profiler import OUTPUT_TIMER, PROFILER, TIMER_NAMES, TRAFFIC_COUNTERS, peak_bytes
from numa.driver.resolver import Settings
from numa.driver.restart import identity
from numa.numerics.clock import Schedule
from numa.output.checkpoint import History, read_checkpoint, write_checkpoint
from numa.output.folder import OutputFolder
from numa.output.gauges import Gauges
from numa.output.snapshot import write_snapshot
from numa.output.vtk_series import ParaViewSeries


class Recorder:
    """Keeps the output folder. Making one writes nothing; it restores the model if there is a run to `resume`."""

    def __init__(self, settings: Settings, model: Model, resume: bool, started: float) -> None:
        self._settings = settings
        self._model = model
        self._ranks = model.mesh.ranks
        self.folder = OutputFolder(settings.folder)
        self._identity = identity(settings)
        self.history = History()
        self._paraview = ParaViewSeries(self.folder)
        self.gauges = Gauges(settings.output.gauges, model)
        # A steady state takes no steps, so it is solved afresh, with whatever keys have changed.
        self.resumed = bool(resume and not model.steady and self._ranks.first_not_none(self.folder.checkpoint.exists()))
        if self.resumed:
            self.history = read_checkpoint(self.folder.checkpoint, model, self._identity)
        self._started = started - self.history.counters.wall_seconds
        output = settings.output
        now = self.history.clock.time
        intervals = output.interval, output.checkpoint_interval, output.gauge_interval if output.gauges else None
        self._schedules = [Schedule(interval, now) for interval in intervals]

    def begin(self) -> None:
        PROFILER.read_and_reset()  # of the set-up, and of any earlier run in this process
        namelist = f"! numa format version {FORMAT_VERSION}\n{self._settings.as_namelist()}"
        with self._ranks.collective_errors(InputError, RunError):
            if self._ranks.is_root:
                self.folder.prepare(self.history.counters.snapshots)
                self._paraview.recover()
                with atomic_write(self.folder.namelist) as draft:
                    draft.write_text(namelist, encoding="utf-8")
        if self.resumed:
            self.write_series()

    def upcoming(self) -> list[Fraction]:
        """The times that the clock must land on next."""
        return [schedule.upcoming for schedule in self._schedules if schedule.upcoming is not None]

    def skip(self) -> None:
        """Pass over what is due now."""
        for schedule in self._schedules:
            schedule.due(self.history.clock.time)

    def record(self, last: bool) -> None:
        """Write what is due now."""
        clock = self.history.clock
        if last or clock.reached_target or clock.steps % self._settings.output.diagnostics_steps == 0:
            self._record(last)

    @OUTPUT_TIMER
    def _record(self, last: bool) -> None:
        """The checkpoint comes last, so that it vouches for all the rest."""
        clock = self.history.clock
        tally = self.history.counters
        output = self._settings.output
        snapshot, checkpoint, gauges = (schedule.due(clock.time) or last for schedule in self._schedules)
        snapshot |= clock.steps == 0
        diagnostics = snapshot or clock.steps % output.diagnostics_steps == 0
        if diagnostics:
            meshing = {"elements": self._model.mesh.total, "mass_from_adaptation": float(tally.mass_from_adaptation)}
            self._append("diagnostics", self._settings.case.diagnostics(self._model, float(clock.time)) | meshing)
        if output.gauges and (gauges or clock.steps == 0 or (diagnostics and output.gauge_interval is None)):
            self._append("gauges", self.gauges.read())
        if snapshot:
            self._write_snapshot()
        if checkpoint:
            self.write_checkpoint()
        elif snapshot:
            self.write_series()

    @OUTPUT_TIMER
    def write_checkpoint(self) -> None:
        self.write_series()
        self._settle()
        self.history.counters.wall_seconds = time.perf_counter() - self._started
        write_checkpoint(self.folder.checkpoint, self._model, self.history, self._identity)

    def write_series(self) -> None:
        with self._ranks.collective_errors(RunError):
            if self._ranks.is_root:
                chart = self._model.mesh.coarse.chart
                with atomic_write(self.folder.series) as draft, create_hdf5(draft, "series") as file:
                    self.history.save_series(file, self._model.metadata)
                    file["gauge_coordinates"] = self.gauges.points
                    file["gauge_coordinates"].attrs.update(axes=chart.axes, axis_units=chart.units)

    def write_summary(self, finished: bool) -> dict[str, Any]:
        clock = self.history.clock
        tally = self.history.counters
        model = self._model
        self._settle()
        summary = {
            "format_version": FORMAT_VERSION,
            "case": self._settings.run.case,
            "time": float(clock.time),
            "finished": finished,
            "steps": clock.steps,
            "stages": tally.stages,
            "iterations": tally.iterations,
            "nodes": round(tally.node_steps / clock.steps) if clock.steps else model.nodes,
            "ranks": self._ranks.size,
            "errors": self._settings.case.errors(model, float(clock.time)),
            "stepping_seconds": tally.stepping_seconds,
            "adaptations": tally.adaptations,
            "adapting_seconds": tally.adapting_seconds,
            "deciding_seconds": tally.deciding_seconds,
            "wall_seconds": time.perf_counter() - self._started,
            "seconds": dict(zip(TIMER_NAMES, tally.seconds, strict=True)),
            "per_step": {
                name: count / (clock.steps or 1) for name, count in zip(TRAFFIC_COUNTERS, tally.traffic, strict=True)
            },
            "peak_bytes": int(self._ranks.maximum(peak_bytes())),
        }
        with self._ranks.collective_errors(RunError):
            if self._ranks.is_root:
                self._paraview.write()
                with atomic_write(self.folder.summary) as draft:
                    draft.write_text(json.dumps(summary, indent=2) + "\n")
        return summary

    def _settle(self) -> None:
        """Move what the ledger holds into the tally."""
        (seconds, traffic) = PROFILER.read_and_reset()
        ranks = self._ranks
        tally = self.history.counters
        tally.seconds = tuple((ranks.sum(seconds) / ranks.size + tally.seconds).tolist())
        tally.traffic = tuple((ranks.maximum(traffic) + tally.traffic).tolist())

    def _write_snapshot(self) -> None:
        clock = self.history.clock
        tally = self.history.counters
        write_snapshot(path := self.folder.snapshot(tally.snapshots), self._model, clock)
        with self._ranks.collective_errors(RunError):
            if self._ranks.is_root:
                self._paraview.add(path)
        tally.snapshots += 1

    def _append(self, name: str, values: dict[str, Any]) -> None:
        if self._ranks.is_root:
            clock = self.history.clock
            self.history.series[name].append({"time": float(clock.time), "step": clock.steps, **values})
