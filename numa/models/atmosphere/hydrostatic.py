"""The hydrostatic problem that compatible elements solve for an atmospheric case.

The atmosphere is a stack of layers, numbered from the top down. Their fields are interpolated to the nodes of the 3D
mesh for output.
"""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from numa.amr.coarse.box import stretched_fraction
from numa.amr.coarse.extruded import Extruded
from numa.amr.forest.mesh import Mesh
from numa.amr.geometry.locate import heights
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
from numa.cython_kernels.core.basis import Basis, interpolate, lobatto
from numa.fem.columns import ColumnView
from numa.models.atmosphere.setup import AtmosphereSetup, AtmosphereState
from numa.models.boundaries import no_slip_walls
from numa.models.domain import Domain
from numa.models.tracers import Tracer
from numa.physics.thermodynamics.constants import GAS_CONSTANT, HEAT_CAPACITY, STANDARD_PRESSURE
from numa.settings.groups import PhysicsSettings

KAPPA = GAS_CONSTANT / HEAT_CAPACITY
HEIGHT_ITERATIONS = 12  # These find the heights to which the layers expand when theta is set.
DIAGNOSED_FIELDS = "w", "vorticity", "density", "pressure", "temperature", "theta_perturbation", "surface_pressure"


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
        check_tracer_names(self._scalar_names[1:], ("u", "v", "theta", *DIAGNOSED_FIELDS))
        self.forceable_fields = ("u", "v", *self._scalar_names)
        self.settable_fields = (*self.forceable_fields, "theta_perturbation", "surface_pressure")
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
        self, mesh: Mesh, basis: Basis, columns: np.ndarray, layers: LayerFields, spins: LayerVorticities | None = None
    ) -> dict[str, np.ndarray]:
        """Return the fields (element, node), interpolated from the layers to the heights of the mesh's nodes.

        The interpolation is linear in height; for pressure it is linear in the logarithm. All fields but the tracers
        are extrapolated beyond the midpoints of the top and bottom layers. Without `spins` there is no vorticity or w.
        """
        base = mesh.footprint
        elements_per_column = mesh.coarse.layers
        pressures, thickness, z = self._hydrostatic_balance(layers)
        theta = layers.ratios[0]
        mid_pressure = _midpoints(pressures)
        base_positions = base.positions(columns, basis)
        frame = base.coarse.chart.frame(base.coarse.chart.from_cartesian(base_positions))
        layer_fields = dict(zip("uv", np.einsum("lenc,enac->alen", layers.velocity, frame), strict=True))
        layer_fields["temperature"] = theta * _exner(mid_pressure)
        if spins:
            layer_fields["vorticity"] = spins.vorticity
        if spins and self._has_gradients:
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

    def changes_from_increments(
        self, mesh: Mesh, basis: Basis, layers: LayerFields, increments: Fields
    ) -> LayerChanges:
        """Each layer takes the mean of the increments over its mass, so it is heated at constant pressure.

        A level of nodes stands for the mass that its quadrature weight gives it, counted from the ground up. The
        highest level reaches to the top of the layers. The transfer is conservative, and makes no new extrema.
        """
        density = self.fields(mesh, basis, np.arange(mesh.footprint.count), layers)["density"]
        view = ColumnView(basis, mesh.coarse.layers, _node_heights(mesh, basis), density)
        level_masses = _by_level(view.density_to_levels(density) * view.thickness, layers)
        level_bounds = _cumulative(0, level_masses)
        level_bounds[-1] = np.inf
        layer_bounds = _cumulative(0, layers.masses[::-1])[::-1]
        level_values = {name: _by_level(view.to_levels(values), layers) for name, values in increments.items()}
        changes = {name: np.zeros_like(layers.masses) for name in increments}
        for layer, (top, bottom) in enumerate(pairwise(layer_bounds)):
            shares = np.diff(level_bounds.clip(bottom, top), axis=0) / (top - bottom)
            for name, values in level_values.items():
                changes[name][layer] = (shares * values).sum(axis=0)
        return self._layer_changes(mesh, basis, np.zeros_like(layers.masses), changes)

    def changes_from_values(self, mesh: Mesh, basis: Basis, layers: LayerFields, values: Fields) -> LayerChanges:
        """The change of each field is interpolated linearly to the layers, which remain in hydrostatic balance.

        A new surface pressure scales the masses of all layers. That and a new theta move the layers, so each takes the
        value that a named field is to have at its new height. It carries the other fields with it. A new value that is
        the same all the way up a column needs no interpolation, and is taken exactly.
        """
        if "theta" in values and "theta_perturbation" in values:
            raise InputError("set: theta and theta_perturbation are one quantity; give only one of them")
        fields = self.fields(mesh, basis, np.arange(mesh.footprint.count), layers)
        differences = {name: new - fields[name] for name, new in values.items()}
        if "theta_perturbation" in differences:
            differences["theta"] = differences.pop("theta_perturbation")
        _check_theta(fields["theta"] + differences.get("theta", 0))
        node_heights = _node_heights(mesh, basis)
        view = ColumnView(basis, mesh.coarse.layers, node_heights)
        level_heights = _by_level(view.to_levels(node_heights), layers)[::-1]
        at_levels = {name: _by_level(view.to_levels(change), layers)[::-1] for name, change in differences.items()}

        mass_changes = np.zeros_like(layers.masses)
        if "surface_pressure" in at_levels:
            column_change = at_levels.pop("surface_pressure")[-1] / self.physics.gravity
            mass_changes = layers.masses * column_change / layers.masses.sum(axis=0)
            if (layers.masses + mass_changes <= 0).any():
                top_pressure = layers.column_constants[0].max()
                raise InputError(f"set: surface_pressure must be above the {top_pressure:g} Pa at the model's top")

        frame = _horizontal_frame(mesh, basis)
        old = dict(zip("uv", np.einsum("lenc,enac->alen", layers.velocity, frame), strict=True))
        old |= dict(zip(self._scalar_names, layers.ratios, strict=True))
        old_heights = self._layer_heights(layers)

        def change_at(name: str, new_heights: np.ndarray) -> np.ndarray:
            within_mesh = new_heights.clip(level_heights[-1], level_heights[0])
            (change,) = _interpolate_vertically(within_mesh, level_heights, [at_levels[name]])
            targets = new_heights if name == "theta" else new_heights.clip(old_heights[-1], old_heights[0])
            (moved,) = _interpolate_vertically(targets, old_heights, [old[name]])
            change += moved - old[name]
            if name not in values:
                return change
            asked = _by_level(view.to_levels(values[name]), layers)
            is_new_constant = (asked == asked[0]).all(axis=0) & at_levels[name].any(axis=0)
            return np.where(is_new_constant, asked[0] - old[name], change)

        new = layers._replace(masses=layers.masses + mass_changes, ratios=layers.ratios.copy())
        if "theta" in at_levels:
            for _ in range(HEIGHT_ITERATIONS):
                new.ratios[0] = old["theta"] + change_at("theta", self._layer_heights(new))
                _check_theta(new.ratios[0])
        new_heights = self._layer_heights(new)
        changes = {name: change_at(name, new_heights) for name in at_levels}
        return self._layer_changes(mesh, basis, mass_changes, changes)

    def _layer_changes(self, mesh: Mesh, basis: Basis, masses: np.ndarray, changes: Fields) -> LayerChanges:
        """Collect the changes (layer, element, node) of the `masses` and of some named fields."""
        zero = np.zeros_like(masses)
        ratios = np.array([changes.get(name, zero) for name in self._scalar_names])
        wind = [changes.get(name, zero) for name in "uv"]
        return LayerChanges(masses, ratios, np.einsum("alen,enac->lenc", wind, _horizontal_frame(mesh, basis)))

    def _hydrostatic_balance(self, layers: LayerFields) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the pressures of the interfaces, the thicknesses of the layers, and the heights of the interfaces."""
        gravity = self.physics.gravity
        pressures = _cumulative(layers.column_constants[0], gravity * layers.masses)
        exner = _exner(_midpoints(pressures))
        thickness = GAS_CONSTANT * layers.ratios[0] * exner * np.diff(np.log(pressures), axis=0) / gravity
        return pressures, thickness, layers.column_constants[2] + _cumulative(0, thickness[::-1])[::-1]

    def _layer_heights(self, layers: LayerFields) -> np.ndarray:
        """Return the height of each layer's mid-pressure."""
        pressures, _, z = self._hydrostatic_balance(layers)
        return _heights_at_pressure(_midpoints(pressures), pressures, z)

    def exact(self, positions: np.ndarray, time: float) -> dict[str, np.ndarray]:
        return self._setup.exact_fields(self._domain.chart.from_cartesian(positions), time)


def _check_theta(theta: np.ndarray) -> None:
    if not (theta > 0).all():
        raise InputError(f"set: theta would be {theta.min():g}; it must be above 0 everywhere")


def _node_heights(mesh: Mesh, basis: Basis) -> np.ndarray:
    return mesh.coarse.chart.from_cartesian(mesh.positions(slice(mesh.count), basis))[..., -1]


def _horizontal_frame(mesh: Mesh, basis: Basis) -> np.ndarray:
    """Return the unit vectors (element, node, axis, Cartesian component) on the mesh's footprint."""
    chart = mesh.footprint.coarse.chart
    return chart.frame(chart.from_cartesian(mesh.footprint.positions(slice(mesh.footprint.count), basis)))


def _by_level(values: np.ndarray, layers: LayerFields) -> np.ndarray:
    """Rearrange a `ColumnView`'s values (column, level) as (level, element, node), like those of the `layers`."""
    return values.T.reshape(-1, *layers.masses.shape[1:])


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
