"""The layered shallow-water problem that compatible elements solve for a shallow-water case."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from numa.amr.forest.mesh import Mesh
from numa.compatible.forcing import ForcingFields
from numa.compatible.problem import (
    Fields,
    LayerChanges,
    LayeredProblem,
    LayerFields,
    LayerStack,
    LayerVorticities,
    PotentialEnergyLaw,
    check_tracer_names,
)
from numa.core.errors import InputError, SettingError
from numa.cython_kernels.core.basis import Basis
from numa.data.time_dependent import steady_field
from numa.models.boundaries import no_slip_walls
from numa.models.domain import Domain
from numa.models.shallow_water.setup import ShallowWaterSetup, Values
from numa.models.tracers import Tracer
from numa.physics.thermodynamics.constants import SEA_LEVEL_PRESSURE, WATER_DENSITY
from numa.settings.groups import PhysicsSettings

AGREEMENT_TOLERANCE = 1e-9  # A column's value and those of its layers may be set together if they agree this well.


def forceable_fields(physics: PhysicsSettings, tracer_names: Sequence[str]) -> tuple[str, ...]:
    """Return the names of the fields to which a process may add: the whole column's, and then each layer's."""
    carried = ("u", "v", *_scalar_names(physics, tracer_names))
    return ("depth", *carried, *_names_in_layers(physics, ("thickness", *carried)))


def _scalar_names(physics: PhysicsSettings, tracer_names: Sequence[str]) -> tuple[str, ...]:
    if physics.equations == "thermal_shallow_water":
        return ("buoyancy", *tracer_names)
    return tuple(tracer_names)


def _names_in_layers(physics: PhysicsSettings, names: Sequence[str]) -> tuple[str, ...]:
    """Return the names of these fields in each layer. A single layer has no fields of its own."""
    if not physics.interfaces:
        return ()
    return tuple(f"{name}_{layer}" for name in names for layer in range(1, len(physics.interfaces) + 2))


class LayeredShallowWaterProblem(LayeredProblem):
    """The shallow-water equations in one or more layers, which may be thermal or linearised.

    Users number the layers from the surface down, and the model from the bed up. All layers start with the same
    velocity.
    """

    field_set = "water"

    def __init__(
        self, setup: ShallowWaterSetup, tracers: list[Tracer], domain: Domain, physics: PhysicsSettings
    ) -> None:
        self._setup = setup
        self._tracers = tracers
        self._domain = domain
        self.physics = physics
        if setup.inlet:
            raise SettingError(
                "method.space", "cannot be compatible, as this case prescribes the surface at an inlet; use dg"
            )
        if setup.all_open:
            raise SettingError("method.space", "cannot be compatible, as this case has open boundaries; use dg")
        self.no_slip = no_slip_walls(domain.boundary_names, domain.periodic_sides, physics)
        self.notes = setup.notes
        self._thermal = physics.equations == "thermal_shallow_water"
        self.dry_depth = 0.0
        tracer_names = [tracer.name for tracer in tracers]
        self._scalar_names = _scalar_names(physics, tracer_names)
        self.forceable_fields = forceable_fields(physics, tracer_names)
        self.settable_fields = (*self.forceable_fields, "surface")
        positive = _scalar_names(physics, ())
        self.positive_fields = ("depth", *positive, *_names_in_layers(physics, ("thickness", *positive)))
        in_each_layer = ("thickness", "u", "v", "vorticity", "potential_vorticity", *positive)
        of_column = ("depth", "surface", "bed", "surface_perturbation")
        numbered = _names_in_layers(physics, (*in_each_layer, *tracer_names))
        check_tracer_names(tracer_names, (*of_column, *in_each_layer, *numbered))
        self.forcing = self._forcing_fields()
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
            resting_thicknesses,
        )

    def fields(
        self, mesh: Mesh, basis: Basis, columns: np.ndarray, layers: LayerFields, spins: LayerVorticities
    ) -> dict[str, np.ndarray]:
        """Return the fields (element, node). With several layers, a name that ends in a number belongs to that layer.

        The other fields describe the whole column or are means over its depth, except that the potential vorticity is
        the top layer's.
        """
        bed, _, still_surface = layers.column_constants
        depth = layers.masses.sum(axis=0)
        layer_fields = self._carried_fields(layers, _frame(mesh, basis, columns)) | {"vorticity": spins.vorticity}
        fields = {
            "depth": depth,
            "surface": bed + depth,
            "bed": bed,
            "surface_perturbation": bed + depth - still_surface,
        }
        fields |= {name: _depth_mean(values, layers.masses) for name, values in layer_fields.items()}
        fields["potential_vorticity"] = spins.potential_vorticity[-1]
        if len(layers.masses) > 1:
            layer_fields |= {"thickness": layers.masses, "potential_vorticity": spins.potential_vorticity}
            for name, values in layer_fields.items():
                fields |= {f"{name}_{layer}": field for layer, field in enumerate(values[::-1], 1)}
        return fields

    def changes_from_increments(
        self, mesh: Mesh, basis: Basis, layers: LayerFields, increments: Fields
    ) -> LayerChanges:
        """Water is added to the top layer, with its velocity and its ratios. Other increments go to every layer."""
        changes = {}
        for name in ("thickness", "u", "v", *self._scalar_names):
            changes[name] = np.zeros_like(layers.masses)
            for layer, numbered_name in self._layer_names(name).items():
                changes[name][layer] = increments.get(numbered_name, 0)
            changes[name] += increments.get(name, 0)
        changes["thickness"][-1] += increments.get("depth", 0)
        return self._layer_changes(changes, _frame(mesh, basis, slice(mesh.count)))

    def changes_from_values(self, mesh: Mesh, basis: Basis, layers: LayerFields, values: Fields) -> LayerChanges:
        """A new depth or surface changes the top layer's thickness. A new mean changes every layer by as much."""
        if "surface" in values and "depth" in values:
            raise InputError("set: surface and depth are one quantity; give only one of them")
        frame = _frame(mesh, basis, slice(mesh.count))
        old = {"thickness": layers.masses, **self._carried_fields(layers, frame)}
        new = {name: in_layers.copy() for name, in_layers in old.items()}
        for name in new:
            for layer, numbered_name in self._layer_names(name).items():
                if numbered_name in values:
                    new[name][layer] = values[numbered_name]

        masses = new["thickness"]
        for name, datum in (("depth", 0), ("surface", layers.column_constants[0])):
            if name in values:
                shortfall = values[name] - (datum + masses.sum(axis=0))
                _check_agreement(name, shortfall, masses, values.keys() & {"thickness_1"})
                masses[-1] += shortfall
        if (masses <= 0).any():
            what = "the depth" if len(masses) == 1 else "a layer's thickness"
            raise InputError(
                f"set: {what} would be {masses.min():g}; it must be above 0, as compatible elements have no wetting "
                "and drying"
            )
        for name in ("u", "v", *self._scalar_names):
            if name in values:
                shortfall = values[name] - _depth_mean(new[name], masses)
                _check_agreement(name, shortfall, new[name], values.keys() & self._layer_names(name).values())
                new[name] += shortfall
        if self._thermal and (new["buoyancy"] <= 0).any():
            raise InputError(f"set: buoyancy would be {new['buoyancy'].min():g}; it must be above 0 everywhere")
        return self._layer_changes({name: new[name] - old[name] for name in new}, frame)

    def _carried_fields(self, layers: LayerFields, frame: np.ndarray) -> dict[str, np.ndarray]:
        """Return the components of the velocity, and the ratios, as (layer, element, node)."""
        fields = dict(zip("uv", np.einsum("lenc,enac->alen", layers.velocity, frame), strict=True))
        return fields | dict(zip(self._scalar_names, layers.ratios, strict=True))

    def _layer_changes(self, changes: Fields, frame: np.ndarray) -> LayerChanges:
        """Collect the named `changes` (layer, element, node), with the velocity as a Cartesian vector."""
        masses = changes["thickness"]
        ratios = np.reshape([changes[name] for name in self._scalar_names], (len(self._scalar_names), *masses.shape))
        return LayerChanges(masses, ratios, np.einsum("alen,enac->lenc", [changes["u"], changes["v"]], frame))

    def _layer_names(self, name: str) -> dict[int, str]:
        """Return a field's name in each layer, by the layer's index from the bed up."""
        return dict(enumerate(_names_in_layers(self.physics, [name])[::-1]))

    def _forcing_fields(self) -> ForcingFields:
        setup = self._setup
        physics = self.physics
        chart = self._domain.chart

        def kinematic_stress(stress: tuple[Values, Values], points: np.ndarray) -> np.ndarray:
            uniform = chart.cartesian_vectors(points, physics.wind_stress)
            return (chart.cartesian_vectors(points, stress) + uniform) / WATER_DENSITY

        def kinematic_pressure(pressure: np.ndarray, points: np.ndarray) -> np.ndarray:
            return np.broadcast_to((pressure - SEA_LEVEL_PRESSURE) / WATER_DENSITY, points.shape[:-1])

        def roughness(manning: np.ndarray, points: np.ndarray) -> np.ndarray:
            return np.broadcast_to(physics.gravity * manning**2, points.shape[:-1])

        stress = setup.wind_stress
        if stress is None and any(physics.wind_stress):
            stress = steady_field(lambda points: (0, 0))
        return ForcingFields(
            stress.map(kinematic_stress) if stress else None,
            setup.air_pressure.map(kinematic_pressure) if setup.air_pressure else None,
            setup.manning.map(roughness) if setup.manning else None,
        )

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


def _frame(mesh: Mesh, basis: Basis, elements: np.ndarray | slice) -> np.ndarray:
    """Return the unit vectors (element, node, axis, Cartesian component) along the axes of the chart."""
    chart = mesh.coarse.chart
    return chart.frame(chart.from_cartesian(mesh.positions(elements, basis)))


def _depth_mean(values: np.ndarray, masses: np.ndarray) -> np.ndarray:
    return (values * masses).sum(axis=0) / masses.sum(axis=0)


def _check_agreement(name: str, shortfall: np.ndarray, in_layers: np.ndarray, layer_names: set[str]) -> None:
    """Refuse a value for the whole column if the `shortfall` of its layers would change one that is named too."""
    if layer_names and (np.abs(shortfall) > AGREEMENT_TOLERANCE * np.abs(in_layers).max()).any():
        raise InputError(f"set: {name} contradicts {min(layer_names)}; give the whole column's or the layers' values")
