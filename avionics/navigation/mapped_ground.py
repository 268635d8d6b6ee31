"""What a map says of the ground under the altimeter."""

import math
from typing import NamedTuple

import numpy as np

from avionics.arrays import Floats
from avionics.terrain import Relief

_LOOK_AHEAD = 0.2  # s, about the time between fixes
_TO_THE_RUNWAY = np.linspace(1, 0, 8, endpoint=False)


class MappedGround(NamedTuple):
    """Its rise above the landing point at `time`. With no map, it is level and adds no doubt."""

    time: float = 0.0
    rise: float = 0.0
    rate: float = 0.0
    sigma: float = 0.0

    def rise_at(self, time: float) -> float:
        """Without new fixes, the slope is not followed far."""
        return self.rise + self.rate * min(max(time - self.time, -1.0), 1.0)


def mapped_ground(relief: Relief, time: float, position: Floats, velocity: Floats) -> MappedGround:
    """`position` is from the landing point. Both vectors are east and north, true."""
    soon = position + _LOOK_AHEAD * velocity
    east, north = np.column_stack([soon, np.outer(position, _TO_THE_RUNWAY)])
    sin, cos = math.sin(relief.course), math.cos(relief.course)
    rises = relief.under_altimeter(sin * east + cos * north, cos * east - sin * north)
    ahead, here = rises[:2].tolist()
    # A map that shows no relief can put no error into the reading, and so must not loosen its test.
    sigma = min(relief.sigma, float(np.abs(rises).max()))
    return MappedGround(time, here, (ahead - here) / _LOOK_AHEAD, sigma)
