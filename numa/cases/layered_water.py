"""How a sea becomes a stack of layers, for compatible elements."""

from typing import NoReturn

import numpy as np

from numa.amr.mesh import Mesh
from numa.cases.case import Domain
from numa.cases.regions import closed_walls
from numa.cases.sea import Sea, Values
from numa.cases.tracers import Pattern
from numa.compatible.problem import Law, LayeredProblem, Layers, Spins, Stack
from numa.cython_kernels.basis import Basis
from numa.errors import SettingError
from numa.physics.constants import WATER_DENSITY
from numa.physics.fluid import tracer_names
from numa.settings.groups import Physics


class LayeredWater(LayeredProblem):
    """Users count the layers from the surface down, and the model from the bed up. All start with one velocity."""

    medium = "water"
    positive = ("depth", "thickness", "buoyancy")

    def __init__(self, sea: Sea, tracers: list[Pattern], domain: Domain, physics: Physics) -> None:
        self._sea = sea
        self._tracers = tracers
        self._domain = domain
        self.physics = physics
        if sea.inlet or sea.all_open:
            raise SettingError("method.space", "cannot be compatible, as this sea has open boundaries; use dg")
        self.no_slip = closed_walls(domain.boundary_names, domain.joined, physics)
        self.notes = sea.notes
        self._thermal = physics.equations == "thermal_shallow_water"
        self.dry_depth = 0.0
        self._carried = ("buoyancy",) * self._thermal + tuple(tracer_names(len(tracers)))
        self.contents = tuple(f"{name}_mass" for name in self._carried)
        self.least_mach = 0.002 if sea.slow else 0.1
        if len(physics.reduced_gravity) != len(physics.interfaces):
            raise SettingError("physics.reduced_gravity", "needs one value for each of physics.interfaces")

    def stack(self, mesh: Mesh, degree: int, rule: Basis) -> Stack:
        sea = self._sea
        physics = self.physics
        chart = self._domain.chart
        positions = mesh.positions(slice(mesh.count), rule)
        points = chart.from_space(positions)
        water = sea.initial(points)
        zero = np.zeros(points.shape[:-1])
        bed, surface = (zero + one + sea.uplift(points) for one in (sea.bed(points), water.surface))
        masses = self._thicknesses(bed, surface, points, sea.lift(points))
        buoyancies = physics.gravity + np.cumsum([0, *physics.reduced_gravity])[::-1]
        ratios = [buoyancies[:, None, None] + zero + water.buoyancy] * self._thermal
        ratios += [pattern(points) + 0 * masses for pattern in self._tracers]
        velocity = np.broadcast_to(chart.vectors(points, water.velocity), (len(masses), *positions.shape))
        calm = zero if sea.at_sea_level else surface
        initial = Layers(
            masses, np.reshape(ratios, (len(ratios), *masses.shape)), velocity, np.array([bed, zero, calm])
        )
        coriolis = self._domain.coriolis(positions, physics, sea.axis)
        stress = chart.vectors(points, sea.stress(points)) + chart.vectors(points, physics.wind_stress)
        return Stack(
            Law(buoyancies=None if self._thermal else buoyancies.copy()),
            initial,
            coriolis,
            coriolis[..., None] * (-sea.current[1], sea.current[0]) if any(sea.current) else None,
            stress / WATER_DENSITY if stress.any() else None,
            self._thicknesses(bed, zero + self._level(), points)
            if physics.equations == "linear_shallow_water"
            else None,
        )

    def fields(
        self, mesh: Mesh, basis: Basis, columns: np.ndarray, layers: Layers, spins: Spins
    ) -> dict[str, np.ndarray]:
        """Those without a number are of the whole column, or means over it."""
        positions = mesh.positions(columns, basis)
        (bed, _, calm) = layers.ground
        depth = layers.masses.sum(axis=0)
        frame = mesh.coarse.chart.frame(mesh.coarse.chart.from_space(positions))
        each = dict(zip("uv", np.einsum("lenc,enac->alen", layers.velocity, frame), strict=True))
        each |= dict(zip(self._carried, layers.ratios, strict=True), vorticity=spins.vorticity)
        fields = {"depth": depth, "surface": bed + depth, "bed": bed, "surface_perturbation": bed + depth - calm}
        fields |= {name: (values * layers.masses).sum(axis=0) / depth for name, values in each.items()}
        fields["potential_vorticity"] = spins.potential_vorticity[-1]
        if len(layers.masses) > 1:
            each |= {"thickness": layers.masses, "potential_vorticity": spins.potential_vorticity}
            for name, values in each.items():
                fields |= {f"{name}_{layer}": one for layer, one in enumerate(values[::-1], 1)}
        return fields

    def exact(self, positions: np.ndarray, time: float) -> dict[str, np.ndarray]:
        return self._sea.known(self._domain.chart.from_space(positions), time)

    def _thicknesses(self, bed: np.ndarray, surface: np.ndarray, points: np.ndarray, lift: Values = 0) -> np.ndarray:
        if (dry := surface <= bed).any():
            self._refuse("method.space", "cannot be compatible, as {} is dry land; use method.space='dg'", points[dry])
        interfaces = (height + lift + 0 * bed for height in self.physics.interfaces[::-1])
        masses = np.diff([bed, *interfaces, surface], axis=0)
        if (empty := (masses <= 0).any(axis=0)).any():
            span = f"the surface at {surface[empty][0]:.6g} m to the bed at {bed[empty][0]:.6g} m"
            self._refuse("physics.interfaces", f"must descend from {span}, at {{}}", points[empty])
        return masses

    def _level(self) -> float:
        """About which the equations are linear: sea level, or the mean of the first surface."""
        if self._sea.at_sea_level:
            return 0
        shares = np.moveaxis(np.indices((256, 256)) + 0.5, 0, -1) / 256
        points = self._domain.lower + self._domain.size * shares
        areas = np.cos(np.radians(points[..., 1]) * bool(self._domain.chart.radius))
        return float(np.average(self._sea.initial(points).surface + 0 * areas, weights=areas))

    @staticmethod
    def _refuse(key: str, message: str, points: np.ndarray) -> NoReturn:
        raise SettingError(key, message.format(f"({', '.join(f'{x:.6g}' for x in points[0])})"))
