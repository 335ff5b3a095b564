"""The comparison of two runs: the fields and times that they share, and a table of the norms of their difference."""

import math
import sys
from collections.abc import Sequence

import numpy as np

from numa.core.errors import InputError
from numa.core.progress import progress
from numa.output.reader import Output
from numa.tools.export.norms import DifferenceIntegrator, DifferenceNorms, NodalSolution
from numa.tools.export.quadrature import ground_mesh

MAX_OUTSIDE_FRACTION = 0.02  # of a mesh; two meshes of one curved domain differ by less
SAME_TIME_TOLERANCE = 1e-9  # relative
REQUESTED_TIME_TOLERANCE = 1e-5  # relative; a run prints six digits
_COLUMNS = "mean", "rms", "greatest", "mean/ref", "rms/ref", "greatest/ref"


class RunComparison:
    """The norms of the difference between a `run` and a `reference` run.

    It compares the fields `names`, by default all that the runs share, at `time` (s), by default the last that they
    share. `notes` holds remarks for the user, and `str` gives the table.
    """

    def __init__(self, run: Output, reference: Output, names: Sequence[str] = (), time: float | None = None) -> None:
        self._runs = (run, reference)
        self._paths = f"{run.path} and {reference.path}"
        self.notes: list[str] = []
        self._check_charts()
        names = self._choose_fields(names)
        self._indices = self._choose_snapshots(time)
        self.time = float(run.times[self._indices[0]])
        surface_fields = [name for name in names if run._is_surface_field(name)]
        volume_fields = [name for name in names if name not in surface_fields]
        volume_norms = self._integrate_norms(volume_fields, on_ground=False)
        all_norms = volume_norms | self._integrate_norms(surface_fields, on_ground=True)
        self.norms = {name: all_norms[name] for name in names}
        for name, norms in self.norms.items():
            if norms.unmatched_volume:
                fraction = norms.unmatched_volume / (norms.unmatched_volume + norms.volume)
                self.notes.append(f"{100 * fraction:.2g}% of where {name} has a value is left out, as one run has none")

    def __str__(self) -> str:
        run, reference = self._runs
        rows: list[tuple[str, ...]] = [("field", "unit", *_COLUMNS)]
        for name, norms in self.norms.items():
            numbers = ("-" if np.isnan(value) else f"{value:.4e}" for value in (*norms.absolute, *norms.relative))
            rows.append((name, self._unit(run, name), *numbers))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = []
        for name, unit, *cells in rows:
            aligned = [name.ljust(widths[0]), unit.ljust(widths[1]), *map(str.rjust, cells, widths[2:])]
            table.append("  ".join(aligned))
        title = f"{run.path} less {reference.path} (ref), at {self.time:.10g} s"
        return "\n".join([title, *table, *(f"note: {note}" for note in self.notes)])

    def _check_charts(self) -> None:
        first = self._runs[0]._chart
        second = self._runs[1]._chart
        if first.axes != second.axes or not math.isclose(first.radius, second.radius, rel_tol=1e-9):
            domains = []
            for chart in (first, second):
                on_sphere = f" on a sphere of {chart.radius:.10g} m" if chart.radius else ""
                domains.append(", ".join(chart.axes) + on_sphere)
            raise InputError(
                f"{self._paths}: have different domains ({' against '.join(domains)}); give runs of one domain"
            )

    def _choose_fields(self, requested: Sequence[str]) -> list[str]:
        """Return the `requested` fields, or if there are none, all that both runs have in the same units."""
        first, second = self._runs
        for name in requested:
            units = {self._unit(run, name) for run in self._runs}
            if len(units) > 1:
                raise InputError(f"{self._paths}: have {name} in {' and in '.join(sorted(units))}; name another field")
        if requested:
            return list(dict.fromkeys(requested))
        shared = [
            name
            for name in first.fields
            if name in second.fields and self._unit(first, name) == self._unit(second, name)
        ]
        if not shared:
            raise InputError(f"{self._paths}: have no field in common; give runs of the same equations")
        unshared = sorted({*first.fields, *second.fields} - {*shared})
        if unshared:
            self.notes.append(f"the runs do not share {', '.join(unshared)}")
        return shared

    def _choose_snapshots(self, time: float | None) -> tuple[int, int]:
        """Return the index in each run of the snapshot at `time`, or by default at the last time that they share."""
        run_times = self._runs[0].times
        reference_times = self._runs[1].times
        earliest_match = run_times * (1 - SAME_TIME_TOLERANCE)
        counterpart = reference_times.searchsorted(earliest_match).clip(max=len(reference_times) - 1)
        shared = np.flatnonzero(np.isclose(run_times, reference_times[counterpart], rtol=SAME_TIME_TOLERANCE, atol=0))
        ends = f"end at {run_times[-1]:.10g} s and {reference_times[-1]:.10g} s"
        if time is None:
            if not len(shared) or run_times[shared[-1]] == 0 < max(run_times[-1], reference_times[-1]):
                alternative = ", or give --time 0" if len(shared) else ""
                raise InputError(
                    f"{self._paths}: {ends}, and share no snapshot after the start; run them with the same "
                    f"run.end_time or output.interval{alternative}"
                )
            index = shared[-1]
            if (index, counterpart[index]) != (len(run_times) - 1, len(reference_times) - 1):
                self.notes.append(f"the runs {ends}; {run_times[index]:.10g} s is the last time that both have")
        else:
            nearest = shared[np.argsort(np.abs(run_times[shared] - time))[:5]]
            if not (len(nearest) and math.isclose(run_times[nearest[0]], time, rel_tol=REQUESTED_TIME_TOLERANCE)):
                times = ", ".join(f"{value:.10g}" for value in np.sort(run_times[nearest]))
                remedy = f"the nearest that they share are at {times} s" if times else "give runs that share a time"
                raise InputError(f"{self._paths}: do not both have a snapshot at {time:.10g} s; {remedy}")
            index = nearest[0]
        return int(index), int(counterpart[index])

    def _integrate_norms(self, names: list[str], on_ground: bool) -> dict[str, DifferenceNorms]:
        """Return the norms of the fields `names`. Surface fields are integrated `on_ground`, weighted by its area."""
        if not names:
            return {}

        def report(done: float) -> None:
            if difference.outside_fractions.max() > MAX_OUTSIDE_FRACTION:
                which = ("first", "second")[difference.outside_fractions.argmax()]
                raise InputError(
                    f"{self._paths}: have different domains, as over {MAX_OUTSIDE_FRACTION:.0%} of the "
                    f"{which} lies outside the other; give runs of one domain"
                )
            if bar.wanted():
                bar.show(done, "comparing")

        difference = DifferenceIntegrator(
            self._solution(0, names, on_ground), self._solution(1, names, on_ground), names
        )
        with progress(sys.stdout.isatty()) as bar:  # anywhere else, the table alone is wanted
            difference.integrate(report)
        volume_tolerance = 1e-3 if self._runs[0]._chart.radius else 1e-9  # volumes on a sphere are not exact
        if not difference.same_boundary or difference.outside_fractions.max() > volume_tolerance:
            first, second = (f"{100 * round(fraction, 9):.2g}%" for fraction in difference.outside_fractions)
            domain = "ground" if on_ground else "mesh"
            self.notes.append(
                f"the boundaries differ: about {first} of the first {domain} and {second} of the second lie outside "
                "the other; the norms are over what they share"
            )
        return difference.norms

    def _solution(self, side: int, names: list[str], on_ground: bool) -> NodalSolution:
        """Return the mesh and the fields of the run (`side` 0) or of the reference (`side` 1)."""
        run = self._runs[side]
        index = self._indices[side]
        mesh = run._snapshot_mesh(index)
        fields = run._required_fields(names, mesh, index)
        if not on_ground:
            return NodalSolution(mesh, fields)
        ground, nodes = ground_mesh(mesh)
        return NodalSolution(ground, {name: values[nodes] for name, values in fields.items()})

    @staticmethod
    def _unit(run: Output, name: str) -> str:
        return run._field_attributes(name).get("units", "")
