"""Implicit viscosity and diffusion, with the stresses of wind and bed."""

import numpy as np

from numa.cython_kernels.condensation import Condensed
from numa.cython_kernels.products import blend, scale
from numa.cython_kernels.storage import Array
from numa.cython_kernels.sums import Sum
from numa.hdg.equation import Equation
from numa.hdg.solver import Method, Solver
from numa.ocean.basin import Basin
from numa.ocean.outside import Outside
from numa.physics import boussinesq

FAINTEST = 1e-12  # of one coefficient, as a share of the other, so that every trace has an equation
LOCAL = 1  # the horizontal diffusion number, on the nodes' spacing, under which a solve needs no coarse level


class Mixing:
    """One implicit stage for the components of a field. `given` marks each one's Dirichlet traces, or is None to leave
    it alone."""

    def __init__(self, basin: Basin, horizontal: float, vertical: float | None, given: list[np.ndarray | None]) -> None:
        self._basin = basin
        self.given = given
        coefficients = np.array([horizontal] * basin.up + [horizontal if vertical is None else vertical])
        self.acts = bool(coefficients.any())
        self._tensor = np.diag(coefficients.clip(FAINTEST * coefficients.max()))
        self._rate = horizontal * (basin.greatest(basin.wavenumber) * basin.rule.points / 2) ** 2
        self._inflow = basin.on_faces(len(given))
        self._one = basin.on_nodes(), basin.on_faces(), basin.on_nodes(), basin.on_faces()
        self._open = basin.pack(basin.open)

    def equation(self, step: float) -> Equation:
        return Equation.of(self._basin, self._tensor, 1 / step)

    def prepare(self, step: float, most: int) -> None:
        self._solvers: dict[int, Solver] = {}
        if not self.acts:
            return
        equation = self.equation(step)
        self._absorption = equation.absorption
        condensed = Condensed(self._basin.elements, equation, equation.models())
        method: Method | None = "blocks" if step * self._rate < LOCAL else None
        for component, given in enumerate(self.given):
            if given is not None:
                alike = self._solvers.get(component - 1) if given is self.given[component - 1] else None
                self._solvers[component] = alike or Solver(equation, given, method, condensed, most)

    def _solve(self, field: Array, guess: Array, tolerance: float) -> None:
        values, traces, source, inflow = self._one
        for component, solver in self._solvers.items():
            for one, whole in ((values, field), (traces, guess), (inflow, self._inflow)):
                one.values[:, :, 0] = whole.values[:, :, component]
            scale(self._absorption, values, source)
            # Weak mixing starts from traces that are within the error of discretisation.
            solver.solve(values, traces, source, inflow, tolerance ** (0.5 if solver.method == "blocks" else 1))
            field.values[:, :, component] = values.values[:, :, 0]


class Viscosity(Mixing):
    """On a free-slip wall the component nearest the normal is given, such that no water passes, and the others feel no
    stress but the wind's or the bed's."""

    def __init__(self, basin: Basin) -> None:
        problem = basin.problem
        physics = basin.problem.physics
        areas = basin.areas()
        held = basin.open | basin.no_slip
        directions = basin.unpack(basin.elements.normals) / areas[..., None]
        slips = (basin.skeleton.boundary >= 0) & ~held & (physics.rigid_lid | ~basin.top)
        nearest = np.abs(directions).argmax(axis=2)
        if physics.hydrostatic:
            slips &= basin.sides
        given = [
            None if physics.hydrostatic and component == basin.up else held | (slips & (nearest == component))
            for component in range(basin.components)
        ]
        super().__init__(basin, physics.viscosity, physics.vertical_viscosity, given)
        self._walls = basin.pack(slips[..., None] * directions)
        self._moving = basin.pack(~basin.no_slip)
        self._roughness = basin.pack(physics.bottom_drag * basin.bottom * areas)
        wind = problem.horizontal(physics.wind_stress) / physics.reference_density
        self._wind = basin.pack((basin.top * areas)[..., None] * wind)

    def mix(self, velocity: Array, outside: Outside, tolerance: float) -> None:
        _, traces = self._basin.both_sides(velocity, 0.5)
        boussinesq.slip(self._walls, traces)
        scale(self._moving, traces, traces)
        blend(self._open, outside.velocity_traces, traces)
        boussinesq.drag(self._roughness, self._wind, traces, self._inflow)
        self._solve(velocity, traces, tolerance)


class Diffusion(Mixing):
    """Of the tracers' departure from the `background`."""

    def __init__(self, basin: Basin, background: Array) -> None:
        physics = basin.problem.physics
        super().__init__(basin, physics.diffusivity, physics.vertical_diffusivity, [basin.open] * basin.tracers)
        self._background = background
        self._resting = basin.traces_of(background)
        self._departure = basin.on_nodes(basin.tracers)

    def change(self, tracers: Array, outside: Outside, tolerance: float, out: Array) -> None:
        Sum((1, tracers), (-1, self._background)).into(self._departure)
        Sum((1, self._departure)).into(out)
        beyond, traces = self._basin.both_sides(out, 0.5)
        Sum((1, outside.tracer_traces), (-1, self._resting)).into(beyond)
        blend(self._open, beyond, traces)
        self._solve(out, traces, tolerance)
        Sum((1, out), (-1, self._departure)).into(out)
