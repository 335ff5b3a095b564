"""The layered shallow-water problem that compatible elements solve for a shallow-water case."""

from typing import NoReturn

import numpy as np

from numa.amr.forest.mesh import Mesh
from numa.compatible.problem import LayeredProblem, LayerFields, LayerStack, LayerVorticities, PotentialEnergyLaw
from numa.core.errors import SettingError
from numa.cython_kernels.core.basis import Basis
from numa.models.boundaries import no_slip_walls
from numa.models.domain import Domain
from numa.models.shallow_water.setup import ShallowWaterSetup, Values
from numa.models.tracers import Tracer
from numa.physics.thermodynamics.constants import WATER_DENSITY
from numa.settings.groups import PhysicsSettings


class LayeredShallowWaterProblem(LayeredProblem):
    """The shallow-water equations in one or more layers, which may be thermal or linearised.

    Users number the layers from the surface down, and the model from the bed up. All layers start with the same
    velocity.
    """

    field_set = "water"
    positive_fields = ("depth", "thickness", "buoyancy")

    def __init__(
        self, setup: ShallowWaterSetup, tracers: list[Tracer], domain: Domain, physics: PhysicsSettings
    ) -> None:
        self._setup = setup
        self._tracers = tracers
        self._domain = domain
        self.physics = physics
        if setup.inlet or setup.all_open:
            raise SettingError("method.space", "cannot be compatible, as this case has open boundaries; use dg")
        if setup.air_pressure or setup.manning or (setup.wind_stress and not setup.wind_stress.is_steady):
            raise SettingError("method.space", "cannot be compatible, as this case has coefficients; use dg")
        self.no_slip = no_slip_walls(domain.boundary_names, domain.periodic_sides, physics)
        self.notes = setup.notes
        self._thermal = physics.equations == "thermal_shallow_water"
        self.dry_depth = 0.0
        self._scalar_names = tuple(tracer.name for tracer in tracers)
        if self._thermal:
            self._scalar_names = ("buoyancy", *self._scalar_names)
        self.content_names = tuple(f"{name}_mass" for name in self._scalar_names)
        self.minimum_mach = 0.002 if setup.slow_flow else 0.1
        if len(physics.reduced_gravity) != len(physics.interfaces):
            raise SettingError("physics.reduced_gravity", "needs one value for each of physics.interfaces")

    def stack(self, mesh: Mesh, degree: int, rule: Basis) -> LayerStack:
        setup = self._setup
        physics = self.physics
        chart = self._domain.chart
        positions = mesh.positions(slice(mesh.count), rule)
        points = chart.from_cartesian(positions)
        water = setup.initial(points)
        zero = np.zeros(points.shape[:-1])
        uplift = setup.uplift(points)
        bed = zero + setup.bed(points) + uplift
        surface = zero + water.surface + uplift
        masses = self._thicknesses(bed, surface, points, setup.interface_displacement(points))
        buoyancies = physics.gravity + np.cumsum([0, *physics.reduced_gravity])[::-1]
        ratios = [buoyancies[:, None, None] + zero + water.buoyancy] if self._thermal else []
        ratios += [tracer.initial(points) + 0 * masses for tracer in self._tracers]
        velocity = np.broadcast_to(chart.cartesian_vectors(points, water.velocity), (len(masses), *positions.shape))
        still_surface = zero if setup.at_sea_level else surface
        initial = LayerFields(
            masses, np.reshape(ratios, (len(ratios), *masses.shape)), velocity, np.array([bed, zero, still_surface])
        )
        coriolis = self._domain.coriolis(positions, physics, setup.rotation_axis)
        stress = chart.cartesian_vectors(points, physics.wind_stress)
        if setup.wind_stress:
            stress = chart.cartesian_vectors(points, setup.wind_stress.sampler(points)(0)) + stress
        geostrophic_forcing = None
        if any(setup.current):
            geostrophic_forcing = coriolis[..., None] * (-setup.current[1], setup.current[0])
        resting_thicknesses = None
        if physics.equations == "linear_shallow_water":
            resting_thicknesses = self._thicknesses(bed, zero + self._mean_surface(), points)
        return LayerStack(
            PotentialEnergyLaw(buoyancies=None if self._thermal else buoyancies.copy()),
            initial,
            coriolis,
            geostrophic_forcing,
            stress / WATER_DENSITY if stress.any() else None,
            resting_thicknesses,
        )

    def fields(
        self, mesh: Mesh, basis: Basis, columns: np.ndarray, layers: LayerFields, spins: LayerVorticities
    ) -> dict[str, np.ndarray]:
        """Return the fields (element, node). With several layers, a name that ends in a number belongs to that layer.

        The other fields describe the whole column or are means over its depth, except that the potential vorticity is
        the top layer's.
        """
        positions = mesh.positions(columns, basis)
        bed, _, still_surface = layers.column_constants
        depth = layers.masses.sum(axis=0)
        frame = mesh.coarse.chart.frame(mesh.coarse.chart.from_cartesian(positions))
        layer_fields = dict(zip("uv", np.einsum("lenc,enac->alen", layers.velocity, frame), strict=True))
        layer_fields |= dict(zip(self._scalar_names, layers.ratios, strict=True), vorticity=spins.vorticity)
        fields = {
            "depth": depth,
            "surface": bed + depth,
            "bed": bed,
            "surface_perturbation": bed + depth - still_surface,
        }
        fields |= {name: (values * layers.masses).sum(axis=0) / depth for name, values in layer_fields.items()}
        fields["potential_vorticity"] = spins.potential_vorticity[-1]
        if len(layers.masses) > 1:
            layer_fields |= {"thickness": layers.masses, "potential_vorticity": spins.potential_vorticity}
            for name, values in layer_fields.items():
                fields |= {f"{name}_{layer}": field for layer, field in enumerate(values[::-1], 1)}
        return fields

    def exact(self, positions: np.ndarray, time: float) -> dict[str, np.ndarray]:
        return self._setup.exact_fields(self._domain.chart.from_cartesian(positions), time)

    def _thicknesses(
        self, bed: np.ndarray, surface: np.ndarray, points: np.ndarray, displacement: Values = 0
    ) -> np.ndarray:
        """Return the thickness (m) of each layer from the bed up, with the interfaces raised by `displacement`."""
        dry = surface <= bed
        if dry.any():
            self._refuse("method.space", "cannot be compatible, as {} is dry land; use method.space='dg'", points[dry])
        interfaces = (height + displacement + 0 * bed for height in self.physics.interfaces[::-1])
        masses = np.diff([bed, *interfaces, surface], axis=0)
        empty = (masses <= 0).any(axis=0)
        if empty.any():
            span = f"the surface at {surface[empty][0]:.6g} m to the bed at {bed[empty][0]:.6g} m"
            self._refuse("physics.interfaces", f"must descend from {span}, at {{}}", points[empty])
        return masses

    def _mean_surface(self) -> float:
        """Return the elevation about which the equations are linearised: sea level, or the mean initial surface."""
        if self._setup.at_sea_level:
            return 0
        unit = np.moveaxis(np.indices((256, 256)) + 0.5, 0, -1) / 256
        points = self._domain.lower + self._domain.size * unit
        areas = np.cos(np.radians(points[..., 1])) if self._domain.chart.radius else np.ones(points.shape[:-1])
        return float(np.average(self._setup.initial(points).surface + 0 * areas, weights=areas))

    @staticmethod
    def _refuse(key: str, message: str, points: np.ndarray) -> NoReturn:
        """Raise a SettingError whose `message` has the first of the `points` in place of its braces."""
        coordinates = ", ".join(f"{x:.6g}" for x in points[0])
        raise SettingError(key, message.format(f"({coordinates})"))
