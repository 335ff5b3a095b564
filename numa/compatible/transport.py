"""The DG transport of a content C = m c by a layer's mass flux, and the force that is its adjoint."""

from typing import NamedTuple

import numpy as np

from numa.compatible.surface import OUTWARD_FLUX, SurfaceComplex
from numa.cython_kernels.core.products import blend, scale
from numa.cython_kernels.core.storage import Array
from numa.fem.skeleton import Skeleton


class ContentRatio(NamedTuple):
    """Holds the ratio c = C / m of a content to the mass, at the quadrature points."""

    interior: Array
    weighted_traces: Array  # the value on which both sides of a face agree, times the quadrature's weights


class ContentTransport:
    """Evaluates -div(c F) and -c grad(dH/dC). Every rank must call its methods.

    On a face, c is the mean of both sides, or the `upwind` side's. Energy is conserved either way. The upwind direction
    is that at the step's start, which keeps the equations of an implicit step smooth.
    """

    def __init__(self, surface: SurfaceComplex, layers: int, upwind: bool) -> None:
        self._surface = surface
        self._upwind = upwind
        self._skeleton = Skeleton(surface.mesh, surface.layout, surface.rule.points)
        self._density_traces = surface.l2_space.trace_evaluator([[(0, 1)] * 4])
        self._normal_flux = surface.hdiv_space.trace_evaluator([OUTWARD_FLUX])
        self._face_scratch = self._face_array()
        self._neighbour_ratio = self._face_array()
        self._face_weights = self._face_array()
        self._face_weights.values[:] = np.tile(surface.rule.weights, 4)[:, None, None]
        self._mass = surface.array()
        self._one_form = surface.array(2)
        self._neighbour_weights = [self._face_array() for _ in range(layers)]
        for weights in self._neighbour_weights:
            weights.values[:] = 0.5

    def set_upwind_weights(self, velocity: np.ndarray) -> None:
        """Set the weight of the neighbour's side of each face, from the `velocity` (layer, entry).

        It is 0 at an outflow and 1 at an inflow, and passes smoothly through a half where next to nothing crosses.
        """
        if not self._upwind:
            return
        for vector, weights in zip(velocity, self._neighbour_weights, strict=True):
            outflow = self._normal_flux.evaluate(vector, weights).values
            negligible_flow = 1e-6 * self._surface.global_max(outflow)
            weights.values[:] = 0.5 - 0.5 * outflow / (np.abs(outflow) + negligible_flow + 1e-300)

    def compute_ratio(self, layer: int, content: np.ndarray, mass: np.ndarray) -> ContentRatio:
        """Evaluate c from the coefficients of a layer's `content` and `mass`."""
        surface = self._surface
        interior = surface.l2_space.values.evaluate(content, surface.array())
        traces = self._density_traces.evaluate(content, self._face_array())
        interior.values[:] /= surface.l2_space.values.evaluate(mass, self._mass).values
        traces.values[:] /= self._density_traces.evaluate(mass, self._face_scratch).values
        self._skeleton.combine_sides(0, 1, traces, self._neighbour_ratio)
        blend(self._neighbour_weights[layer], self._neighbour_ratio, traces)
        scale(self._face_weights, traces, traces)
        return ContentRatio(interior, traces)

    def compute_tendency(self, ratio: ContentRatio, flux: np.ndarray, tolerance: float) -> np.ndarray:
        """Return the coefficients of dC/dt = -div(c F), given those of the mass `flux` F."""
        surface = self._surface
        load = np.zeros(surface.l2_space.size)
        surface.hdiv_space.values.evaluate(flux, self._one_form)
        content_flux = surface.bracket.wedge(ratio.interior, self._one_form, self._one_form)
        surface.l2_space.broken_gradient.integrate(content_flux, load)
        outflow = self._normal_flux.evaluate(flux, self._face_scratch)
        scale(ratio.weighted_traces, outflow, outflow)
        self._density_traces.integrate(outflow, load, -1)
        return surface.solve_density(load, tolerance)

    def add_thermal_force(
        self, ratio: ContentRatio, dh_dcontent: Array, force: Array, force_load: np.ndarray, tolerance: float
    ) -> None:
        """Add -c grad(dH/dC): its part within the elements to `force`, and its part on the faces to `force_load`."""
        surface = self._surface
        load = np.zeros(surface.l2_space.size)
        surface.l2_space.values.integrate(dh_dcontent, load)
        projected_derivative = surface.solve_density(load, tolerance)
        surface.l2_space.broken_gradient.evaluate(projected_derivative, self._one_form)
        force.values[:] += surface.bracket.wedge(ratio.interior, self._one_form, self._one_form).values
        traces = self._density_traces.evaluate(projected_derivative, self._face_scratch)
        scale(ratio.weighted_traces, traces, traces)
        self._normal_flux.integrate(traces, force_load)

    def _face_array(self) -> Array:
        return Array(self._surface.layout.batches, 4 * self._surface.rule.points, 1)
