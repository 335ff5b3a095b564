"""Quadrature, differentiation, interpolation and filtering on the reference element."""

import numpy as np
import pytest
from numpy.polynomial import legendre

from numa.cython_kernels.core.basis import boyd_vandeven_weights, filter_matrix, gauss, interpolate, lobatto

DEGREES = range(1, 13)


@pytest.mark.parametrize("degree", DEGREES)
@pytest.mark.parametrize(("rule", "excess"), [(lobatto, -1), (gauss, 1)])
def test_quadrature_is_exact_to_its_degree_and_no_further(degree, rule, excess):
    basis = rule(degree)
    integrals = basis.weights @ legendre.legvander(basis.nodes, 2 * degree + excess + 1)
    assert integrals[:-1] == pytest.approx([2] + [0] * (2 * degree + excess), abs=1e-14)
    assert abs(integrals[-1]) > 0.1


@pytest.mark.parametrize("degree", DEGREES)
def test_derivative_and_interpolation_are_exact_for_polynomials(degree):
    basis = lobatto(degree)
    points = np.linspace(-1, 1, 7)
    polynomial = legendre.Legendre(np.random.default_rng(degree).normal(size=degree + 1))
    assert basis.derivative @ polynomial(basis.nodes) == pytest.approx(polynomial.deriv()(basis.nodes), abs=1e-11)
    assert basis.interpolation(points) @ polynomial(basis.nodes) == pytest.approx(polynomial(points), abs=1e-13)


@pytest.mark.parametrize("degree", DEGREES)
def test_derivative_sums_by_parts(degree):
    basis = lobatto(degree)
    ends = np.diag([-1, *[0] * (degree - 1), 1])
    assert basis.weights[:, None] * (basis.derivative - basis.weak_derivative) == pytest.approx(ends, abs=1e-13)


def test_first_direction_is_fastest():
    basis = lobatto(2)
    points = np.array([0.3, -0.6])
    values = (basis.nodes + 10 * basis.nodes[:, None] ** 2).reshape(1, 9, 1)
    expected = points + 10 * points[:, None] ** 2
    assert interpolate(basis.interpolation(points), values, 2).ravel() == pytest.approx(expected.ravel())


def test_filter_has_the_boyd_vandeven_weights():
    assert boyd_vandeven_weights(4, 12) == pytest.approx([1, 1, 1, 0.5, 0])
    assert boyd_vandeven_weights(8, 12)[5:] == pytest.approx([1, 0.953648, 0.046352, 0], abs=1e-6)
    basis = lobatto(4)
    modes = legendre.legvander(basis.nodes, 4)
    assert filter_matrix(basis, 12, 0.1) @ modes == pytest.approx(modes * [1, 1, 1, 0.95, 0.9])
