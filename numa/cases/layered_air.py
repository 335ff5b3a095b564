"""How a flow of air becomes a stack of hydrostatic layers, for compatible elements, and how they fill the mesh."""

from collections.abc import Iterable

import numpy as np

from numa.amr.box import stretched
from numa.amr.extruded import Extruded
from numa.amr.locate import heights
from numa.amr.mesh import Mesh
from numa.cases.air import Air, Flow
from numa.cases.case import Domain
from numa.cases.regions import closed_walls
from numa.cases.tracers import Pattern
from numa.compatible.problem import Law, LayeredProblem, Layers, Spins, Stack
from numa.cython_kernels.basis import Basis, interpolate, lobatto
from numa.errors import SettingError
from numa.physics.constants import GAS_CONSTANT, HEAT_CAPACITY, STANDARD_PRESSURE
from numa.physics.fluid import tracer_names
from numa.settings.groups import Physics

KAPPA = GAS_CONSTANT / HEAT_CAPACITY


class LayeredAir(LayeredProblem):
    """Each element of the mesh holds degree + 1 layers. The top one ends at the reference air's pressure there."""

    medium = "air"
    positive = ("density", "pressure")
    least_mach = 0.1

    def __init__(self, flow: Flow, tracers: list[Pattern], domain: Domain, physics: Physics) -> None:
        self._flow = flow
        self._tracers = tracers
        self._domain = domain
        self.physics = physics
        if len(domain.size) < 3:
            raise SettingError(
                "method.space", "cannot be compatible in a slice of air; give mesh.elements three values"
            )
        self.no_slip = closed_walls(domain.boundary_names, domain.joined, physics)
        if {"bottom", "top"} & {name.lower() for name in physics.no_slip}:
            raise SettingError("physics.no_slip", "can hold only the sides of hydrostatic layers")
        self._carried = ("theta", *tracer_names(len(tracers)))
        self.contents = tuple(f"{name}_mass" for name in self._carried)
        self.notes = (*flow.notes, "compatible elements solve the hydrostatic equations")

    def stack(self, mesh: Mesh, degree: int, rule: Basis) -> Stack:
        """Each layer takes the flow's values at its middle pressure."""
        coarse = mesh.coarse
        domain = self._domain
        gravity = self.physics.gravity
        shape = lobatto(max(degree, 1))
        assert isinstance(coarse, Extruded)
        self._sloping = degree > 0  # w needs slopes within an element
        positions = mesh.footprint.positions(slice(mesh.footprint.count), rule)
        lowest = heights(mesh.positions(np.arange(0, mesh.count, coarse.layers), shape), coarse.chart)
        ground = interpolate(shape.interpolation(rule.nodes), lowest[:, : shape.points**2, None], 2)[..., 0]
        places = coarse.base.chart.from_space(positions)
        frame = coarse.base.chart.frame(places)

        def over(z: np.ndarray) -> np.ndarray:
            return np.concatenate([np.broadcast_to(places, (*z.shape, 2)), z[..., None]], axis=-1)

        counted = np.arange(coarse.layers * (degree + 1), -1, -1) / (degree + 1)
        levels = stretched(counted, np.zeros(1), np.zeros(1), coarse.layers, coarse.stretch)
        column = np.tile(domain.centre, (len(levels), 1))
        column[:, 2] = domain.lower[2] + domain.size[2] * levels
        top, *_ = resting = self._flow.reference(column).pressure
        shares = np.diff(resting) / (resting[-1] - top)
        masses = shares[:, None, None] * (self._flow.initial(over(ground)).pressure - top) / gravity
        middle = _middles(_interfaces(top, gravity * masses))
        points = over(ground + (domain.upper[2] - ground) * _middles(levels)[:, None, None])
        for _ in range(4):  # Newton's method, in the logarithm of the pressure
            air = self._flow.initial(points)
            points[..., 2] += np.log(air.pressure / middle) * air.pressure / (gravity * air.density)
        air = self._flow.initial(points)
        ratios = [air.fields()["theta"], *(pattern(points) for pattern in self._tracers)]
        velocity = sum((part + 0 * middle)[..., None] * frame[:, :, axis] for axis, part in enumerate(air.velocity[:2]))
        initial = Layers(
            masses, np.array(ratios), np.array(velocity), np.array([top + 0 * ground, gravity * ground, ground])
        )
        law = Law(gravity, HEAT_CAPACITY / STANDARD_PRESSURE**KAPPA, KAPPA)
        return Stack(law, initial, domain.coriolis(positions, self.physics), shares=shares)

    def fields(
        self, mesh: Mesh, basis: Basis, columns: np.ndarray, layers: Layers, spins: Spins
    ) -> dict[str, np.ndarray]:
        """Interpolated to the heights of the mesh's nodes: linearly, but pressure in its logarithm. Tracers alone are
        not extrapolated beyond the outer layers' middles."""
        base = mesh.footprint
        tall = mesh.coarse.layers
        gravity = self.physics.gravity
        pressures = _interfaces(layers.ground[0], gravity * layers.masses)
        theta = layers.ratios[0]
        middle = _middles(pressures)
        flat = base.positions(columns, basis)
        thickness = GAS_CONSTANT * theta * _exner(middle) * np.diff(np.log(pressures), axis=0) / gravity
        z = layers.ground[2] + _interfaces(0, thickness[::-1])[::-1]
        frame = base.coarse.chart.frame(base.coarse.chart.from_space(flat))
        each = dict(zip("uv", np.einsum("lenc,enac->alen", layers.velocity, frame), strict=True))
        each |= {"temperature": theta * _exner(middle), "vorticity": spins.vorticity}
        if self._sloping:
            each["w"] = _rising(base, basis, flat, layers, middle, thickness, z)

        positions = mesh.positions((tall * columns[:, None] + np.arange(tall)).ravel(), basis)
        points = mesh.coarse.chart.from_space(positions)
        shape = positions.shape[:2]
        nodes = points[..., 2].reshape(len(columns), tall * basis.points, basis.points**2).swapaxes(0, 1)

        def on_nodes(levels: np.ndarray, values: Iterable[np.ndarray], wanted: np.ndarray = nodes) -> list[np.ndarray]:
            return [one.swapaxes(0, 1).reshape(shape) for one in _interpolated(wanted, levels, values)]

        levels = _heights_of(middle, pressures, z)
        fields = dict(zip(each, on_nodes(levels, each.values()), strict=True))
        tracers = on_nodes(levels, layers.ratios[1:], nodes.clip(levels[-1], levels[0]))
        fields |= dict(zip(self._carried[1:], tracers, strict=True))
        pressure = np.exp(on_nodes(z, [np.log(pressures)])[0])
        air = Air(pressure / (GAS_CONSTANT * fields.pop("temperature")), pressure).fields()
        fields |= {name: air[name] for name in ("density", "pressure", "theta")}
        return fields | {
            "theta_perturbation": fields["theta"] - self._flow.reference(points).fields()["theta"],
            "surface_pressure": np.tile(pressures[-1].repeat(tall, axis=0), basis.points),
        }

    def exact(self, positions: np.ndarray, time: float) -> dict[str, np.ndarray]:
        return self._flow.known(self._domain.chart.from_space(positions), time)


