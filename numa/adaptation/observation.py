"""The features of each element that a learned policy observes.

They hold no position and no unit, so that a policy generalises from one problem to another.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from numa.adaptation.face_pairs import FacePairs
from numa.adaptation.indicator_field import IndicatorField
from numa.amr.forest.mesh import Mesh
from numa.cython_kernels.core.basis import Basis, lobatto, node_lines
from numa.cython_kernels.stabilisation.smoothness import modal_amplitudes, spread_downwind

# The epsilon of the reward: a change below this fraction of the field's range times the domain's volume earns little.
REWARD_EPSILON = 1e-16
ROUGHNESS_FLOOR = 1e-9  # roughness below this fraction of the field's range is ignored
MAX_CROSSINGS = 64  # an observation looks at most this many elements upstream
LOG_RATIO_RANGE = 10  # the logarithm of a ratio is clipped at plus or minus this

# An element's roughness is its mean jump plus its highest mode, or what arrives of those before the next adaptation.
# These features are logarithms of ratios to the roughness, divided by LOG_RATIO_RANGE.
RATIOS = (
    "jump",
    "inflow_jump",
    "neighbours_jump",
    "mean_jump",
    "highest_mode",
    "next_mode",
    "range",
    "arriving_roughness",
    "arriving_range",
)
FEATURES = (*RATIOS, "crossings", "finer_neighbour", "coarser_neighbour", "inverse_degree")


def change_reward(change: np.ndarray | float) -> np.ndarray:
    """Return the reward ln(1 + change / epsilon) for a change in the solution (Foucart et al. 2023)."""
    return np.log1p(np.divide(change, REWARD_EPSILON))


class Observation(NamedTuple):
    """The input of a policy, for all the elements of a rank."""

    scale: np.ndarray  # (element,): the reward for a change as large as the element's roughness, over its whole volume
    features: np.ndarray  # (feature, element), in the order of FEATURES
    is_rough: np.ndarray  # (element,): whether the element has anything to resolve


def observe(mesh: Mesh, basis: Basis, indicator_field: IndicatorField, horizon: float) -> Observation:
    """Return the observation for a mesh that will be kept for `horizon` seconds. Every rank must call it."""
    pairs = FacePairs(mesh)
    halved = mesh.coarse.refined_directions
    field_range = max(indicator_field.high - indicator_field.low, indicator_field.noise_floor)
    size, rates = _sizes_and_inflow_rates(mesh, indicator_field)
    inflow_rate = rates[pairs.element, pairs.face]
    floor = max(indicator_field.noise_floor, ROUGHNESS_FLOOR * field_range)
    jumps = np.sqrt(pairs.jumps(basis, indicator_field.field[..., None])[0][:, 0])
    jump = pairs.sum_per_element(jumps) / (2 * halved)
    crossing_rate = pairs.sum_per_element(inflow_rate)
    highest_mode, next_mode, element_range = modal_amplitudes(
        indicator_field.field, *_highest_mode_tables(basis, mesh.dimension, halved)
    )

    # The flow carries the resolution that the field needs, which does not depend on the mesh that it is on.
    needed_resolution = np.stack([(jump + highest_mode) ** (1 / basis.degree), element_range], axis=1) / size[:, None]
    lookahead = np.minimum(horizon, MAX_CROSSINGS / crossing_rate.clip(1e-300))
    courant = lookahead[pairs.element] * pairs.face_fraction * inflow_rate
    steps = math.ceil(mesh.ranks.maximum(horizon * crossing_rate.max(initial=0)).clip(0, MAX_CROSSINGS))
    for _ in range(steps):
        needed_resolution = spread_downwind(
            mesh.with_ghosts(needed_resolution), pairs.element, pairs.neighbour, courant / steps, mesh.count
        )
    roughness, advected_range = needed_resolution.T * size
    roughness = roughness**basis.degree
    volume = size**halved

    total_volume, mean_jump = mesh.ranks.sum([volume.sum(), jump.sum() / mesh.total])
    inflow_jump = pairs.sum_per_element(inflow_rate * jumps) / crossing_rate.clip(1e-300)
    neighbours_jump = pairs.max_per_element(mesh.with_ghosts(jump)[pairs.neighbour])
    arriving_roughness = (roughness - jump - highest_mode).clip(0)
    arriving_range = (advected_range - element_range).clip(0)
    mesh_mean = np.full(mesh.count, mean_jump)
    numerators = np.array(
        [
            jump,
            inflow_jump,
            neighbours_jump,
            mesh_mean,
            highest_mode,
            next_mode,
            element_range,
            arriving_roughness,
            arriving_range,
        ]
    )
    level_difference = mesh.cells.level[pairs.neighbour] - 1.0 * mesh.cells.level[pairs.element]
    features = np.empty((len(FEATURES), mesh.count))
    features[: len(RATIOS)] = (np.log((numerators + floor) / (roughness + floor)) / LOG_RATIO_RANGE).clip(-1, 1)
    features[len(RATIOS) :] = (
        np.log1p((horizon * crossing_rate).clip(0, MAX_CROSSINGS)) / 2,
        pairs.max_per_element(level_difference),
        pairs.max_per_element(-level_difference),
        np.full(mesh.count, 1 / basis.degree),
    )
    scale = change_reward((roughness + floor) / field_range * volume / total_volume)
    return Observation(scale, features, (roughness > floor) & indicator_field.wet)


def _sizes_and_inflow_rates(mesh: Mesh, indicator_field: IndicatorField) -> tuple[np.ndarray, np.ndarray]:
    """Return each element's geometric mean width, and the rate (element, face) at which inflow crosses it (1/s)."""
    corners = mesh.positions(slice(mesh.count), lobatto(1))
    chart = mesh.coarse.chart
    halved = mesh.coarse.refined_directions
    velocity = chart.cartesian_vectors(
        chart.from_cartesian(corners[:, 0] + corners[:, -1]), tuple(indicator_field.velocity)
    )
    edges = np.ascontiguousarray((corners[:, 1 << np.arange(halved)] - corners[:, :1]).T)
    widths = np.sqrt((edges**2).sum(axis=0))
    speed_along_edges = (edges * velocity.T[:, None]).sum(axis=0) / widths
    inflow_speeds = np.stack([speed_along_edges, -speed_along_edges], axis=1).clip(0)
    rates = (inflow_speeds + indicator_field.spreading_speed) / widths[:, None]
    return widths.prod(axis=0) ** (1 / halved), rates.reshape(2 * halved, mesh.count).T


@cache
def _highest_mode_tables(basis: Basis, dimension: int, halved: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the matrix from nodal values to the two highest Legendre coefficients, and the lines of nodes.

    At degree 1 both rows give the linear mode, as the mean says nothing about roughness.
    """
    modes = np.linalg.inv(legendre.legvander(basis.nodes, basis.degree))
    return modes[[basis.degree, max(basis.degree - 1, 1)]], node_lines(dimension, basis.points)[:halved]
