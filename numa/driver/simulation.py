"""The driver: it advances any model to the end time and lets the recorder write along the way."""

import math
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numa.adaptation.adapter import Adapter
from numa.amr.parallel.ranks import Ranks
from numa.core.errors import ConvergenceError, InputError, RunError, SettingError, UnphysicalStateError, as_run_error
from numa.core.model import AdaptiveModel
from numa.core.mpi import abort_on_failure, world
from numa.core.progress import progress
from numa.cython_kernels.core.profiler import ADAPTATION_TIMER, VOLUME_TIMER
from numa.driver.assembly import build_model, mesh_errors, size_check
from numa.driver.recorder import Recorder
from numa.driver.resolver import Settings, resolve
from numa.driver.stopping import Watch, caught_signals
from numa.numerics.clock import COINCIDENCE_RATIO, exact_decimal
from numa.output.folder import OutputFolder
from numa.readers.namelist import NamelistEntry

MAX_FILES = 10**6

ENDLESS = 1e50  # seconds: a longest step over this means that nothing limits it


def simulate(
    source: object, overrides: Mapping[str, NamelistEntry], resume: bool, overwrite: bool
) -> tuple[Path, list[int]]:
    """Run what `resolve` makes of the `source`. Returns the output folder, and any signals that asked it to stop."""
    started = time.perf_counter()
    ranks = world()
    with caught_signals() as caught, abort_on_failure(ranks):
        with ranks.collective_errors(InputError):
            if resume and overwrite:
                raise InputError("--resume and --overwrite contradict each other; give one of them")
            settings = resolve(source, overrides)
            with settings.located():
                OutputFolder(settings.folder).check(reuse=resume or overwrite)
        with settings.located():
            simulation = Simulation(settings, ranks, resume, started)
            simulation.run(Watch(ranks, caught, settings.run.wall_time, started))
    return settings.folder, caught


