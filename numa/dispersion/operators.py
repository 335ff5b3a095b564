"""The model's operators for small waves on a flat lake, of unit depth and gravity, probed on a ring of elements."""

from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np

from numa.amr.box import Box
from numa.amr.chart import LINE, PLANE
from numa.amr.mesh import distribute
from numa.amr.ranks import Ranks
from numa.cases.case import Domain
from numa.cases.sea import Sea, Water
from numa.cases.water import WaterProblem
from numa.compatible.complex import Complex, quadrature
from numa.compatible.pairs import FAMILIES
from numa.cython_kernels.forms import Form
from numa.cython_kernels.stage import Tendency
from numa.cython_kernels.volume import FORMS
from numa.dispersion.bloch import ReturningWaves, Stencil, Waves
from numa.nodal.discretisation import Discretisation
from numa.nodal.model import space_of
from numa.settings.groups import Method, Output, Physics, Time

RING = 3  # elements of CG and DG, each of which feels only its neighbours
AMPLITUDES = 0.02 * np.linspace(0, 1, 7) ** 2


def nodal_waves(space: Literal["cg", "dg"], degree: int, exact: bool) -> Waves:
    """Of the nonlinear right-hand side, on a strip. Small waves that go right have h' = hu, and keep to themselves."""
    points = degree + (space == "dg")
    method = Method(space=space, flux="hllc", quadrature="exact" if exact else "lobatto")
    box = Box(PLANE, (RING, 1), (0, 0), (RING * points, points), (True, True))
    lake = Sea(lambda _: -1, lambda _: Water(0))
    physics = Physics(equations="shallow_water", gravity=1)
    problem = WaterProblem(lake, [], Domain.of(box), physics, method, Time(), Output())
    nodal = Discretisation(distribute(box, Ranks()), space_of(method, Time(), degree), problem, None)
    state, rates = (nodal.array(nodal.grid.state_nodes, 3) for _ in range(2))
    tendency = Tendency(nodal, FORMS[method.form](nodal), state, None, rates, True)
    layout = nodal.layout
    unknown = (points * layout.element[:, None] + np.tile(np.arange(degree + 1), degree + 1)) % (RING * points)

    def rate(wave: np.ndarray) -> np.ndarray:
        state.write(np.arange(len(unknown)), wave.ravel()[unknown, None] * (1, 1, 0) + (1, 0, 0))
        tendency.run()
        return rates.read(layout.slot[:RING])[:, :points, :2].mean(axis=2)

    return (Waves if space == "dg" else ReturningWaves)(points, Stencil(partial(_slope_at_rest, rate), RING, points))


def compatible_waves(family: str, degree: int, exact: bool) -> Waves:
    """Of <w, du/dt> = <dw/dx, h> and dh/dt = -du/dx. An element's unknowns are those of u, then those of h."""
    pair = FAMILIES[family](degree + 1)
    points, ring = (1, 2 * pair.order + 1) if pair.overlaps else (pair.order, RING)
    mesh = distribute(Box(LINE, [ring], [0], [ring * points], [True]), Ranks())
    forms = Complex(mesh, pair, quadrature(pair, exact))
    fluxes, depths = forms.spaces
    mass = forms.mass(0)
    pressure = Form(fluxes.slopes, forms.mass_weights(1), depths.values)
    of_flux, of_depth = (space.index[:, :points] for space in forms.spaces)

    def vectors(wave: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        flux = np.zeros(fluxes.size)
        depth = np.zeros(depths.size)
        flux[of_flux], depth[of_depth] = np.hsplit(wave, 2)
        return flux, depth, np.zeros(fluxes.size)

    def inertia(wave: np.ndarray) -> np.ndarray:
        flux, depth, part = vectors(wave)
        mass.add(flux, part)
        return np.hstack([part[of_flux], depth[of_depth]])

    def force(wave: np.ndarray) -> np.ndarray:
        flux, depth, part = vectors(wave)
        pressure.add(depth, part)
        return np.hstack([part[of_flux], -forms.derivative(0, flux)[of_depth]])

    return Waves(points, Stencil(force, ring, 2 * points), Stencil(inertia, ring, 2 * points))


def _slope_at_rest(rate: Callable[[np.ndarray], np.ndarray], wave: np.ndarray) -> np.ndarray:
    """From one side alone: an upwind flux has terms like a |a|, which a centred difference would not cancel."""
    rates = [rate(amplitude * wave).ravel() for amplitude in AMPLITUDES]
    return np.polynomial.polynomial.polyfit(AMPLITUDES, rates, len(AMPLITUDES) - 1)[1].reshape(wave.shape)
