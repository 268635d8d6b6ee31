"""The downward rangefinders' readings, as the distance that the wheels have to go."""

import math
from dataclasses import dataclass

from avionics.inputs import AltimeterRange, Input
from interfaces.mavlink.installation import Installation
from interfaces.mavlink.numbering import Numbering

_NEAR_THE_LIMIT = 0.9  # of the greatest range
_REPEATS = 2
_MOVED = 3.0  # m of altitude; more than noise or a gust gives
_FAR_ABOVE = 5.0  # m


class Rangefinders:
    def __init__(self, installation: Installation) -> None:
        self._installation = installation
        self._numbering = Numbering()

    def reading(
        self, time: float, device: int, distance: float | None, limit: float | None
    ) -> list[Input]:
        """`distance` and `limit` are from the sensor, as both autopilots give them."""
        if (sensor := self._numbering.of(device)) is None:
            return []
        clearance = self._installation.ground_clearance(device)
        distance = None if distance is None else max(distance - clearance, 0.0)
        limit = limit - clearance if limit and limit > clearance else None
        return [AltimeterRange(time, distance, limit, sensor)]


@dataclass(slots=True)
class HeldReading:
    """Tells a rangefinder that repeats its last distance out of range from one that has stuck.

    DroneCAN sensors do the first, and DISTANCE_SENSOR has no status to say so. Such a reading is
    left behind on the way up. One that sticks on the way down is passed on, since the autopilot
    steers by it.
    """

    _distance: float | None = None
    _rose: bool | None = None  # to this distance; None if it is the first
    _height: float = math.nan  # when it came
    _repeats: int = 0
    _left_behind: bool = False

    def is_held(self, distance: float, limit: float, height: float, *, landing: bool) -> bool:
        """`height` is the autopilot's, above home; NaN if it is not known."""
        if distance != self._distance:
            self._rose = None if self._distance is None else distance > self._distance
            self._distance, self._height, self._repeats = distance, height, 0
            self._left_behind = False
            return False
        self._repeats += 1
        if math.isnan(self._height):
            self._height = height
        climbed = height - self._height
        heard_late = self._rose is None and height > distance + _FAR_ABOVE
        # On final, it may be a stuck reading that makes the autopilot climb.
        self._left_behind |= (climbed > _MOVED and not landing) or heard_late
        at_the_limit = bool(self._rose) and distance > _NEAR_THE_LIMIT * limit and climbed > -_MOVED
        return self._repeats >= _REPEATS and (self._left_behind or at_the_limit)
