"""A rectangular part of an earthquake's fault, placed on the globe."""

from dataclasses import dataclass

import numpy as np

from numa.earth.extent import Extent
from numa.earth.okada import vertical_displacement

EARTH_RADIUS_KM = 6371.0

# The accepted range of each field, and the usual way out of it.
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
    """Position and depth are those of the centre of the top edge. Angles are in degrees."""

    longitude: float
    latitude: float
    depth_km: float
    length_km: float  # along the strike
    width_km: float  # down the dip
    strike: float  # clockwise from north; the fault dips to the right
    dip: float
    rake: float  # the motion of the hanging wall: 0 is along the strike, and 90 a thrust
    slip_m: float

    def problem(self) -> str | None:
        """What is implausible about it, as `cause; remedy`."""
        for name, (low, high, remedy) in _LIMITS.items():
            if not low <= (value := getattr(self, name)) <= high:
                return f"{name} {value:g} is outside {low:g} to {high:g}; {remedy}"
        if self.dip == self.depth_km == 0:
            return "the fault lies flat on the surface; give a dip or a depth"
        return None

    def displacement(self, points: np.ndarray) -> np.ndarray:
        """Uplift (...) in metres at (..., 2) degrees. The half-space keeps distances and bearings from the fault."""
        east = np.radians((points[..., 0] - self.longitude + 180) % 360 - 180)
        latitude = np.radians(points[..., 1])
        own = np.radians(self.latitude)
        bend = 2 * np.cos(latitude) * np.sin(east / 2) ** 2
        # The unit vector to each point, in the east, north and up of the fault.
        e = np.cos(latitude) * np.sin(east)
        n = np.sin(latitude - own) + np.sin(own) * bend
        u = np.cos(latitude - own) - np.cos(own) * bend
        distance = EARTH_RADIUS_KM * np.arctan2(np.hypot(e, n), u)
        turn = np.radians(self.strike) - np.arctan2(e, n)
        x = distance * np.cos(turn)
        y = distance * np.sin(turn)
        y = np.where(np.abs(y) < 1e-9, 0, y)  # rounding must not choose the side for a point on the trace
        return self.slip_m * vertical_displacement(
            x, y, depth=self.depth_km, length=self.length_km, width=self.width_km, dip=self.dip, rake=self.rake
        )

    def extent(self, margin_km: float = 0) -> Extent:
        """Roughly the longitudes and latitudes above the rectangle, with a margin."""
        sin = np.sin(np.radians(self.strike))
        cos = np.cos(np.radians(self.strike))
        along = np.array([sin, cos]) * self.length_km
        down = np.array([cos, -sin]) * self.width_km
        down *= np.cos(np.radians(self.dip))
        km_per_degree = np.radians(EARTH_RADIUS_KM) * np.array([np.cos(np.radians(self.latitude)), 1])
        centre = np.array([self.longitude, self.latitude]) + down / 2 / km_per_degree
        half = np.minimum((np.abs(along) / 2 + np.abs(down) / 2 + margin_km) / km_per_degree, 180)
        return Extent(centre - half, centre + half, geographic=True)

    @property
    def bottom_km(self) -> float:
        return float(self.depth_km + self.width_km * np.sin(np.radians(self.dip)))
