"""The linear gravity waves of layers at rest, which an implicit step inverts one vertical mode at a time."""

import math

import numpy as np

from numa.compatible.complex import DeRhamComplex
from numa.compatible.form_solver import FormSolver, mass_diagonal
from numa.compatible.problem import LayerStack, PotentialEnergyLaw
from numa.compatible.state import LayeredState
from numa.compatible.surface import SurfaceComplex
from numa.cython_kernels.compatible.forms import BilinearForm
from numa.cython_kernels.core.basis import gauss, interpolate
from numa.cython_kernels.core.storage import Array
from numa.physics.equations.hamiltonian import Hamiltonian

# A mode's Courant number is the radians by which its shortest wave turns in the implicit step. Below the first of these
# the sweeps alone follow the mode. Above the second its Helmholtz operator is factored.
MIN_IMPLICIT_COURANT = 0.25
MIN_FACTORED_COURANT = 4
MAX_FACTORED_ENTRIES = 8e6  # of the elements' Schur complements, over the whole mesh
CACHED_STEPS = 2  # the number of implicit steps whose solvers stay in memory


class GravityWaveSolver:
    """Solves a Helmholtz equation in H(div) for each vertical mode. Every rank must call its methods.

    In the reference state the layers have their mean masses and ratios, scaled at each place by the initial mass of the
    whole column. `speeds` (m/s) are those of the modes where the column is the mean one. `max_wavenumber` (1/m) turns
    them into the frequencies of their shortest waves. Only the first `active_kinds` of the densities act on the
    pressure: the mass, and in a thermal fluid its first content.
    """

    def __init__(self, surface: SurfaceComplex, stack: LayerStack) -> None:
        self._surface = surface
        initial = stack.initial
        masses = initial.masses if stack.resting_masses is None else stack.resting_masses
        is_thermal = stack.law.buoyancies is None
        self.active_kinds = 2 if is_thermal else 1
        self._area = surface.global_sums([surface.volumes])[0]

        def area_means(values: np.ndarray) -> np.ndarray:
            return surface.global_sums(list(values * surface.volumes)) / self._area

        active_ratios = (1, *initial.ratios[: self.active_kinds - 1])
        self._mean_densities = np.array([area_means(masses * ratio) for ratio in active_ratios])
        self._mean_masses = self._mean_densities[0]
        relative_depth = masses.sum(axis=0) / self._mean_masses.sum()
        mean_start = area_means(initial.column_constants[:1])[0]
        self._pressure_jacobian = _pressure_jacobian(stack.law, self._mean_densities, mean_start)

        # Scaling by the roots of the masses makes the vertical structure matrix symmetric.
        sqrt_masses = np.sqrt(self._mean_masses)
        structure = (self._pressure_jacobian * self._mean_densities).sum(axis=1)
        squared_speeds, modes = np.linalg.eigh(sqrt_masses[:, None] * structure / sqrt_masses)
        self.speeds = np.sqrt(squared_speeds.clip(0))
        self._to_modes = modes.T * sqrt_masses
        self._from_modes = modes / sqrt_masses[:, None]

        # The sweeps correct these matrices, so they take the fewest points that are exact on straight elements.
        mass_complex = DeRhamComplex(surface.mesh, surface.pair, gauss(surface.pair.order))
        divergence_complex = DeRhamComplex(surface.mesh, surface.pair, gauss(surface.pair.order - 1))
        to_mass_points = surface.rule.linear_interpolation(mass_complex.rule.nodes)
        inverse_depth = interpolate(to_mass_points, 1 / relative_depth[..., None], 2)[..., 0]
        self._weighted_mass = mass_complex.mass(1, inverse_depth)
        divergence = divergence_complex.spaces[1].exterior_derivative
        self._div_div = BilinearForm(divergence, divergence_complex.mass_weights(2), divergence)
        plain_diagonal = mass_diagonal(mass_complex.spaces[1], mass_complex.mass_weights(1))
        weighted_diagonal = mass_diagonal(mass_complex.spaces[1], self._weighted_mass.weights)
        self._inverse_depth = weighted_diagonal / np.where(plain_diagonal > 0, plain_diagonal, 1)  # at each entry

        scaled_inverse_length = surface.global_max(surface.inverse_length * np.sqrt(relative_depth))
        self.max_wavenumber = surface.spectral_radii.gravity_waves * scaled_inverse_length
        self._can_factor = surface.mesh.total * surface.hdiv_space.is_shared.sum() ** 2 <= MAX_FACTORED_ENTRIES
        self._l2_mass = surface.mass(2)
        self._solver_cache: dict[float, list[FormSolver]] = {}

    def solve(
        self, step: float, momentum_residual: np.ndarray, density_residual: np.ndarray, tolerance: float
    ) -> tuple[np.ndarray, np.ndarray, int]:
        """Solve (1 - step L) change = residual, where L is the operator of the linear waves.

        `momentum_residual` (layer, entry) holds loads, and is overwritten. `density_residual` (kind, layer, entry)
        holds coefficients of the active kinds. Return the changes (layer, entry) of velocity and of mass flux, and the
        most iterations that a mode took.
        """
        jacobian = self._pressure_jacobian.reshape(len(self._mean_masses), -1)
        pressures = jacobian @ density_residual.reshape(self._mean_densities.size, -1)
        for pressure, load in zip(pressures, momentum_residual, strict=True):
            self._surface.weak_divergence.add(pressure, load, step)
        modal_loads = self._to_modes @ momentum_residual
        modal_changes = np.zeros_like(momentum_residual)
        iterations = 0
        for solver, load, change in zip(self._solvers_for(step), modal_loads, modal_changes, strict=True):
            iterations = max(iterations, solver.solve(load, change, tolerance))
        changes = self._from_modes @ modal_changes
        return changes * self._inverse_depth, changes * self._mean_masses[:, None], iterations

    def apply_energy_metric(self, change: LayeredState) -> np.ndarray:
        """Return this rank's part of M change, where change . M change is the change's relative energy as a wave.

        M is made of mass matrices. It measures velocity by the fastest mode's speed, and densities by their means.
        """
        surface = self._surface
        out = LayeredState(surface, *change.densities.shape[:2])
        for layer, weight in enumerate(self._mean_masses / self._mean_masses.sum() / self._area):
            surface.hdiv_mass.add(change.velocity[layer], out.velocity[layer], weight / self.speeds.max() ** 2)
            for kind, vector in enumerate(change.densities[:, layer]):
                typical_density = self._mean_densities[kind if kind < self.active_kinds else 0, layer]
                self._l2_mass.add(vector, out.densities[kind, layer], weight / typical_density**2)
        return out.values

    def _solvers_for(self, step: float) -> list[FormSolver]:
        """Return each mode's solver for this implicit `step` (s). The most recently used ones are cached."""
        solvers = self._solver_cache.pop(step, None)
        if solvers is None:
            solvers = [self._build_solver(distance) for distance in step * self.speeds]
        self._solver_cache[step] = solvers
        self._solver_cache = dict(list(self._solver_cache.items())[-CACHED_STEPS:])
        return solvers

    def _build_solver(self, distance: float) -> FormSolver:
        """Build the solver of a mode that travels this `distance` (m) in the implicit step."""
        surface = self._surface
        courant = distance * self.max_wavenumber
        terms: list[tuple[float, BilinearForm]] = [(1, self._weighted_mass)]
        if courant > MIN_IMPLICIT_COURANT:
            terms.append((distance**2, self._div_div))
        factored = self._can_factor and courant > MIN_FACTORED_COURANT
        return FormSolver(surface.hdiv_space, terms, surface.on_walls, factored)


