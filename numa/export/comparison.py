"""Two runs side by side: what they have in common, and a table of how they differ."""

import math
import sys
from collections.abc import Sequence

import numpy as np

from numa.errors import InputError
from numa.export.norms import Difference, Norms, Solution
from numa.export.quadrature import footprint
from numa.output import Output
from numa.progress import progress

MOST_OUTSIDE = 0.02  # of a mesh; two meshes of one curved domain differ by less
SAME_TIME = 1e-9
TYPED_TIME = 1e-5  # relative; a run prints six digits
_COLUMNS = "mean", "rms", "greatest", "mean/ref", "rms/ref", "greatest/ref"


class Comparison:
    """Of these fields, or all that the runs share, at `time`, or the last that they share."""

    def __init__(self, one: Output, reference: Output, names: Sequence[str] = (), time: float | None = None) -> None:
        self._runs = (one, reference)
        self._both = f"{one.path} and {reference.path}"
        self.notes: list[str] = []
        self._check_charts()
        names = self._fields(names)
        self._indices = self._snapshots(time)
        self.time = float(one.times[self._indices[0]])
        at_ground = [name for name in names if one._at_ground(name)]
        found = self._norms([name for name in names if name not in at_ground], False) | self._norms(at_ground, True)
        self.norms = {name: found[name] for name in names}
        for name, norms in self.norms.items():
            if norms.one_sided:
                share = norms.one_sided / (norms.one_sided + norms.volume)
                self.notes.append(f"{100 * share:.2g}% of where {name} has a value is left out, as one run has none")

    def __str__(self) -> str:
        one, reference = self._runs
        rows: list[tuple[str, ...]] = [("field", "unit", *_COLUMNS)]
        for name, norms in self.norms.items():
            numbers = ("-" if np.isnan(value) else f"{value:.4e}" for value in (*norms.absolute, *norms.relative))
            rows.append((name, self._unit(one, name), *numbers))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = ["  ".join(f"{row[i]:{'<>'[i > 1]}{width}}" for i, width in enumerate(widths)) for row in rows]
        title = f"{one.path} less {reference.path} (ref), at {self.time:.10g} s"
        return "\n".join([title, *table, *(f"note: {note}" for note in self.notes)])

    def _check_charts(self) -> None:
        one, other = charts = [run._chart for run in self._runs]
        if one.axes != other.axes or not math.isclose(one.radius, other.radius, rel_tol=1e-9):
            kinds = (", ".join(c.axes) + f" on a sphere of {c.radius:.10g} m" * bool(c.radius) for c in charts)
            raise InputError(
                f"{self._both}: have different domains ({' against '.join(kinds)}); give runs of one domain"
            )

    def _fields(self, asked: Sequence[str]) -> list[str]:
        one, other = self._runs
        for name in asked:
            if len(units := {self._unit(run, name) for run in self._runs}) > 1:
                raise InputError(f"{self._both}: have {name} in {' and in '.join(sorted(units))}; name another field")
        if asked:
            return list(dict.fromkeys(asked))
        shared = [
            name for name in one.fields if name in other.fields and self._unit(one, name) == self._unit(other, name)
        ]
        if not shared:
            raise InputError(f"{self._both}: have no field in common; give runs of the same equations")
        if rest := sorted({*one.fields, *other.fields} - {*shared}):
            self.notes.append(f"the runs do not share {', '.join(rest)}")
        return shared

    def _snapshots(self, time: float | None) -> tuple[int, int]:
        one, other = (run.times for run in self._runs)
        later = other.searchsorted(one * (1 - SAME_TIME)).clip(max=len(other) - 1)
        shared = np.flatnonzero(np.isclose(one, other[later], rtol=SAME_TIME, atol=0))
        ends = f"end at {one[-1]:.10g} s and {other[-1]:.10g} s"
        if time is None:
            if not len(shared) or one[shared[-1]] == 0 < max(one[-1], other[-1]):
                raise InputError(
                    f"{self._both}: {ends}, and share no snapshot after the start; run them with the same "
                    "run.end_time or output.interval" + ", or give --time 0" * bool(len(shared))
                )
            index = shared[-1]
            if (index, later[index]) != (len(one) - 1, len(other) - 1):
                self.notes.append(f"the runs {ends}; {one[index]:.10g} s is the last time that both have")
        else:
            nearest = shared[np.argsort(np.abs(one[shared] - time))[:5]]
            if not (len(nearest) and math.isclose(one[nearest[0]], time, rel_tol=TYPED_TIME)):
                times = ", ".join(f"{value:.10g}" for value in np.sort(one[nearest]))
                remedy = f"the nearest that they share are at {times} s" if times else "give runs that share a time"
                raise InputError(f"{self._both}: do not both have a snapshot at {time:.10g} s; {remedy}")
            index = nearest[0]
        return int(index), int(later[index])

    def _norms(self, names: list[str], at_ground: bool) -> dict[str, Norms]:
        """Fields that are the same all the way up are weighted by the area of the ground."""
        if not names:
            return {}

        def report(done: float) -> None:
            if difference.outside.max() > MOST_OUTSIDE:
                which = ("first", "second")[difference.outside.argmax()]
                raise InputError(
                    f"{self._both}: have different domains, as over {MOST_OUTSIDE:.0%} of the "
                    f"{which} lies outside the other; give runs of one domain"
                )
            if bar.wanted():
                bar.show(done, "comparing")

        difference = Difference(self._solution(0, names, at_ground), self._solution(1, names, at_ground), names)
        with progress(sys.stdout.isatty()) as bar:  # anywhere else, the table alone is wanted
            difference.integrate(report)
        noise = 1e-3 if self._runs[0]._chart.radius else 1e-9  # in the volumes, which on a sphere are not exact
        if not difference.same_boundary or difference.outside.max() > noise:
            first, second = (f"{100 * round(share, 9):.2g}%" for share in difference.outside)
            what = "ground" if at_ground else "mesh"
            self.notes.append(
                f"the boundaries differ: about {first} of the first {what} and {second} of the second lie outside the "
                "other; the norms are over what they share"
            )
        return difference.norms

    def _solution(self, side: int, names: list[str], at_ground: bool) -> Solution:
        run = self._runs[side]
        index = self._indices[side]
        mesh = run._elements(index)
        fields = run._inputs(names, mesh, index)
        if not at_ground:
            return Solution(mesh, fields)
        ground, nodes = footprint(mesh)
        return Solution(ground, {name: values[nodes] for name, values in fields.items()})

    @staticmethod
    def _unit(run: Output, name: str) -> str:
        return run._meaning(name).get("units", "")
