"""The true ground under a simulated flight: as its scenario shapes it, or from a file."""

import math
from functools import lru_cache

import numpy as np

from avionics.geodesy import LocalFrame
from avionics.landing.runway import Runway
from hil.sim.differences import Terrain
from hil.sim.truth import in_local_axes
from interfaces.errors import InputError
from interfaces.terrain.files import TerrainFiles

_GRADING = 60.0  # m over which a levelled field gives way to the land around it


class Ground:
    def __init__(self, terrain: Terrain, runway: Runway) -> None:
        self._terrain, self._course = terrain, runway.course
        self._files = TerrainFiles(terrain.file) if terrain.file else None
        self._frame = LocalFrame(runway.landing_point)
        self._elevation = lru_cache(maxsize=2)(self._look_up)  # the landing point, and the last

    def rise(self, along: float, right: float) -> float:
        """Its height above the true landing point."""
        rise = self._terrain.rise(along)
        if self._files is None:
            return rise
        natural = min(max((math.hypot(along, right) - self._terrain.level_for) / _GRADING, 0), 1)
        return rise + natural * (self._elevation(along, right) - self._elevation(0.0, 0.0))

    def _look_up(self, along: float, right: float) -> float:
        assert self._files is not None
        east, north, _ = np.array(in_local_axes((along, right, 0.0), self._course))[:, None]
        latitude, longitude = self._frame.degrees(east, north)
        elevation = self._files.elevations(latitude, longitude).item()
        if math.isnan(elevation):
            raise InputError(
                f"terrain.file: {self._files.name} has no ground to fly over "
                f"at {latitude.item():.4f}, {longitude.item():.4f}"
            )
        return elevation
