"""Base states are in hydrostatic balance, and have the stratification that was asked for."""

import numpy as np
import pytest

from numa.physics.thermodynamics.hydrostatic import constant_stratification, from_theta_profile

LEVELS = np.array([0, 1000, 3000, 9000.0])
THETA = np.array([300, 300, 310, 340.0])
PROFILES = [
    lambda z: constant_stratification(z, 9.81, 300, 0),
    lambda z: constant_stratification(z, 9.81, 300, 0.01),
    lambda z: from_theta_profile(z, 9.81, LEVELS, THETA, 1e5),
]


@pytest.mark.parametrize("profile", PROFILES)
def test_the_pressure_difference_equals_the_weight_of_the_column(profile):
    height = np.linspace(0, 9000, 9001)
    air = profile(height)
    assert air.pressure[0] == pytest.approx(1e5)
    assert air.pressure[0] - air.pressure[-1] == pytest.approx(9.81 * np.trapezoid(air.density, height), rel=1e-8)


def test_buoyancy_frequency_is_the_one_asked_for():
    height = np.linspace(0, 9000, 10)
    theta = constant_stratification(height, 9.81, 300, 0.02).theta
    assert 9.81 * np.gradient(np.log(theta), height) == pytest.approx(0.02**2)
