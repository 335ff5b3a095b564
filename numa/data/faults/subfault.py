"""A rectangular part of an earthquake's fault, placed on the globe."""

from dataclasses import dataclass

import numpy as np

from numa.data.extent import Extent
from numa.data.faults.okada import vertical_displacement

EARTH_RADIUS_KM = 6371.0

# The accepted range of each field, and the remedy for the usual mistake that leaves it.
_LIMITS = {
    "longitude": (-360, 360, "give degrees east"),
    "latitude": (-90, 90, "give degrees north"),
    "depth_km": (0, 700, "give the depth of the top edge in kilometres, positive down"),
    "length_km": (0.001, 2000, "give kilometres"),
    "width_km": (0.001, 700, "give kilometres"),
    "strike": (-360, 360, "give degrees clockwise from north"),
    "dip": (0, 90, "give degrees below the horizontal, with the fault dipping to the right of its strike"),
    "rake": (-360, 360, "give degrees anticlockwise from the strike"),
    "slip_m": (0, 100, "give metres, and the direction by the rake"),
}


@dataclass(frozen=True)
class Subfault:
    """A rectangle of uniform slip, placed by the centre of its top edge. Angles are in degrees."""

    longitude: float
    latitude: float
    depth_km: float
    length_km: float  # along the strike
    width_km: float  # down the dip
    strike: float  # clockwise from north; the fault dips to the right
    dip: float
    rake: float  # the motion of the hanging wall: 0 is along the strike, and 90 a thrust
    slip_m: float

    def validation_error(self) -> str | None:
        """Return what is implausible about the subfault, as 'cause; remedy', or None."""
        for name, (low, high, remedy) in _LIMITS.items():
            value = getattr(self, name)
            if not low <= value <= high:
                return f"{name} {value:g} is outside {low:g} to {high:g}; {remedy}"
        if self.dip == self.depth_km == 0:
            return "the fault lies flat on the surface; give a dip or a depth"
        return None

    def displacement(self, points: np.ndarray) -> np.ndarray:
        """Return Okada's uplift (...) in metres at points (..., 2) of longitude and latitude.

        The globe is mapped to the half-space by the azimuthal equidistant projection about the subfault.
        """
        longitude_offset = np.radians((points[..., 0] - self.longitude + 180) % 360 - 180)
        latitude = np.radians(points[..., 1])
        fault_latitude = np.radians(self.latitude)
        haversine_term = 2 * np.cos(latitude) * np.sin(longitude_offset / 2) ** 2
        # The unit vector to each point, in the east, north and up of the fault.
        east = np.cos(latitude) * np.sin(longitude_offset)
        north = np.sin(latitude - fault_latitude) + np.sin(fault_latitude) * haversine_term
        up = np.cos(latitude - fault_latitude) - np.cos(fault_latitude) * haversine_term
        distance = EARTH_RADIUS_KM * np.arctan2(np.hypot(east, north), up)
        angle_from_strike = np.radians(self.strike) - np.arctan2(east, north)
        x = distance * np.cos(angle_from_strike)
        y = distance * np.sin(angle_from_strike)
        y = np.where(np.abs(y) < 1e-9, 0, y)  # rounding must not choose the side for a point on the trace
        return self.slip_m * vertical_displacement(
            x, y, depth=self.depth_km, length=self.length_km, width=self.width_km, dip=self.dip, rake=self.rake
        )

    def extent(self, margin_km: float = 0) -> Extent:
        """Return the approximate extent of the rectangle's projection on the surface, with a margin."""
        sin_strike = np.sin(np.radians(self.strike))
        cos_strike = np.cos(np.radians(self.strike))
        along_strike = np.array([sin_strike, cos_strike]) * self.length_km
        down_dip = np.array([cos_strike, -sin_strike]) * self.width_km
        down_dip *= np.cos(np.radians(self.dip))
        km_per_degree = np.radians(EARTH_RADIUS_KM) * np.array([np.cos(np.radians(self.latitude)), 1])
        centre = np.array([self.longitude, self.latitude]) + down_dip / 2 / km_per_degree
        half_size = np.minimum((np.abs(along_strike) / 2 + np.abs(down_dip) / 2 + margin_km) / km_per_degree, 180)
        return Extent(centre - half_size, centre + half_size, geographic=True)

    @property
    def bottom_km(self) -> float:
        """The depth of the bottom edge."""
        return float(self.depth_km + self.width_km * np.sin(np.radians(self.dip)))
