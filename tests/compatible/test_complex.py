"""The de Rham complex of each family: exact sequences, continuity, and orders of convergence."""

from pathlib import Path

import numpy as np
import pytest

from numa.amr.coarse.box import Box
from numa.amr.coarse.cubed_sphere import CubedSphere
from numa.amr.forest.mesh import distribute
from numa.amr.geometry.chart import LINE, PLANE, SPACE
from numa.amr.parallel.ranks import Ranks
from numa.compatible.complex import DeRhamComplex, quadrature
from numa.compatible.form_solver import FormSolver
from numa.compatible.pairs import FAMILIES
from numa.readers.meshes.mesh_file import read_mesh

MESH_FILES = Path(__file__).parents[1] / "readers" / "meshes"
ELEMENTS = ["lagrange", "bernstein", "spectral"]


def warped(dimension, count, periodic=True):
    chart = (LINE, PLANE, SPACE)[dimension - 1]
    ends = ([0] * dimension, [1] * dimension)
    return Box(chart, [count] * dimension, *ends, [periodic] * dimension, warp=0.03)


MESHES = {
    "plane": lambda: warped(2, 5),
    "space": lambda: warped(3, 4),
    "walls": lambda: warped(3, 2, periodic=False),
    "one element": lambda: warped(2, 1),
    "sphere": lambda: CubedSphere(2, 1.0),
    "quadrilaterals": lambda: read_mesh(MESH_FILES / "quad9_v4.msh"),
    "hexahedra": lambda: read_mesh(MESH_FILES / "hex27_v2.msh"),
}
PAIRINGS = [(family, mesh) for family in ELEMENTS for mesh in MESHES] + [
    ("differences", mesh) for mesh in ("plane", "space")
]


def complex_of(coarse, family, order):
    pair = FAMILIES[family](order)
    return DeRhamComplex(distribute(coarse, Ranks()), pair, quadrature(pair, exact=True))


def at_points(forms, sampler, vector):
    return sampler.evaluate(vector, forms.array(sampler.table.rows // len(forms.weights)))


@pytest.mark.parametrize(("family", "mesh"), PAIRINGS)
def test_each_space_holds_the_derivatives_of_the_last_and_two_derivatives_vanish(family, mesh):
    """If a shared coefficient had the wrong sign, one element or another would see the wrong derivative."""
    forms = complex_of(MESHES[mesh](), family, 3)
    for space, following in zip(forms.spaces, forms.spaces[1:], strict=False):
        vector = np.random.default_rng(1).normal(size=space.size)
        once = forms.derivative(space.degree, vector)
        held = at_points(forms, following.values, once)
        direct = at_points(forms, space.exterior_derivative, vector)
        assert np.abs(direct.values).max() > 0.01
        assert held.values == pytest.approx(direct.values, abs=1e-12)
        if following is not forms.spaces[-1]:
            assert np.abs(forms.derivative(following.degree, once)).max() < 1e-13


@pytest.mark.parametrize(
    ("mesh", "family", "holes"),
    [
        (warped(2, 2), "lagrange", [1, 2, 1]),
        (warped(2, 4), "differences", [1, 2, 1]),
        (warped(3, 1), "spectral", [1, 3, 3, 1]),
        (CubedSphere(1, 1.0), "bernstein", [1, 0, 1]),
    ],
)
def test_the_complex_has_the_betti_numbers_of_its_domain(mesh, family, holes):
    forms = complex_of(mesh, family, 3)
    sizes = [space.index.max() + 1 for space in forms.spaces]
    ranks = [
        np.linalg.matrix_rank([forms.derivative(space.degree, unit) for unit in np.eye(space.size)])
        for space in forms.spaces[:-1]
    ]
    assert (sizes - np.add([0, *ranks], [*ranks, 0])).tolist() == holes


def smooth(forms, degree, covariant):
    x = forms.positions
    if forms.mesh.coarse.chart.radius:
        wave = np.sin(x @ [[1, 2, 0.5], [0.3, -1, 2], [2, 1, -1]])
        wave = np.cross(x, wave) if degree == 1 else wave
    else:
        wave = np.sin(2 * np.pi * x.sum(axis=-1, keepdims=True) + np.arange(3))
    return wave[..., : forms.piola(degree, covariant).shape[-1]]


def error_of_projection(forms, degree, covariant):
    exact = smooth(forms, degree, covariant)
    values = at_points(forms, forms.spaces[degree].values, forms.project(degree, exact, covariant=covariant))
    return np.sqrt((forms.volumes[..., None] * (forms.proxy(degree, values, covariant) - exact) ** 2).sum())


@pytest.mark.parametrize(
    ("family", "order", "mesh", "count"),
    [(family, order, 1, 16) for family in FAMILIES for order in (1, 3, 5)]
    + [(family, 3, 2, 16) for family in FAMILIES]
    + [("lagrange", 2, 3, 10), ("differences", 1, 3, 8)]
    + [(family, order, "sphere", 6) for family, order in zip(ELEMENTS, (4, 3, 2), strict=True)],
)
def test_each_space_converges_at_its_order(family, order, mesh, count):
    sizes = count, 2 * count
    both = [complex_of(CubedSphere(n, 1.0) if mesh == "sphere" else warped(mesh, n), family, order) for n in sizes]
    dimension = both[0].mesh.dimension
    for degree, covariant in [(degree, False) for degree in range(dimension + 1)] + [(1, True)] * (dimension == 2):
        coarse, fine = (error_of_projection(forms, degree, covariant) for forms in both)
        print(f"{degree}-forms: order {np.log2(coarse / fine):.2f}")
        assert np.log2(coarse / fine) > order + (degree == 0) - 0.25


@pytest.mark.parametrize("family", FAMILIES)
def test_factors_and_iterations_solve_the_same_system(family):
    forms = complex_of(warped(2, 6, periodic=family == "differences"), family, 3)
    space = forms.spaces[1]
    mass = forms.mass(1)
    fixed = space.entries_on_faces(forms.mesh.faces.boundary >= 0)
    wanted, given = np.zeros((2, space.size))
    wanted[space.index] = np.random.default_rng(2).normal(size=space.index.shape)
    wanted[fixed] = 0
    mass.add(wanted, given)
    for factored in (False, True):
        found = np.zeros(space.size)
        FormSolver(space, [(1, mass)], fixed, factored).solve(given, found, 1e-14)
        assert found == pytest.approx(wanted, abs=1e-10)