class Simulation:
    """Making one checks all the input and writes nothing."""

    def __init__(self, settings: Settings, ranks: Ranks, resume: bool, started: float) -> None:
        self._settings = settings
        self._ranks = ranks
        self.model, self._notes = build_model(settings, ranks)
        self._recorder = Recorder(settings, self.model, resume, started)
        self.clock = self._recorder.history.clock
        self._tally = self._recorder.history.counters
        self._end = exact_decimal(settings.run.end_time)
        self._max_steps = settings.run.max_steps
        self._fixed_step = None if settings.time.dt is None else exact_decimal(settings.time.dt)
        if self.clock.time > self._end * COINCIDENCE_RATIO:
            raise SettingError(
                "run.end_time", f"is before the checkpoint's {float(self.clock.time):g} s; make it later"
            )
        interval = settings.output.interval
        if interval and min(settings.run.end_time / interval, self._max_steps or math.inf) > MAX_FILES:
            raise SettingError("output.interval", f"would give over {MAX_FILES:,} snapshots; make it longer")
        self._adapter = None
        if isinstance(self.model, AdaptiveModel) and settings.amr.max_level:
            check_size = size_check("amr.max_level", self.model.mesh.coarse, settings, ranks)
            self._adapter = Adapter(settings.amr, self.model, self._recorder.history, check_size)
        try:
            if not self._recorder.resumed:
                self._initialise()
            self._longest = self.model.max_time_step()
        except UnphysicalStateError as fault:
            raise InputError(f"{settings.namelist}: at the start, {fault}; check the values in &case") from None
        settings.case.examine(self.model, float(self.clock.time))
        if self._longest > ENDLESS and not (self._fixed_step or self._finished()):
            raise SettingError("time.dt", "is needed, as nothing moves at the start that could set the step; give it")

    def _initialise(self) -> None:
        self.model.initialise()
        if self._adapter:
            with mesh_errors(self._settings):
                self._adapter.fit_initial_state(lambda: self._settings.time.dt or self.model.max_time_step())
        self._notes += tuple(self._recorder.gauges.notes())

    def run(self, watch: Watch) -> None:
        recorder = self._recorder
        recorder.begin()
        self.introduce()
        if not recorder.resumed:
            recorder.record(self._finished())
        first_time = self.clock.time
        first_step = self.clock.steps
        with progress(self._ranks.is_root) as bar:
            while not self._finished():
                if reason := watch.reason():
                    recorder.write_checkpoint()
                    self._say(f"stopped early by {reason}; --resume goes on from here")
                    break
                try:
                    dt = self.advance()
                except RunError:
                    recorder.write_series()
                    raise
                recorder.record(self._finished())
                if bar.wanted():
                    done = float((self.clock.time - first_time) / (self._end - first_time))
                    if self._max_steps:
                        done = max(done, (self.clock.steps - first_step) / (self._max_steps - first_step))
                    bar.show(done, f"t = {float(self.clock.time):.6g} s, step {self.clock.steps} of {dt:.3g} s")
        self._conclude(recorder.write_summary(self._finished()))

    def advance(self) -> float:
        """By one step, whose length is returned, and any adaptation that is due. It writes nothing."""
        with VOLUME_TIMER:
            dt = self._step()
        self._adapt()
        return dt

    def rehearse(self, seconds: float) -> tuple[int, float]:
        """Step for about so long. Returns the steps that the whole run will take, and the seconds that are left of it.

        The first step is not timed with the others, as it may make factors that they keep.
        """
        marks = [time.perf_counter()]
        dt = 1.0
        while not self._finished() and (len(marks) < 3 or self._ranks.maximum(marks[-1] - marks[1]) < seconds):
            dt = self.advance()
            self._recorder.skip()
            marks.append(time.perf_counter())
        left = min(math.ceil((self._end - self.clock.time) / dt), (self._max_steps or math.inf) - self.clock.steps)
        left = 0 if self._finished() else int(left)
        return self.clock.steps + left, left * (marks[-1] - marks[:2][-1]) / max(len(marks) - 2, 1)

    def _conclude(self, summary: dict[str, Any]) -> None:
        work = summary["nodes"] * summary["stages"] / self._ranks.size
        speed = f" ({1e9 * summary['stepping_seconds'] / work:.1f} ns per node and stage)" if work else ""
        self._say(
            f"reached {summary['time']:g} s in {summary['steps']} steps and {summary['wall_seconds']:.1f} s{speed}"
        )
        if self._tally.iterations:
            self._say(f"a step's solves took {summary['iterations'] / summary['steps']:.1f} iterations on average")
        if self._tally.adaptations:
            gained = self._tally.mass_from_adaptation / (self.model.diagnostics()["mass"] or 1)
            self._say(
                f"the mesh changed {self._tally.adaptations} times, in {self._tally.adapting_seconds:.1f} s, "
                f"and ends with {self.model.mesh.total:,} elements"
                + f"; the relief that it revealed changed the mass by {gained:.1e} of itself"
                * (abs(gained) > 1e-12)
            )
        elif self._adapter and self.model.mesh.total == self.model.mesh.coarse.elements:
            self._say("note: nothing was refined; see amr.field, amr.steps, and amr.threshold or amr.budget")
        for name, error in summary["errors"].items():
            self._say(f"root-mean-square error of {name}: {error:.3e}")
        self._say(f"output is in {self._recorder.folder.path}")

    def _finished(self) -> bool:
        out_of_steps = self._max_steps is not None and self.clock.steps >= self._max_steps
        return out_of_steps or (self.clock.reached_target and self.clock.time >= self._end)

    def _step(self) -> float:
        begun = time.perf_counter()
        if self.clock.reached_target:
            target = min([self._end, *self._recorder.upcoming()])
            self._target = self._end if target * COINCIDENCE_RATIO >= self._end else target
        now = float(self.clock.time)
        dt = self.clock.advance(self._target, self._fixed_step or (self._settings.time.cfl or 1) * self._longest)
        try:
            self._tally.iterations += self.model.step(now, dt)
            self._settings.case.force(self.model, now, dt)
        except InputError as error:
            raise as_run_error(now, error) from None
        except ConvergenceError as fault:
            raise RunError(
                f"the implicit solve did not converge at t = {now:.6g} s (step {self.clock.steps}): {fault}; "
                "shorten the step, or raise time.max_iterations or time.tolerance"
            ) from None
        self._check_state()
        self._tally.stages += self.model.stages
        self._tally.node_steps += self.model.nodes
        self._tally.stepping_seconds += time.perf_counter() - begun
        return dt

    def _adapt(self) -> None:
        if not (self._adapter and self._adapter.due()):
            return
        begun = time.perf_counter()
        with ADAPTATION_TIMER:
            if (gained := self._adapter.adapt(self._settings.time.dt or self._longest)) is not None:
                self._tally.adaptations += 1
                self._tally.mass_from_adaptation += gained
                self._check_state()
        self._tally.adapting_seconds += time.perf_counter() - begun

    def _check_state(self) -> None:
        try:
            self._longest = self.model.max_time_step()
        except UnphysicalStateError as fault:
            key = "time.dt" if self._fixed_step else "time.cfl"
            raise RunError(
                f"the run blew up at t = {float(self.clock.time):.6g} s (step {self.clock.steps}): {fault}; "
                f"lower {key}, or {fault.remedy}"
            ) from None

    def introduce(self) -> None:
        settings = self._settings
        model = self.model
        ranks = self._ranks.size
        self._say(
            f"{settings.run.case}: {settings.method.space.upper()} of degree {settings.mesh.degree}, "
            f"{model.mesh.total:,} elements, {model.nodes:,} nodes, {ranks} rank{'s' * (ranks > 1)}"
        )
        implicit = "" if settings.time.implicit == "none" else f" ({settings.time.implicit})"
        limit = (
            "not limited" if self._longest > ENDLESS else f"limited to {self._longest:.3g} s by {model.limiting_term()}"
        )
        self._say(f"{settings.time.scheme}{implicit}: the step is {limit}")
        for note in self._notes:
            self._say(f"note: {note}")
        if (settings.time.dt or (settings.time.cfl or 0) * self._longest) > self._longest:
            self._say(f"note: the step is over that limit of {self._longest:.3g} s")
        if self._recorder.resumed:
            self._say(f"resuming at t = {float(self.clock.time):g} s, step {self.clock.steps}")

    def _say(self, line: str) -> None:
        if self._ranks.is_root:
            print(line, flush=True)
