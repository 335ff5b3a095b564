"""The model's shallow-water operators, linearised about a lake at rest of unit depth and gravity.

Each operator is probed on a periodic row of elements.
"""

from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np

from numa.amr.coarse.box import Box
from numa.amr.forest.mesh import distribute
from numa.amr.geometry.chart import LINE, PLANE
from numa.amr.parallel.ranks import Ranks
from numa.compatible.complex import DeRhamComplex, quadrature
from numa.compatible.pairs import FAMILIES
from numa.cython_kernels.compatible.forms import BilinearForm
from numa.cython_kernels.nodal.volume import FORMS
from numa.cython_kernels.stepping.stage import Tendency
from numa.models.domain import Domain
from numa.models.shallow_water.problem import ShallowWaterProblem
from numa.models.shallow_water.setup import ShallowWaterSetup, ShallowWaterState
from numa.nodal.discretisation import Discretisation
from numa.nodal.forcing import MeshForcing
from numa.nodal.model import nodal_space
from numa.settings.groups import MethodSettings, PhysicsSettings, TimeSettings, default_groups
from numa.tools.dispersion.bloch import BlochWaves, BlockStencil, NonMonotonicBlochWaves

ROW_ELEMENTS = 3  # enough where an element is coupled only to its neighbours, as in CG and DG
AMPLITUDES = 0.02 * np.linspace(0, 1, 7) ** 2


def nodal_waves(space: Literal["cg", "dg"], degree: int, exact: bool) -> BlochWaves:
    """Return the Bloch waves of CG or DG, by linearising the nonlinear right-hand side on a strip of elements.

    Small right-going waves have h' = hu and do not couple to left-going ones, so one field describes them.
    """
    points = degree + 1 if space == "dg" else degree
    method = MethodSettings(space=space, flux="hllc", quadrature="exact" if exact else "lobatto")
    box = Box(PLANE, (ROW_ELEMENTS, 1), (0, 0), (ROW_ELEMENTS * points, points), (True, True))
    lake = ShallowWaterSetup(lambda _: -1, lambda _: ShallowWaterState(0))
    physics = PhysicsSettings(equations="shallow_water", gravity=1)
    problem = ShallowWaterProblem(lake, [], Domain.from_mesh(box), default_groups(physics=physics, method=method))
    discretisation = Discretisation(
        distribute(box, Ranks()), nodal_space(method, TimeSettings(), degree), problem, None
    )
    state = discretisation.array(discretisation.grid.state_nodes, 3)
    rates = discretisation.array(discretisation.grid.state_nodes, 3)
    forcing = MeshForcing(discretisation, problem).stage_forcing
    tendency = Tendency(discretisation, FORMS[method.form](discretisation), forcing, state, None, rates, True)
    layout = discretisation.layout
    node_along_x = np.tile(np.arange(degree + 1), degree + 1)
    unknown_of_node = (points * layout.element[:, None] + node_along_x) % (ROW_ELEMENTS * points)

    def right_hand_side(wave: np.ndarray) -> np.ndarray:
        state.write(np.arange(len(unknown_of_node)), wave.ravel()[unknown_of_node, None] * (1, 1, 0) + (1, 0, 0))
        tendency.run()
        return rates.read(layout.slot[:ROW_ELEMENTS])[:, :points, :2].mean(axis=2)

    stencil = BlockStencil(partial(_linearise_at_rest, right_hand_side), ROW_ELEMENTS, points)
    return BlochWaves(points, stencil) if space == "dg" else NonMonotonicBlochWaves(points, stencil)


def compatible_waves(family: str, degree: int, exact: bool) -> BlochWaves:
    """Return the Bloch waves of compatible elements, for <w, du/dt> = <dw/dx, h> and dh/dt = -du/dx.

    The unknowns of an element are those of u, followed by those of h.
    """
    pair = FAMILIES[family](degree + 1)
    if pair.overlaps:
        points = 1
        elements = 2 * pair.order + 1
    else:
        points = pair.order
        elements = ROW_ELEMENTS
    mesh = distribute(Box(LINE, [elements], [0], [elements * points], [True]), Ranks())
    forms = DeRhamComplex(mesh, pair, quadrature(pair, exact))
    fluxes, depths = forms.spaces
    mass = forms.mass(0)
    pressure = BilinearForm(fluxes.exterior_derivative, forms.mass_weights(1), depths.values)
    flux_indices = fluxes.index[:, :points]
    depth_indices = depths.index[:, :points]

    def unpack(wave: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        flux = np.zeros(fluxes.size)
        depth = np.zeros(depths.size)
        flux[flux_indices], depth[depth_indices] = np.hsplit(wave, 2)
        return flux, depth, np.zeros(fluxes.size)

    def apply_mass_matrix(wave: np.ndarray) -> np.ndarray:
        flux, depth, result = unpack(wave)
        mass.add(flux, result)
        return np.hstack([result[flux_indices], depth[depth_indices]])

    def apply_operator(wave: np.ndarray) -> np.ndarray:
        flux, depth, result = unpack(wave)
        pressure.add(depth, result)
        return np.hstack([result[flux_indices], -forms.derivative(0, flux)[depth_indices]])

    return BlochWaves(
        points,
        BlockStencil(apply_operator, elements, 2 * points),
        BlockStencil(apply_mass_matrix, elements, 2 * points),
    )


def _linearise_at_rest(right_hand_side: Callable[[np.ndarray], np.ndarray], wave: np.ndarray) -> np.ndarray:
    """Return the derivative of `right_hand_side` at rest in the direction of `wave`, from a polynomial fit.

    The fit is one-sided, because an upwind flux has terms like a |a|, which a centred difference would not cancel.
    """
    rates = [right_hand_side(amplitude * wave).ravel() for amplitude in AMPLITUDES]
    return np.polynomial.polynomial.polyfit(AMPLITUDES, rates, len(AMPLITUDES) - 1)[1].reshape(wave.shape)
