"""Longwave cooling at cloud top and warming at cloud base, as in Stevens et al. (2005, Mon. Wea. Rev. 133, 1443)."""

import numpy as np

import numa

HEAT_CAPACITY = 1004.0  # J/kg/K


class LongwaveRadiation(numa.Process):
    """The net upward flux is F = F0 exp(-tau above) + F1 exp(-tau below), with d(tau) = kappa rho qc dz."""

    parameters = {"top_flux": 70.0, "base_flux": 22.0, "kappa": 85.0}  # W/m2, W/m2 and m2/kg
    surface_fields = {"radiated": 0.0}
    units = {"radiated": "J m-2"}

    def column_tendencies(self, density, qc, theta, temperature, thickness, top_flux, base_flux, kappa):
        # The optical depth is needed at the edges of the levels, from the ground up.
        below = np.pad(np.cumsum(kappa * density * qc * thickness, axis=1), ((0, 0), (1, 0)))
        above = below[:, -1:] - below
        flux = top_flux * np.exp(-above) + base_flux * np.exp(-below)
        heating = -np.diff(flux, axis=1) / (density * HEAT_CAPACITY * thickness)
        return {"theta": heating * theta / temperature, "radiated": flux[:, -1] - flux[:, 0]}
