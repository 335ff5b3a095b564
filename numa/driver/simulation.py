"""The driver, which owns the clock, advances any model and calls the callbacks between its steps."""

import math
import numbers
import os
import time as wall_clock
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from numa.adaptation.adapter import Adapter
from numa.core.errors import ConvergenceError, InputError, RunError, SettingError, UnphysicalStateError, as_run_error
from numa.core.model import AdaptiveModel
from numa.core.mpi import abort_on_failure, world
from numa.core.process import Process
from numa.core.progress import progress
from numa.cython_kernels.core.profiler import ADAPTATION_TIMER, PROFILER, VOLUME_TIMER
from numa.driver import report
from numa.driver.assembly import build_model, mesh_errors, size_check
from numa.driver.callbacks import Callback
from numa.driver.live_state import LiveState
from numa.driver.resolver import resolve
from numa.driver.restoring import branch_notes, restore_history
from numa.driver.stopping import StopRequest, defer_signals
from numa.driver.writer import OutputWriter, output_callbacks
from numa.numerics.clock import COINCIDENCE_RATIO, exact_decimal
from numa.output.checkpoint import RunHistory
from numa.output.folder import OutputFolder
from numa.output.gauges import Gauges
from numa.settings.overrides import overrides_from_python

MAX_SNAPSHOTS = 10**6


