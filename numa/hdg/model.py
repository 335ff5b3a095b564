"""The HDG model of one tracer's advection and diffusion."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from numa.amr.forest.mesh import Mesh
from numa.amr.forest.refinement import MeshChange
from numa.amr.forest.transfer import ParentChildTransfer, TransferWeights, transfer_state
from numa.core.errors import InputError, UnphysicalStateError
from numa.core.field_metadata import FieldMetadata
from numa.core.model import AdaptiveModel, ElementChunk, ElementValues, FieldProcess
from numa.cython_kernels.core.basis import lobatto
from numa.fem.metrics import interpolate_to_nodes
from numa.hdg.problem import ScalarProblem
from numa.hdg.space import HybridSpace
from numa.hdg.stepper import ScalarStepper
from numa.settings.groups import TimeSettings


def bytes_per_element(degree: int) -> int:
    """Return a generous estimate of the memory that an element needs, including the sparse factors."""
    return 600 * (degree + 1) ** 2 + 16 * (degree + 1) ** 4 + 300 * (4 * degree + 4) ** 2


class ScalarModel(AdaptiveModel):
    """Solves a `ScalarProblem` by HDG, fully implicitly."""

    stepper: ScalarStepper
    field_names = gauge_names = ("u", "v", "tracer")
    forceable_fields = settable_fields = ("tracer",)
    default_indicator_field = "tracer"
    flow_names = ("u", "v")

    def __init__(
        self,
        mesh: Mesh,
        degree: int,
        time: TimeSettings,
        problem: ScalarProblem,
        processes: Sequence[FieldProcess] = (),
    ) -> None:
        self.basis = lobatto(degree)
        self.problem = problem
        self.processes = tuple(processes)
        self._scheme = str(time.scheme)
        self.state_shape = (self.basis.points**mesh.dimension,)
        self.metadata = FieldMetadata("air", mesh.coarse.chart)
        self.steady = problem.initial is None
        self.remesh(mesh)

    def remesh(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.space = HybridSpace(mesh, self.basis.degree)
        self.stepper = ScalarStepper(self.space, self.problem, self._scheme)

    def initialise(self) -> None:
        self.stepper.time = 0
        if self.problem.initial is None:
            self.stepper.solve_steady()
        else:
            self.stepper.tracer = self.space.pack(self.problem.initial(self.space.points()))

    def adapt(self, change: MeshChange, time: float) -> float:
        mass_before = self.diagnostics()["mass"]
        rows = change.fetch(np.dstack([self.space.unpack(self.stepper.tracer), self.space.metrics.mass]))
        self.remesh(change.mesh)
        mass = self.space.metrics.mass[..., 0]
        tracer = rows[change.source_rows, :, 0]
        for level_change in (1, -1):
            members, origins = change.families(level_change)
            if len(members):
                old_tracer = rows[origins][..., 0]
                old_mass = rows[origins][..., 1]
                parent_child = ParentChildTransfer(self.space.rule, self.mesh.coarse.refined_directions, level_change)
                old_weights = _unit_density_weights(old_mass)
                new_weights = _unit_density_weights(mass[members])
                # The transfer expects a perturbation of density as the first variable.
                state = np.stack([0 * old_tracer, old_tracer], axis=3)
                tracer[members] = transfer_state(parent_child, state, old_weights, new_weights, -np.inf, {})[..., 1]
        self.stepper.tracer = self.space.pack(tracer)
        self.stepper.time = time
        return self.diagnostics()["mass"] - mass_before

    def state(self) -> Iterator[ElementChunk]:
        return (
            ElementChunk(chunk, {"state": self.stepper.tracer.read(self.space.slot[chunk])[..., 0]})
            for chunk in self.chunks()
        )

    def restore(self, state: np.ndarray, time: float = 0) -> None:
        self.stepper.tracer = self.space.pack(state[self.mesh.first : self.mesh.first + self.mesh.count])
        self.stepper.time = time

    def add_increments(self, changes: ElementValues, time: float) -> None:
        tracer = self.space.unpack(self.stepper.tracer)
        with self.mesh.ranks.collective_errors(InputError):
            for chunk in self.chunks():
                for increment in changes(chunk).values():
                    tracer[chunk] += self._to_gauss_nodes(increment)
        self.stepper.tracer = self.space.pack(tracer)

    def set_fields(self, values: Mapping[str, np.ndarray], time: float) -> None:
        self.stepper.tracer = self.space.pack(self._to_gauss_nodes(values["tracer"]))

    def _to_gauss_nodes(self, values: np.ndarray) -> np.ndarray:
        return interpolate_to_nodes(values[..., None], self.basis, self.space.rule, self.mesh.dimension)

    def _locate_blow_up(self) -> UnphysicalStateError:
        return self._unphysical_state_error(["tracer"], lambda name, fields: False, "check the values in &case")

    def fields(self, elements: np.ndarray | slice, names: Sequence[str] | None = None) -> dict[str, np.ndarray]:
        tracer = self.stepper.tracer.read(self.space.slot[elements])
        names = names or self.field_names
        values = {"tracer": interpolate_to_nodes(tracer, self.space.rule, self.basis, self.mesh.dimension)[..., 0]}
        if set(names) != {"tracer"}:
            wind = self.problem.amplitude(self.stepper.time) * self.problem.wind(
                self.mesh.positions(elements, self.basis)
            )
            values["u"], values["v"] = np.moveaxis(wind, 2, 0)
        return {name: values[name] for name in names}

    def diagnostics(self) -> dict[str, float]:
        mass = self.space.metrics.mass
        tracer = self.space.unpack(self.stepper.tracer)
        totals = self.mesh.ranks.reproducible_sums(values.sum(axis=(1, 2)) for values in (mass, mass * tracer))
        return dict(zip(("mass", "tracer_mass"), totals.tolist(), strict=True)) | self._extrema(self.field_names)

    def errors(self, time: float) -> dict[str, float]:
        return self.errors_against(lambda positions: self.problem.exact(positions, time))


def _unit_density_weights(mass: np.ndarray) -> TransferWeights:
    """Return the weights with which a tracer is transferred between meshes, in a fluid whose density is 1."""
    return TransferWeights(mass, 1 + 0 * mass, 0 * mass, 0 * mass)
