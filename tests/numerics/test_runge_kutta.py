"""The order, the SSP coefficient and the stability limits of the explicit Runge-Kutta schemes."""

import numpy as np
import pytest

from numa.numerics.runge_kutta import EXPLICIT_SCHEMES


def error(scheme, steps):
    """Return the error at t = 2 for y' = y^2 cos t, whose solution is 1 / (2 - sin t). Time is the second unknown."""
    state = np.array([0.5, 0])
    register = np.zeros(2)
    for _ in range(steps):
        for stage in scheme.stages:
            state, register = stage.apply(state, register, np.array([state[0] ** 2 * np.cos(state[1]), 1]) * 2 / steps)
    return state[0] - 1 / (2 - np.sin(2))


@pytest.mark.parametrize("name", EXPLICIT_SCHEMES)
def test_order_on_a_nonlinear_problem(name):
    scheme = EXPLICIT_SCHEMES[name]
    assert np.log2(error(scheme, 80) / error(scheme, 160)) == pytest.approx(scheme.order, abs=0.1)


@pytest.mark.parametrize(("name", "coefficient"), [("ssprk33", 1), ("ssprk43", 2), ("ssprk104", 6)])
def test_upwind_advection_stays_positive_up_to_the_ssp_coefficient_and_no_further(name, coefficient):
    def least(courant):
        state = np.eye(30)[0]
        register = np.zeros(30)
        low = 0
        for stage in EXPLICIT_SCHEMES[name].stages:
            state, register = stage.apply(state, register, courant * (np.roll(state, 1) - state))
            low = min(low, state.min())
        return low

    assert least(coefficient) > -1e-15
    assert least(1.01 * coefficient) < -1e-3


def test_stability_limits_of_third_order_in_three_stages():
    assert EXPLICIT_SCHEMES["lsrk33"].longest_step(np.array([1j])) == pytest.approx(np.sqrt(3), rel=1e-3)
    assert EXPLICIT_SCHEMES["ssprk33"].longest_step(np.array([-1.0])) == pytest.approx(2.5127, rel=1e-3)
