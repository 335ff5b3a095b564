"""What a case hands to the nodal model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

import numpy as np

from numa.cython_kernels.equations import Equations

Fields = Mapping[str, np.ndarray]  # by name, as (element, node)


class Problem(ABC):
    """Equations with their data. `positions` are (element, node, component); results are (element, node, value)."""

    equations: Equations
    medium: str  # air or water, which names the fields
    boundary_kinds: np.ndarray  # the equations' kind of boundary for each of the mesh's boundary names
    integrals: dict[str, str]  # each diagnostic integral, and the field that it integrates
    fields: tuple[str, ...]  # those of the equations' fields that are written
    spins: tuple[str, ...] = ("vorticity",)  # and those that are `derived` from it
    forced: tuple[str, ...] = ()  # the fields that a user may force
    flow_names: tuple[str, ...] = ()  # those that tell how fast things move, if not all
    own_names: tuple[str, ...] = ()  # of the fields and integrals that no medium has
    telling_field: str  # that shows the flow best
    smooth: bool = True  # whether the amount at rest is, or may hide detail between nodes
    positive: tuple[str, ...]  # the fields that are never negative
    remedy: str  # for a run that blows up, besides a shorter step
    bounds: Mapping[int, tuple[float, float]] = {}  # of the tracers' ratios to the amount of fluid
    upwinds: bool = False  # whether fluid leaves a node at its own speed, and not at that of its waves
    moves_itself: bool = True  # whether the velocity is a variable
    faint: tuple[float, ...]  # for each diffused potential, a range that is no more than noise
    unrecorded: float = 0  # what the records start as
    dry_depth: float | None = None
    at_ground: Mapping[str, str] = {}  # on a mesh of columns: fields that repeat another's value at the ground
    sources: Mapping[str, float]  # the greatest rate of each, 1/s
    waves: str  # the fastest, as a message names them
    flow: str  # and the fluid's own motion
    least_mach: float  # where the waves are implicit, the step allows for a flow at this share of their speed
    open_speed: float = np.inf  # of the waves that open sides let out, if they are slower
    buoyancy_frequency: float = 0  # the reference's greatest, 1/s
    viscosity: float = 0
    hyperviscosity: float = 0
    diffusion_ratio: float = 1  # of the fastest diffusion to that of momentum
    notes: tuple[str, ...] = ()  # for the user, at start-up

    @abstractmethod
    def auxiliary(self, positions: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def initial(self, positions: np.ndarray, aux: np.ndarray) -> np.ndarray: ...

    def resting(self, aux: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The amount of fluid (element, node) at rest, and the scale on which it may be amended."""
        return aux[..., self.equations.reference], aux[..., self.equations.reference]

    def amended(self, aux: np.ndarray, extra: np.ndarray) -> np.ndarray:
        """The auxiliary values with `extra` (element, node) more fluid at rest."""
        amount, _ = self.resting(aux := aux.copy())
        amount += extra
        return aux

    def calm_waves(self, aux: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inertia that the fastest waves feel in the fluid at rest, and their speed."""
        return self.resting(aux)[0], np.zeros(aux.shape[:2])

    def increment(self, fields: Fields, changes: Fields, positions: np.ndarray, aux: np.ndarray) -> np.ndarray:
        """Of the state, for `changes` to some of the fields that may be `forced`."""
        raise NotImplementedError

    @abstractmethod
    def wave_speed(self, fields: Fields) -> np.ndarray: ...

    def at_rest(self, aux: np.ndarray) -> np.ndarray:
        """The first variable (element, node) in the state of rest that adaptation keeps."""
        return np.zeros(aux.shape[:2])

    def derived(self, fields: Fields, positions: np.ndarray) -> dict[str, np.ndarray]:
        return {}

    def moved_records(
        self, records: np.ndarray, move: Callable[[np.ndarray], np.ndarray], datum: np.ndarray
    ) -> np.ndarray:
        """The records (..., record) over a new `datum`. `move` takes the greatest values to its nodes."""
        return np.zeros((*datum.shape, 0))

    def prepare(self, time: float, dt: float) -> None:  # noqa: B027
        """Before each stage, with the stage's time and the length of its step; and whenever a state is complete."""

    def exact(self, positions: np.ndarray, time: float) -> dict[str, np.ndarray]:
        """The fields (element, node) that are known exactly."""
        return {}


def changed(fields: Fields, changes: Fields) -> dict[str, np.ndarray]:
    return {name: values + changes.get(name, 0) for name, values in fields.items()}