class Simulation:
    """A run that a program can step, read and change.

    `source` is a namelist, the name of a built-in case, or a case of your own, and `overrides` replaces its keys.
    `processes` are added to its physics. With `write=False` it takes the same steps, and touches no file. `restart`
    goes on from the output folder's checkpoint, if there is one, and `overwrite` replaces an earlier run there.

    Making a simulation checks all the input and writes nothing, so the first snapshot shows what `set` has changed.
    Under MPI every rank must make the same calls, and all get the same results.

    The attributes `settings`, `model` and `clock`, and the methods `refresh` and `set_end`, are internal.
    """

    def __init__(
        self,
        source: str | os.PathLike[str] | object,
        overrides: Mapping[str, object] | None = None,
        write: bool = True,
        *,
        processes: Sequence[Process] = (),
        restart: bool = False,
        overwrite: bool = False,
        quiet: bool = False,
    ) -> None:
        self._created = wall_clock.perf_counter()
        self._ranks = ranks = world()
        self._prints = ranks.is_root and not quiet
        with abort_on_failure(ranks), ranks.collective_errors(InputError):
            if restart and overwrite:
                raise InputError("--restart (or --resume) and --overwrite contradict each other; give one of them")
            if not isinstance(overrides, Mapping | None):
                raise InputError('overrides must be a dictionary, such as {"mesh.elements": (8, 8)}')
            listed: Sequence[Any] = processes if isinstance(processes, list | tuple) else [processes]
            self.settings = resolve(source, overrides_from_python(overrides or {}), listed, restart)
            if write:
                with self.settings.locate_errors():
                    OutputFolder(self.settings.folder).check(reuse=restart or overwrite)
        with self._handle_failures():
            self._set_up(write, restart)

    def _set_up(self, write: bool, restart: bool) -> None:
        settings = self.settings
        self.model, notes = build_model(settings, self._ranks)
        self._notes = list(notes)
        gauges = Gauges(settings.output.gauges, self.model)
        restored = restore_history(settings, self.model, restart)
        self._notes += branch_notes(settings, restored)
        history = restored or RunHistory()
        self.clock = history.clock
        self._counters = history.counters
        self._clock_started = self._created - history.counters.wall_seconds
        # A run that has passed its default end has nothing left to do, unless a later one is named.
        names_end = "run.end_time" in settings.origins
        self.set_end(settings.run.end_time if names_end else max(settings.run.end_time, self.time))
        self._writer = OutputWriter(settings, self.model, history, gauges, self._clock_started) if write else None
        self._adapter = self._make_adapter()
        self._callbacks = self._adaptation_callbacks()  # A user's callbacks follow these, and precede the output.
        self._output_callbacks = output_callbacks(settings.output, self.clock, self._writer)
        self._pending_actions: deque[Callable[[], object]] = deque()
        self._started = False
        self._was_set = False  # whether `set` has changed the state since `run` last returned
        self._in_step = False
        self._in_callback = False
        self._target: Fraction | None = None
        self._stop_time = self._end
        try:
            if restored is None:
                self._initialise()
                self._notes += gauges.notes()
            self._max_step = self.model.max_time_step()
        except UnphysicalStateError as fault:
            raise InputError(f"{settings.namelist}: at the start, {fault}; check the values in &case") from None
        settings.case.validate(self.model, self.time)
        for process in self.model.field_processes:
            process.validate(self.model, self.time)
        if self._max_step > report.UNLIMITED_STEP and not (settings.time.dt or self.finished):
            raise SettingError("time.dt", "is needed, as nothing moves at the start that could set the step; give it")

    def __repr__(self) -> str:
        lines = report.describe_setup(self.settings, self.model, self._max_step)
        lines.append(f"t = {self.time:g} s of {self.settings.run.end_time:g} s, step {self.steps}")
        lines.append(f"fields: {', '.join(self.fields)}")
        lines.append(f"output: {self.settings.folder if self._writer else 'none'}")
        return "\n  ".join(["numa.Simulation", *lines])

    @property
    def time(self) -> float:
        """The model time, in seconds."""
        return float(self.clock.time)

    @property
    def steps(self) -> int:
        """The number of steps taken since time 0."""
        return self.clock.steps

    @property
    def finished(self) -> bool:
        """Whether the run has reached `run.end_time` or `run.max_steps`."""
        max_steps = self.settings.run.max_steps
        if max_steps is not None and self.clock.steps >= max_steps:
            return True
        return self.clock.reached_target and self.clock.time >= self._end

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the fields."""
        return self.model.field_names

    def field(self, name: str) -> np.ndarray:
        """Return a copy of a field's values at the nodes of the whole mesh, as (element, node)."""
        with self._handle_failures():
            return LiveState(self.model).gather_field(name)

    def coordinates(self) -> np.ndarray:
        """Return the positions of the nodes as (element, node, dimension), in metres, or on a sphere in degrees."""
        with self._handle_failures():
            return LiveState(self.model).gather_coordinates()

    def sample(self, name: str, points: ArrayLike, vertical: str = "height") -> np.ndarray:
        """Evaluate a field's polynomial at `points` (n, dimension), as the output of a run does."""
        with self._handle_failures():
            return LiveState(self.model).sample(name, points, vertical=vertical)

    def diagnostics(self) -> dict[str, float]:
        """Return the present integrals, such as `mass`, and extrema, such as `max_w`."""
        with self._handle_failures():
            return self.settings.case.diagnostics(self.model, self.time)

    def set(self, **values: ArrayLike | Callable[..., ArrayLike]) -> None:
        """Replace fields, each by a number, an array (element, node) or a function.

        A function's arguments ask for coordinates, fields and `time` by name. All functions see the state as it was
        before the call. A refused call changes nothing.
        """
        with self._handle_failures():
            self._check_not_interrupted()
            LiveState(self.model).set_fields(values, self.time)
            self._was_set = True
            self.refresh()

    def add_callback(
        self, function: Callable[["Simulation"], object], every: float | None = None, *, steps: int | None = None
    ) -> None:
        """Call `function(simulation)` at each multiple of `every` seconds, or after each multiple of `steps` steps.

        Steps are shortened to land on those times. With neither, it is called after every step. Callbacks run in the
        order in which they were added, after any adaptation and before the output of the same time.
        """
        if not callable(function):
            raise InputError(f"add_callback: {function!r} is not a function; give one that takes the simulation")
        if every is not None and not (isinstance(every, numbers.Real) and 0 < every < math.inf):
            raise InputError(f"add_callback: every cannot be {every!r}; give a number of seconds above 0")
        if steps is not None and not (isinstance(steps, numbers.Integral) and steps > 0):
            raise InputError(f"add_callback: steps cannot be {steps!r}; give a whole number above 0")
        if every is None and steps is None:
            steps = 1
        self._callbacks.append(Callback(partial(function, self), self.clock, interval=every, steps=steps))
        self._target = None

    def step(self) -> None:
        """Take the step that `run` would take next, and call the callbacks that are due."""
        with self._handle_failures():
            if self.finished:
                raise InputError(
                    f"step: the run has ended at t = {self.time:g} s, step {self.steps}; raise run.end_time or "
                    "run.max_steps, or call run(until=...) with a later time"
                )
            self._prepare(self._end)
            self._advance()
            if self.finished:
                self._conclude()

    def run(self, until: float | None = None) -> None:
        """Step to the time `until` (s), or to the end. A time after `run.end_time` becomes the new end.

        The output folder then holds a checkpoint of that time. SIGTERM and SIGUSR1 stop the run early, and take their
        usual course once the checkpoint is written.
        """
        signals = defer_signals() if self._writer else nullcontext(list[int]())
        with signals as caught, self._handle_failures():
            stop_time = self._choose_stop_time(until)
            self._prepare(stop_time)
            stop_request = StopRequest(self._ranks, caught, self.settings.run.wall_time, self._created)
            with self._show_progress():
                while not (self.finished or (self.clock.reached_target and self.clock.time >= stop_time)):
                    reason = stop_request.reason()
                    if reason:
                        self._print([f"stopped early by {reason}; --restart goes on from here"])
                        break
                    self._advance()
            if self._writer and (self._was_set or not self.finished):  # The last step has written its own.
                self._writer.write_checkpoint()
            self._was_set = False
            self._conclude()

    def refresh(self) -> None:
        """Find the stability limit again, after the state or the mesh has changed."""
        try:
            self._max_step = self.model.max_time_step()
        except UnphysicalStateError as fault:
            key = "time.dt" if self.settings.time.dt else "time.cfl"
            raise RunError(
                f"the run blew up at t = {self.time:.6g} s (step {self.steps}): {fault}; lower {key}, or {fault.remedy}"
            ) from None

    def set_end(self, end_time: float) -> None:
        """Move the end of the run to `end_time` (s), which the prescribed data must cover."""
        end = exact_decimal(end_time)
        if self.clock.time > end * COINCIDENCE_RATIO:
            raise SettingError("run.end_time", f"is before the checkpoint's {self.time:g} s; make it later")
        run = replace(self.settings.run, end_time=end_time)
        interval = self.settings.output.interval
        if interval and min(end_time / interval, run.max_steps or math.inf) > MAX_SNAPSHOTS:
            raise SettingError("output.interval", f"would give over {MAX_SNAPSHOTS:,} snapshots; make it longer")
        self.model.check_data_cover(end_time)
        self.settings = replace(self.settings, run=run)
        self._end = end

    def _choose_stop_time(self, until: float | None) -> Fraction:
        if until is None:
            return self._end
        if not (isinstance(until, numbers.Real) and math.isfinite(until)):
            raise InputError(f"run: until cannot be {until!r}; give a time in seconds")
        stop_time = exact_decimal(until)
        if stop_time * COINCIDENCE_RATIO < self.clock.time:
            raise InputError(f"run: until={until:g} is before the present time, {self.time:g} s; make it later")
        if stop_time <= self.clock.time * COINCIDENCE_RATIO:
            self.clock.reached_target = True
            return self.clock.time
        if stop_time > self._end * COINCIDENCE_RATIO:
            self.set_end(float(until))
            if self._writer:
                self._writer.settings = self.settings
        return self._end if stop_time * COINCIDENCE_RATIO >= self._end else stop_time

    def _make_adapter(self) -> Adapter | None:
        if not (isinstance(self.model, AdaptiveModel) and self.settings.amr.max_level):
            return None
        check_size = size_check("amr.max_level", self.model.mesh.coarse, self.settings, self._ranks)
        return Adapter(self.settings.amr, self.model, self._counters, check_size)

    def _adaptation_callbacks(self) -> list[Callback]:
        amr = self.settings.amr
        if self._adapter is None or not amr.dynamic or amr.indicator == "none":
            return []
        steps = None if amr.interval else amr.steps
        return [
            Callback(partial(self._adapt, self._adapter), self.clock, interval=amr.interval, steps=steps, lands=False)
        ]

    def _initialise(self) -> None:
        self.model.initialise()
        if self._adapter:
            with mesh_errors(self.settings):
                self._adapter.fit_initial_state(lambda: self.settings.time.dt or self.model.max_time_step())

    def _adapt(self, adapter: Adapter) -> None:
        started = wall_clock.perf_counter()
        with ADAPTATION_TIMER:
            if adapter.adapt(self.time, self.settings.time.dt or self._max_step):
                self.refresh()
        self._counters.adapting_seconds += wall_clock.perf_counter() - started

    def _check_not_interrupted(self) -> None:
        if self._in_step:
            raise RunError(
                f"step {self.steps} failed or was interrupted, which leaves no valid state; make a new Simulation, "
                "with restart=True to go on from the last checkpoint"
            )

    def _prepare(self, stop_time: Fraction) -> None:
        """Get ready to step towards `stop_time`. The first call announces the run and writes its first output."""
        if self._in_callback:
            raise InputError("a callback cannot call step or run; it may read and set the state")
        self._check_not_interrupted()
        if stop_time != self._stop_time:
            self._stop_time = stop_time
            self._target = None
        if not self._started:
            PROFILER.read_and_reset()  # This discards the set-up, and any earlier run in this process.
            if self._writer:
                self._writer.open_folder()
            self._started = True
            self._print(report.describe_start(self.settings, self.model, self._max_step, self._notes, self.clock))
            if not self._counters.snapshots:
                callbacks = self._output_callbacks
                self._pending_actions += [one.action for one in callbacks if one.at_start or self.finished]
        self._run_pending_actions()

    def _advance(self) -> None:
        """Take one step, and then the actions that are due."""
        try:
            with VOLUME_TIMER:
                self._take_step()
            finished = self.finished
            for callback in (*self._callbacks, *self._output_callbacks):
                if callback.is_due(finished):
                    self._pending_actions.append(callback.action)
            self._run_pending_actions()
        except RunError:
            if self._writer:
                self._writer.write_series()
            raise

    def _run_pending_actions(self) -> None:
        """If one action raises an exception, the others stay pending until the simulation goes on."""
        self._in_callback = True
        try:
            while self._pending_actions:
                self._pending_actions.popleft()()
        finally:
            self._in_callback = False

    def _next_target(self) -> Fraction:
        """Return the next time on which a step must end."""
        times = (callback.landing_time for callback in (*self._callbacks, *self._output_callbacks))
        target = min([self._stop_time, *(time for time in times if time is not None)])
        return self._stop_time if target * COINCIDENCE_RATIO >= self._stop_time else target

    def _take_step(self) -> None:
        started = wall_clock.perf_counter()
        if self._target is None or self.clock.reached_target:
            self._target = self._next_target()
        time = self.time
        fixed_step = self.settings.time.dt
        longest = exact_decimal(fixed_step) if fixed_step else (self.settings.time.cfl or 1) * self._max_step
        self._in_step = True
        self._last_step = self.clock.advance(self._target, longest)
        try:
            self._counters.iterations += self.model.step(time, self._last_step)
        except InputError as error:
            raise as_run_error(time, error) from None
        except ConvergenceError as fault:
            raise RunError(
                f"the implicit solve did not converge at t = {time:.6g} s (step {self.steps}): {fault}; "
                "shorten the step, or raise time.max_iterations or time.tolerance"
            ) from None
        self.refresh()
        self._in_step = False
        self._counters.stages += self.model.stepper.stages
        self._counters.node_steps += self.model.nodes
        self._counters.stepping_seconds += wall_clock.perf_counter() - started

    @contextmanager
    def _show_progress(self) -> Iterator[None]:
        """Add a callback that reports the progress towards the stop time, for the length of the block."""
        first_time = self.clock.time
        first_step = self.steps
        max_steps = self.settings.run.max_steps

        def update() -> None:
            if bar.wanted():
                done = float((self.clock.time - first_time) / (self._stop_time - first_time))
                if max_steps:
                    done = max(done, (self.steps - first_step) / (max_steps - first_step))
                bar.show(done, f"t = {self.time:.6g} s, step {self.steps} of {self._last_step:.3g} s")

        with progress(self._prints) as bar:
            self._output_callbacks.append(Callback(update, self.clock, steps=1))
            try:
                yield
            finally:
                self._output_callbacks.pop()

    def _conclude(self) -> None:
        """Write and print the summary of the run so far."""
        if not (self._writer or self._ranks.maximum(self._prints)):
            return
        wall_seconds = wall_clock.perf_counter() - self._clock_started
        summary = report.summarise(self.settings, self.model, self.clock, self._counters, self.finished, wall_seconds)
        lines = report.describe_end(self.settings, self.model, self._counters, summary)
        if self._writer:
            self._writer.write_summary(summary)
            lines.append(f"output is in {self.settings.folder}")
        self._print(lines)

    def _print(self, lines: Sequence[str]) -> None:
        if self._prints:
            print(*lines, sep="\n", flush=True)

    @contextmanager
    def _handle_failures(self) -> Iterator[None]:
        with abort_on_failure(self._ranks), self.settings.locate_errors():
            yield