def _pressure_jacobian(law: PotentialEnergyLaw, densities: np.ndarray, start: float) -> np.ndarray:
    """Return the derivatives (layer, kind, layer) of each layer's dH/dm + c dH/dC by the `densities` (kind, layer).

    They are central differences of the Hamiltonian's derivatives at a fixed c. Each perturbed column is one point.
    """
    layers = densities.shape[1]
    points = 2 * densities.size
    perturbations = 1e-5 * np.diag(densities.ravel()).reshape(*densities.shape, -1)

    def to_arrays(rows: np.ndarray) -> list[Array]:
        arrays = [Array(1, 1, points) for _ in rows]
        for array, row in zip(arrays, rows, strict=True):
            array.values[:] = np.reshape(row, (-1, 1))
        return arrays

    perturbed = densities[..., None] + np.concatenate([perturbations, -perturbations], axis=2)
    mass = to_arrays(perturbed[0])
    content = to_arrays(perturbed[-1])
    dh_dmass = to_arrays(np.zeros(layers))
    dh_dcontent = to_arrays(np.zeros(layers))
    inverse_jacobian, start_values, geopotential = to_arrays(np.array([1, start, 0]))
    hamiltonian = Hamiltonian(np.ones(points), inverse_jacobian, start_values, geopotential, *law)
    hamiltonian.discrete_gradient(mass, mass, content, content, dh_dmass, dh_dcontent)
    derivatives = np.array([[array.values[0, 0, :, 0] for array in arrays] for arrays in (dh_dmass, dh_dcontent)])
    ratios = densities / densities[0]
    pressures = (derivatives[: len(densities)] * ratios[..., None]).sum(axis=0)
    raised, lowered = np.split(pressures, 2, axis=1)
    return (raised - lowered).reshape(layers, *densities.shape) / (2e-5 * densities)


def round_implicit_step(step: float) -> float:
    """Round to the nearest power of 2^(1/4), so that the factors can be reused while the step changes a little."""
    return 2 ** (round(4 * math.log2(step)) / 4)
