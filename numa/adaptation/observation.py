"""What a policy sees of each element. It holds no position and no unit, so that it carries across problems."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from numa.adaptation.contacts import Contacts
from numa.adaptation.reading import Reading
from numa.amr.mesh import Mesh
from numa.cython_kernels.basis import Basis, lobatto, node_lines
from numa.cython_kernels.roughness import amplitudes, spread

RESOLUTION = 1e-16  # the change, as a share of the field's range times the domain's volume, that is worth nothing
FAINT = 1e-9  # of the range: roughness under this is not looked at
MOST_CROSSINGS = 64  # of elements, that an observation looks upstream
SPAN = 10  # of the logarithm of a ratio, either way

# An element's roughness is the sum of its jump, its highest mode and what arrives of those before the next adaptation.
RATIOS = (  # to the roughness, as logarithms over SPAN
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


def worth(change: np.ndarray | float) -> np.ndarray:
    """Of a change in the solution, as Foucart et al. (2023) reward it."""
    return np.log1p(np.divide(change, RESOLUTION))


class Observation(NamedTuple):
    scale: np.ndarray  # the worth of a change as great as the element's roughness, all over it
    features: np.ndarray  # (feature, element)
    rough: np.ndarray  # whether it has anything to resolve


def observe(mesh: Mesh, basis: Basis, reading: Reading, horizon: float) -> Observation:
    """For a mesh that will be kept for the time `horizon`. Collective."""
    contacts = Contacts(mesh)
    halved = mesh.coarse.halved
    span = max(reading.high - reading.low, reading.noise)
    size, rates = _sizes_and_rates(mesh, reading)
    entering = rates[contacts.element, contacts.face]
    floor = max(reading.noise, FAINT * span)
    jumps = np.sqrt(contacts.jumps(basis, reading.field[..., None])[0][:, 0])
    jump = contacts.total(jumps) / (2 * halved)
    crossing = contacts.total(entering)
    highest, second, extent = amplitudes(reading.field, *_modes(basis, mesh.dimension, halved))

    # What is carried is the fineness that the field asks for, which does not depend on the mesh that it is on.
    fineness = np.stack([(jump + highest) ** (1 / basis.degree), extent], axis=1) / size[:, None]
    courant = np.minimum(horizon, MOST_CROSSINGS / crossing.clip(1e-300))[contacts.element] * contacts.share * entering
    steps = math.ceil(mesh.ranks.maximum(horizon * crossing.max(initial=0)).clip(0, MOST_CROSSINGS))
    for _ in range(steps):
        fineness = spread(mesh.with_ghosts(fineness), contacts.element, contacts.neighbour, courant / steps, mesh.count)
    roughness, swept = fineness.T * size
    roughness = roughness**basis.degree
    volume = size**halved

    whole, mean = mesh.ranks.sum([volume.sum(), jump.sum() / mesh.total])
    inflow = contacts.total(entering * jumps) / crossing.clip(1e-300)
    around = contacts.greatest(mesh.with_ghosts(jump)[contacts.neighbour])
    arriving = (roughness - jump - highest).clip(0), (swept - extent).clip(0)
    parts = np.array([jump, inflow, around, np.full(mesh.count, mean), highest, second, extent, *arriving])
    finer = mesh.cells.level[contacts.neighbour] - 1.0 * mesh.cells.level[contacts.element]
    features = np.empty((len(FEATURES), mesh.count))
    features[: len(RATIOS)] = (np.log((parts + floor) / (roughness + floor)) / SPAN).clip(-1, 1)
    features[len(RATIOS) :] = (
        np.log1p((horizon * crossing).clip(0, MOST_CROSSINGS)) / 2,
        contacts.greatest(finer),
        contacts.greatest(-finer),
        np.full(mesh.count, 1 / basis.degree),
    )
    return Observation(worth((roughness + floor) / span * volume / whole), features, (roughness > floor) & reading.wet)


def _sizes_and_rates(mesh: Mesh, reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """Each element's mean width, and the rate (element, face) at which what enters through each face crosses it."""
    corners = mesh.positions(slice(mesh.count), lobatto(1))
    chart = mesh.coarse.chart
    halved = mesh.coarse.halved
    flow = chart.vectors(chart.from_space(corners[:, 0] + corners[:, -1]), tuple(reading.flow))
    edges = np.ascontiguousarray((corners[:, 1 << np.arange(halved)] - corners[:, :1]).T)
    widths = np.sqrt((edges**2).sum(axis=0))
    along = (edges * flow.T[:, None]).sum(axis=0) / widths
    rates = (np.stack([along, -along], axis=1).clip(0) + reading.spreading) / widths[:, None]
    return widths.prod(axis=0) ** (1 / halved), rates.reshape(2 * halved, mesh.count).T


@cache
def _modes(basis: Basis, dimension: int, halved: int) -> tuple[np.ndarray, np.ndarray]:
    """From values to the two highest Legendre coefficients, of which the mean is not one; and the lines of nodes."""
    modes = np.linalg.inv(legendre.legvander(basis.nodes, basis.degree))
    return modes[[basis.degree, max(basis.degree - 1, 1)]], node_lines(dimension, basis.points)[:halved]
