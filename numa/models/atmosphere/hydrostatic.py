"""The hydrostatic problem that compatible elements solve for an atmospheric case.

The atmosphere is a stack of layers, numbered from the top down. Their fields are interpolated to the nodes of the 3D
mesh for output.
"""

from collections.abc import Iterable

import numpy as np

from numa.amr.coarse.box import stretched_fraction
from numa.amr.coarse.extruded import Extruded
from numa.amr.forest.mesh import Mesh
from numa.amr.geometry.locate import heights
from numa.compatible.problem import LayeredProblem, LayerFields, LayerStack, LayerVorticities, PotentialEnergyLaw
from numa.core.errors import SettingError
from numa.cython_kernels.core.basis import Basis, interpolate, lobatto
from numa.models.atmosphere.setup import AtmosphereSetup, AtmosphereState
from numa.models.boundaries import no_slip_walls
from numa.models.domain import Domain
from numa.models.tracers import Tracer
from numa.physics.thermodynamics.constants import GAS_CONSTANT, HEAT_CAPACITY, STANDARD_PRESSURE
from numa.settings.groups import PhysicsSettings

KAPPA = GAS_CONSTANT / HEAT_CAPACITY


class HydrostaticAtmosphereProblem(LayeredProblem):
    """The hydrostatic primitive equations in layers, with the data of an atmospheric case.

    Each element of the mesh holds degree + 1 layers. The top layer ends at the pressure that the reference state has at
    the top of the mesh.
    """

    field_set = "air"
    positive_fields = ("density", "pressure")
    minimum_mach = 0.1

    def __init__(self, setup: AtmosphereSetup, tracers: list[Tracer], domain: Domain, physics: PhysicsSettings) -> None:
        self._setup = setup
        self._tracers = tracers
        self._domain = domain
        self.physics = physics
        if len(domain.size) < 3:
            raise SettingError(
                "method.space", "cannot be compatible in a vertical slice; give mesh.elements three values"
            )
        self.no_slip = no_slip_walls(domain.boundary_names, domain.periodic_sides, physics)
        if {"bottom", "top"} & {name.lower() for name in physics.no_slip}:
            raise SettingError("physics.no_slip", "can name only the sides of hydrostatic layers")
        self._scalar_names = ("theta", *(tracer.name for tracer in tracers))
        self.content_names = tuple(f"{name}_mass" for name in self._scalar_names)
        self.notes = (*setup.notes, "compatible elements solve the hydrostatic equations")

    def stack(self, mesh: Mesh, degree: int, rule: Basis) -> LayerStack:
        """Build the layers at the points of the quadrature `rule`. Each takes the initial state at its mid-pressure."""
        coarse = mesh.coarse
        domain = self._domain
        gravity = self.physics.gravity
        geometry_basis = lobatto(max(degree, 1))
        assert isinstance(coarse, Extruded)
        self._has_gradients = degree > 0  # diagnosing w needs gradients within an element
        positions = mesh.footprint.positions(slice(mesh.footprint.count), rule)
        lowest_elements = np.arange(0, mesh.count, coarse.layers)
        lowest_element_heights = heights(mesh.positions(lowest_elements, geometry_basis), coarse.chart)
        ground_at_nodes = lowest_element_heights[:, : geometry_basis.points**2, None]
        ground = interpolate(geometry_basis.interpolation(rule.nodes), ground_at_nodes, 2)[..., 0]
        horizontal_points = coarse.base.chart.from_cartesian(positions)
        frame = coarse.base.chart.frame(horizontal_points)

        def points_at(z: np.ndarray) -> np.ndarray:
            return np.concatenate([np.broadcast_to(horizontal_points, (*z.shape, 2)), z[..., None]], axis=-1)

        interface_indices = np.arange(coarse.layers * (degree + 1), -1, -1) / (degree + 1)
        levels = stretched_fraction(interface_indices, np.zeros(1), np.zeros(1), coarse.layers, coarse.stretch)
        column = np.tile(domain.centre, (len(levels), 1))
        column[:, 2] = domain.lower[2] + domain.size[2] * levels
        reference_pressures = self._setup.reference(column).pressure
        top_pressure = reference_pressures[0]
        mass_fractions = np.diff(reference_pressures) / (reference_pressures[-1] - top_pressure)
        surface_pressure = self._setup.initial(points_at(ground)).pressure
        masses = mass_fractions[:, None, None] * (surface_pressure - top_pressure) / gravity
        mid_pressure = _midpoints(_cumulative(top_pressure, gravity * masses))
        points = points_at(ground + (domain.upper[2] - ground) * _midpoints(levels)[:, None, None])
        for _ in range(4):  # Newton's method, in the logarithm of the pressure
            air = self._setup.initial(points)
            points[..., 2] += np.log(air.pressure / mid_pressure) * air.pressure / (gravity * air.density)
        air = self._setup.initial(points)
        ratios = [
            air.fields()["theta"],
            *(air.tracers.get(tracer.name, tracer.initial(points)) for tracer in self._tracers),
        ]
        horizontal_wind = [component + 0 * mid_pressure for component in air.velocity[:2]]
        velocity = sum(component[..., None] * frame[:, :, axis] for axis, component in enumerate(horizontal_wind))
        initial = LayerFields(
            masses,
            np.array(ratios),
            np.array(velocity),
            np.array([top_pressure + 0 * ground, gravity * ground, ground]),
        )
        law = PotentialEnergyLaw(gravity, HEAT_CAPACITY / STANDARD_PRESSURE**KAPPA, KAPPA)
        return LayerStack(law, initial, domain.coriolis(positions, self.physics), mass_fractions=mass_fractions)

    def fields(
        self, mesh: Mesh, basis: Basis, columns: np.ndarray, layers: LayerFields, spins: LayerVorticities
    ) -> dict[str, np.ndarray]:
        """Return the fields (element, node), interpolated from the layers to the heights of the mesh's nodes.

        The interpolation is linear in height; for pressure it is linear in the logarithm. All fields but the tracers
        are extrapolated beyond the midpoints of the top and bottom layers.
        """
        base = mesh.footprint
        elements_per_column = mesh.coarse.layers
        gravity = self.physics.gravity
        pressures = _cumulative(layers.column_constants[0], gravity * layers.masses)
        theta = layers.ratios[0]
        mid_pressure = _midpoints(pressures)
        base_positions = base.positions(columns, basis)
        thickness = GAS_CONSTANT * theta * _exner(mid_pressure) * np.diff(np.log(pressures), axis=0) / gravity
        z = layers.column_constants[2] + _cumulative(0, thickness[::-1])[::-1]
        frame = base.coarse.chart.frame(base.coarse.chart.from_cartesian(base_positions))
        layer_fields = dict(zip("uv", np.einsum("lenc,enac->alen", layers.velocity, frame), strict=True))
        layer_fields |= {"temperature": theta * _exner(mid_pressure), "vorticity": spins.vorticity}
        if self._has_gradients:
            layer_fields["w"] = _vertical_velocity(base, basis, base_positions, layers, mid_pressure, thickness, z)

        elements = elements_per_column * columns[:, None] + np.arange(elements_per_column)
        positions = mesh.positions(elements.ravel(), basis)
        points = mesh.coarse.chart.from_cartesian(positions)
        shape = positions.shape[:2]
        node_heights = (
            points[..., 2].reshape(len(columns), elements_per_column * basis.points, basis.points**2).swapaxes(0, 1)
        )

        def on_nodes(
            levels: np.ndarray, values: Iterable[np.ndarray], targets: np.ndarray = node_heights
        ) -> list[np.ndarray]:
            return [field.swapaxes(0, 1).reshape(shape) for field in _interpolate_vertically(targets, levels, values)]

        levels = _heights_at_pressure(mid_pressure, pressures, z)
        fields = dict(zip(layer_fields, on_nodes(levels, layer_fields.values()), strict=True))
        tracers = on_nodes(levels, layers.ratios[1:], node_heights.clip(levels[-1], levels[0]))
        fields |= dict(zip(self._scalar_names[1:], tracers, strict=True))
        pressure = np.exp(on_nodes(z, [np.log(pressures)])[0])
        air = AtmosphereState(pressure / (GAS_CONSTANT * fields.pop("temperature")), pressure).fields()
        fields |= {name: air[name] for name in ("density", "pressure", "theta")}
        return fields | {
            "theta_perturbation": fields["theta"] - self._setup.reference(points).fields()["theta"],
            "surface_pressure": np.tile(pressures[-1].repeat(elements_per_column, axis=0), basis.points),
        }

    def exact(self, positions: np.ndarray, time: float) -> dict[str, np.ndarray]:
        return self._setup.exact_fields(self._domain.chart.from_cartesian(positions), time)


