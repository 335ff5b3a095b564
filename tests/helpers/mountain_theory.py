"""Steady linear waves over a ridge, and the momentum flux of a run, for judging the mountain cases."""

import numpy as np
from scipy.integrate import quad

from numa.driver.resolver import resolve


def settings_of(out):
    return resolve(out.path / "resolved.nml", {})


def momentum_flux(out, heights, index=-1):
    """Return the integral of rho (u - U) w (N/m) along x between the side sponges, at `heights` above the ridge."""
    settings = settings_of(out)
    mesh = settings.mesh
    physics = settings.physics
    case = settings.case
    ends = mesh.x[0] + physics.sponge_sides, mesh.x[1] - physics.sponge_sides
    edges = np.linspace(*ends, 3 * mesh.elements[0] * mesh.degree * 2**settings.amr.max_level + 1)
    middle = [np.mean(mesh.y)] if len(mesh.elements) == 3 else []
    z, x = np.meshgrid(heights, (edges[1:] + edges[:-1]) / 2, indexing="ij")
    points = np.stack(np.broadcast_arrays(x, *middle, z), axis=-1)
    u, w = (out.sample(name, points, index) for name in "uw")
    density = case.background(z - mesh.z[0], physics.gravity).density
    return (density * (u - case.wind) * w).mean(axis=1) * (ends[1] - ends[0])


def buoyancy_frequency(case, gravity=9.81):
    theta = case.background(np.array([0.0, 1.0]), gravity).theta
    return np.sqrt(gravity * np.log(theta[1] / theta[0]))


def hydrostatic_flux(case, gravity=9.81):
    """Return -(pi / 4) rho U N h^2 (N/m), the flux over a very wide witch of Agnesi, by which others are scaled."""
    density = case.background(np.zeros(()), gravity).density
    return -np.pi / 4 * density * case.wind * buoyancy_frequency(case, gravity) * case.height**2


def linear_flux(case, gravity=9.81):
    """Return the momentum flux (N/m) over a witch of Agnesi of any width."""
    cutoff = buoyancy_frequency(case, gravity) * case.half_width / abs(case.wind)
    fraction, _ = quad(lambda s: 4 * s * np.sqrt(1 - (s / cutoff) ** 2) * np.exp(-2 * s), 0, cutoff)
    return fraction * hydrostatic_flux(case, gravity)


def linear_w(case, x, heights, gravity=9.81, ridge=None):
    """Return w as (height, x), at `x` from the crest of the case's ridge or of `ridge(x)`, in unbounded air.

    These are Boussinesq waves, scaled by the square root of the density. The ridge must be smooth on a scale of 1/32
    of `case.half_width`.
    """
    x = np.asarray(x, float)
    heights = np.asarray(heights, float)
    count = 2**16
    spacing = case.half_width / 32
    k = 2 * np.pi * np.fft.rfftfreq(count, spacing)
    spectrum = np.fft.rfft((ridge or case.ridge)(np.fft.fftfreq(count) * count * spacing)) * 2 / count
    kept = np.abs(k * spectrum) > 1e-7 * np.abs(k * spectrum).max()
    k = k[kept]
    spectrum = spectrum[kept]
    m = np.sqrt((buoyancy_frequency(case, gravity) / case.wind) ** 2 - k**2 + 0j)
    m = np.sign(case.wind) * m.real + 1j * m.imag  # Energy radiates upward, and evanescent waves decay.
    modes = 1j * k * case.wind * spectrum * np.exp(1j * m * heights[:, None])
    growth = np.sqrt(case.background(0 * heights, gravity).density / case.background(heights, gravity).density)
    return growth[:, None] * (modes @ np.exp(1j * k[:, None] * x)).real
