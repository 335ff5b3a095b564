"""The method of manufactured solutions for the scalar HDG equation."""

import numpy as np

from numa.amr.coarse.box import Box
from numa.amr.coarse.extruded import Extruded, TopographyComponent
from numa.amr.forest.mesh import distribute
from numa.amr.geometry.chart import LINE, PLANE, vertical_chart
from numa.amr.parallel.ranks import Ranks
from numa.cython_kernels.core.basis import gauss, lobatto
from numa.fem.metrics import chart_points, compute_metrics, interpolate_to_nodes
from numa.hdg.postprocess import gradient_of, postprocess_solution
from numa.hdg.space import HybridSpace

WAVE = np.array([2.0, 3.0, 1.5])


def warped(dimension, count, degree, warp=0.03):
    """Return the HDG space on a warped unit square or cube."""
    box = Box(
        vertical_chart(dimension), [count] * dimension, [0] * dimension, [1] * dimension, [0] * dimension, warp=warp
    )
    return HybridSpace(distribute(box, Ranks()), degree)


def columns(elements, degree, depth=1, hill=0.3, ranks=None):
    """Return the HDG space on columns over a hill, whose base is the unit interval or square."""
    flat = len(elements) - 1
    base = Box(LINE if flat == 1 else PLANE, elements[:-1], [0] * flat, [1] * flat, [False] * flat)
    hills = TopographyComponent(lambda points: hill * depth * np.sin(np.pi * points).prod(axis=-1))
    return HybridSpace(distribute(Extruded(base, elements[-1], (-depth, 0), terrain=[hills]), ranks or Ranks()), degree)


def exact_solution(points):
    """Return the value, the gradient and the Hessian of the manufactured solution."""
    wave = WAVE[: points.shape[-1]]
    phase = points @ wave + 0.3
    return np.sin(phase), np.cos(phase)[..., None] * wave, -np.sin(phase)[..., None, None] * np.outer(wave, wave)


def solved(solver, equation, given=False, velocity=0.0, tolerance=1e-12, thickening=0.0):
    """Solve for the manufactured solution, and return the values, the traces and the number of iterations.

    The traces start from the exact solution where they are `given`, as Dirichlet data. The `velocity` is uniform. For a
    depth-integrated equation, `thickening` is the gradient of the logarithm of the depth.
    """
    space = equation.space
    diffusivity = equation.diffusivity
    value, gradient, hessian = exact_solution(space.points())
    face_value, face_gradient, _ = exact_solution(space.points(on_faces=True))
    mass, _, normals = space.metrics
    source = space.unpack(equation.reaction)[..., 0] * value
    source += mass[..., 0] * (
        (gradient * (velocity - thickening * diffusivity[0, 0])).sum(axis=-1)
        - (hessian * diffusivity).sum(axis=(-1, -2))
    )
    inflow = (normals * (face_gradient @ diffusivity - face_value[..., None] * velocity)).sum(axis=-1)
    inflow += space.unpack(equation.robin_coefficient)[..., 0] * face_value
    inflow = np.where(space.skeleton.boundary >= 0, inflow, 0)
    values = space.node_array()
    traces = space.pack(np.where(given, face_value, 0))
    return values, traces, solver.solve(values, traces, space.pack(source), space.pack(inflow), tolerance)


def errors(space, values, traces, up_to_a_constant=False):
    """Return the root-mean-square errors of the solution, its gradient and the post-processed solution."""
    dimension = space.mesh.dimension
    rule = gauss(space.degree + 1)
    elements = np.arange(space.mesh.count)
    mass = compute_metrics(space.mesh, elements, space.degree, rule).mass
    shape = chart_points(space.mesh, elements, space.degree)
    value, gradient, _ = exact_solution(interpolate_to_nodes(shape, lobatto(space.degree), rule, dimension))
    differences = [
        interpolate_to_nodes(space.unpack(values), space.rule, rule, dimension) - value[..., None],
        interpolate_to_nodes(gradient_of(space, values, traces), space.rule, rule, dimension) - gradient,
        (postprocess_solution(space, values, traces) - value)[..., None],
    ]
    if up_to_a_constant:
        offset = (mass * differences[0]).sum() / mass.sum()
        differences[0] -= offset
        differences[2] -= offset
    return np.sqrt([(mass * difference**2).sum() / mass.sum() for difference in differences])