def _exner(pressure: np.ndarray) -> np.ndarray:
    return (pressure / STANDARD_PRESSURE) ** KAPPA


def _interfaces(start: np.ndarray | float, steps: np.ndarray) -> np.ndarray:
    return start + np.concatenate([0 * steps[:1], steps.cumsum(axis=0)])


def _middles(values: np.ndarray) -> np.ndarray:
    return (values[:-1] + values[1:]) / 2


def _heights_of(middle: np.ndarray, pressures: np.ndarray, z: np.ndarray) -> np.ndarray:
    return z[:-1] + np.diff(z, axis=0) * np.log(middle / pressures[:-1]) / np.log(pressures[1:] / pressures[:-1])


def _interpolated(nodes: np.ndarray, levels: np.ndarray, values: Iterable[np.ndarray]) -> list[np.ndarray]:
    """From `values` at falling `levels` to the heights `nodes`, all along the first axis."""
    upper = sum((level > nodes for level in levels[1:-1]), np.zeros(nodes.shape, int))
    lower = np.minimum(upper + 1, len(levels) - 1)
    high, low = (np.take_along_axis(levels, index, 0) for index in (upper, lower))
    share = (high - nodes) / np.where(lower > upper, high - low, np.inf)
    return [
        np.take_along_axis(one, upper, 0) * (1 - share) + np.take_along_axis(one, lower, 0) * share for one in values
    ]


def _rising(
    base: Mesh,
    basis: Basis,
    positions: np.ndarray,
    layers: Layers,
    middle: np.ndarray,
    thickness: np.ndarray,
    z: np.ndarray,
) -> np.ndarray:
    """w = dz/dt + u . grad z in the middle of each layer, whose thickness follows its content and its pressure."""
    geometry = base.coarse.geometry(positions, basis)
    content = layers.masses * layers.ratios[0]
    velocity = layers.velocity

    def carried(values: np.ndarray, parts: np.ndarray) -> np.ndarray:
        """The sum of parts_c d(values_c)/dx_c."""
        slopes = (geometry.gradient(np.moveaxis(values[..., c], 0, -1))[..., c] for c in range(values.shape[-1]))
        return sum(np.moveaxis(slope, -1, 0) * parts[..., c] for c, slope in enumerate(slopes))  # type: ignore[return-value]

    of_mass, of_content = (-carried(one[..., None] * velocity, np.ones(3)) for one in (layers.masses, content))
    loading = _middles(_interfaces(0, of_mass)) * (middle - layers.ground[0]) / _middles(_interfaces(0, layers.masses))
    swelling = thickness * (of_content / content + (KAPPA - 1) * loading / middle)
    return _middles(_interfaces(0, swelling[::-1]))[::-1] + carried(_middles(z)[..., None] + 0 * velocity, velocity)
