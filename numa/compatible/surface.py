"""The complex on a surface, with the operators that every layer on it uses."""

from functools import cached_property

import numpy as np

from numa.amr.mesh import Mesh
from numa.compatible.complex import ROUND_OFF, Complex
from numa.compatible.inverse import Inverse
from numa.compatible.pairs import Pair
from numa.cython_kernels.basis import Basis
from numa.cython_kernels.forms import Form
from numa.hdg.metrics import at_faces
from numa.physics.bracket import Bracket

# The component of a flux, and its sign, that leaves by each face.
OUTWARD = (1, -1), (1, 1), (0, 1), (0, -1)


class Surface(Complex):
    """Vorticity is in `spins`, velocity in `fluxes` and mass in `densities`. Nothing flows through the boundary.

    A name that ends in `_part` is this rank's part of the integrals against a space's basis.
    """

    def __init__(self, mesh: Mesh, pair: Pair, rule: Basis) -> None:
        super().__init__(mesh, pair, rule)
        self.spins, self.fluxes, self.densities = self.spaces
        self.walls, self.inertia = self.fluxes.on(mesh.faces.boundary >= 0), self.mass(1)
        self.to_flux = Inverse(self.fluxes, [(1, self.inertia)], self.walls)
        # Integrals without the Piola map keep a density's total, and need no metric.
        self.to_density = Inverse(self.densities, [(1, self.mass(2, self.jacobian))])
        self.thinning, lightness = self.pack(1 / self.jacobian), self.mass_weights(2)
        self.bracket = Bracket(self.weights, self.thinning, self.inertia.weights)
        self.pressure = Form(self.fluxes.slopes, lightness, self.densities.values)
        self.spreading = Form(self.fluxes.slopes, lightness, self.fluxes.slopes)
        self.point_weights = self.weights[:, None]  # against an array's values
        self.stiffness = np.sqrt(((self.piola(1, covariant=True)) ** 2).sum(axis=(2, 3)))
        self.wavenumbers = pair.wavenumbers(rule)

    def along_walls(self) -> Form | None:
        """From a velocity to the integrals of its tangential part along the boundary, anticlockwise."""
        mesh = self.mesh
        points = self.rule.points
        if not self.greatest(mesh.faces.boundary >= 0):
            return None
        count, nodes, _, size = self.rates.shape
        tangents = at_faces(self.rates.reshape(count, nodes, 2 * size), self.shape, self.rule, 2)
        tangents = tangents.reshape(count, 4 * points, 2, size)
        metric = tangents @ tangents.swapaxes(2, 3)
        face = np.arange(4).repeat(points)
        along, sign = np.transpose(OUTWARD)[:, face]
        weights = (mesh.faces.boundary >= 0)[:, face] * sign * np.tile(self.rule.weights, 4)
        turned = metric[:, np.arange(4 * points), along, ::-1] * (-1, 1)
        return Form(
            self.spins.traces([[(0, 1)] * 4]),
            self.pack(turned * (weights / np.sqrt(np.linalg.det(metric)))[..., None]),
            self.fluxes.traces([[(0, 1)] * 4, [(1, 1)] * 4]),
        )

    def density_of(self, part: np.ndarray, tolerance: float) -> np.ndarray:
        """The density with these integrals. A last, uniform correction gives it exactly their total."""
        out = np.zeros_like(part)
        if self.to_density.solve(part, out, tolerance):
            unit, totals = self._unit
            lack, whole = self.mesh.ranks.sum([part @ unit - out @ totals, unit @ totals])
            out += lack / whole * unit
        return out

    @cached_property
    def _unit(self) -> tuple[np.ndarray, np.ndarray]:
        """The density that is 1 on the reference element, and this rank's part of each function's integral."""
        unit, totals = np.zeros((2, self.densities.size))
        self.densities.values.integrate(self.pack(self.volumes / self.jacobian), totals)
        self.to_density.solve(totals, unit, ROUND_OFF)
        return unit, totals

    def greatest(self, values: np.ndarray) -> float:
        return float(self.mesh.ranks.maximum(values.max(initial=0)))

    def totals(self, arrays: list[np.ndarray]) -> np.ndarray:
        """The sums over all ranks of `arrays` (element, ...)."""
        return self.mesh.ranks.totals(one.sum(axis=tuple(range(1, one.ndim))) for one in arrays)
