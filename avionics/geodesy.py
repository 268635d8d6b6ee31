"""The local frame: east, north and up in metres, with up as altitude above mean sea level."""

import math
from dataclasses import dataclass

import numpy as np
from pyproj import Proj

from avionics.arrays import Floats


@dataclass(frozen=True, slots=True)
class GeoPoint:
    latitude_deg: float
    longitude_deg: float
    altitude: float  # above mean sea level


class LocalFrame:
    """A conformal map about an origin. Distances stretch by under 0.01 % within 100 km of it."""

    def __init__(self, origin: GeoPoint) -> None:
        self.origin = origin
        self._projection = Proj(
            proj="sterea", lat_0=origin.latitude_deg, lon_0=origin.longitude_deg, ellps="WGS84"
        )

    def position(self, point: GeoPoint) -> Floats:
        east, north = self._projection(point.longitude_deg, point.latitude_deg)
        return np.array([east, north, point.altitude])

    def point(self, position: Floats) -> GeoPoint:
        longitude, latitude = self._projection(position[0], position[1], inverse=True)
        return GeoPoint(float(latitude), float(longitude), float(position[2]))

    def points(self, positions: Floats) -> list[GeoPoint]:
        """For a row each, in far less time than one by one."""
        east, north, up = positions.T.tolist()
        longitudes, latitudes = self._projection(east, north, inverse=True)
        return list(map(GeoPoint, latitudes, longitudes, up))

    def degrees(self, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """The latitudes and longitudes of many places."""
        longitudes, latitudes = self._projection(east, north, inverse=True)
        return latitudes, longitudes

    def convergence(self, point: GeoPoint) -> float:
        """What to subtract from a true bearing at `point` to get a bearing in this frame."""
        longitude_step = wrap_angle(math.radians(point.longitude_deg - self.origin.longitude_deg))
        mean_latitude = math.radians(point.latitude_deg + self.origin.latitude_deg) / 2
        return longitude_step * math.sin(mean_latitude)


def wrap_angle(angle: float) -> float:
    """The same direction within ±π."""
    return math.remainder(angle, math.tau)