def _exner(pressure: np.ndarray) -> np.ndarray:
    return (pressure / STANDARD_PRESSURE) ** KAPPA


def _cumulative(start: np.ndarray | float, steps: np.ndarray) -> np.ndarray:
    """Return the values at the interfaces, from the first one and the `steps` across the layers (the first axis)."""
    return start + np.concatenate([0 * steps[:1], steps.cumsum(axis=0)])


def _midpoints(values: np.ndarray) -> np.ndarray:
    return (values[:-1] + values[1:]) / 2


def _heights_at_pressure(mid_pressure: np.ndarray, pressures: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Return the height of `mid_pressure` in each layer, from the interfaces' `pressures` and heights `z`."""
    return z[:-1] + np.diff(z, axis=0) * np.log(mid_pressure / pressures[:-1]) / np.log(pressures[1:] / pressures[:-1])


def _interpolate_vertically(targets: np.ndarray, levels: np.ndarray, fields: Iterable[np.ndarray]) -> list[np.ndarray]:
    """Interpolate `fields` linearly from the descending heights `levels` to `targets`, all along the first axis."""
    upper = np.zeros(targets.shape, int)
    for level in levels[1:-1]:
        upper[level > targets] += 1
    lower = np.minimum(upper + 1, len(levels) - 1)
    upper_height = np.take_along_axis(levels, upper, 0)
    lower_height = np.take_along_axis(levels, lower, 0)
    weight = (upper_height - targets) / np.where(lower > upper, upper_height - lower_height, np.inf)
    return [
        np.take_along_axis(field, upper, 0) * (1 - weight) + np.take_along_axis(field, lower, 0) * weight
        for field in fields
    ]


def _vertical_velocity(
    base: Mesh,
    basis: Basis,
    positions: np.ndarray,
    layers: LayerFields,
    mid_pressure: np.ndarray,
    thickness: np.ndarray,
    z: np.ndarray,
) -> np.ndarray:
    """Diagnose w = dz/dt + u . grad z at the midpoint of each layer.

    The thickness of a layer is proportional to m theta p^(kappa - 1), where m is its mass per area. So its rate of
    change follows from the convergence of m theta and from the pressure tendency.
    """
    geometry = base.coarse.geometry(positions, basis)
    theta_mass = layers.masses * layers.ratios[0]
    velocity = layers.velocity

    def weighted_divergence(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the sum over the Cartesian components c of weights_c d(values_c)/dx_c."""
        derivatives = (geometry.gradient(np.moveaxis(values[..., c], 0, -1))[..., c] for c in range(values.shape[-1]))
        return sum(np.moveaxis(derivative, -1, 0) * weights[..., c] for c, derivative in enumerate(derivatives))  # type: ignore[return-value]

    mass_tendency = -weighted_divergence(layers.masses[..., None] * velocity, np.ones(3))
    theta_mass_tendency = -weighted_divergence(theta_mass[..., None] * velocity, np.ones(3))
    mass_above = _midpoints(_cumulative(0, layers.masses))
    mass_above_tendency = _midpoints(_cumulative(0, mass_tendency))
    pressure_tendency = mass_above_tendency * (mid_pressure - layers.column_constants[0]) / mass_above
    thickness_tendency = thickness * (theta_mass_tendency / theta_mass + (KAPPA - 1) * pressure_tendency / mid_pressure)
    height_tendency = _midpoints(_cumulative(0, thickness_tendency[::-1]))[::-1]
    height_advection = weighted_divergence(_midpoints(z)[..., None] + 0 * velocity, velocity)
    return height_tendency + height_advection
