"""A mission, and the final approach that follows from it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from avionics.geodesy import GeoPoint, LocalFrame

WAYPOINT, LAND, LOITER_TO_ALT, DO_JUMP, DO_LAND_START = 16, 21, 31, 177, 189
_LOITER_TURNS, _LOITER_TIME, _TAKEOFF, _SPLINE_WAYPOINT = 18, 19, 22, 82
_FLOWN_TO = {WAYPOINT, _LOITER_TURNS, _LOITER_TIME, _TAKEOFF, LOITER_TO_ALT, _SPLINE_WAYPOINT}
_ABOVE_SEA, _ABOVE_HOME, _ABOVE_TERRAIN = (0, 5), (3, 6), (10, 11)
_MIN_FINAL = 10.0  # m; a shorter leg has no direction worth the name


class Firmware(Enum):
    """By the number in HEARTBEAT.autopilot."""

    ARDUPILOT = 3
    PX4 = 12


_DEFAULT_LOITER_RADIUS = {Firmware.ARDUPILOT: 60.0, Firmware.PX4: 80.0}


@dataclass(frozen=True, slots=True)
class MissionItem:
    command: int
    frame: int = 0
    latitude_deg: float = 0.0
    longitude_deg: float = 0.0
    altitude: float = 0.0
    params: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)

    @property
    def has_position(self) -> bool:
        on_earth = abs(self.latitude_deg) <= 90 and abs(self.longitude_deg) <= 180
        given = self.latitude_deg != 0 or self.longitude_deg != 0
        return on_earth and given and math.isfinite(self.altitude)

    def renumbered(self, shift: int) -> "MissionItem":
        """The same item in a mission whose numbers have all moved by `shift`."""
        if self.command != DO_JUMP:
            return self
        return replace(self, params=(self.params[0] + shift, *self.params[1:]))


Mission = Sequence[MissionItem]  # numbered as the autopilot does: ArduPilot's item 0 is home
Terrain = Callable[[GeoPoint], float | None]  # the ground's altitude there, where known


class NoApproachError(Exception):
    """Says why a mission gives no final approach."""


def next_landing(mission: Mission, current: int) -> int:
    """The landing item being flown or next reached; past an endless loop, the next in order."""
    index, seen = current, set()
    while 0 <= index < len(mission) and index not in seen:
        seen.add(index)
        item = mission[index]
        if item.command == LAND:
            return index
        endless = item.command == DO_JUMP and item.params[1] < 0 and math.isfinite(item.params[0])
        index = int(item.params[0]) if endless else index + 1
    landings = [index for index, item in enumerate(mission) if item.command == LAND]
    if not landings:
        raise NoApproachError("the mission has no fixed-wing landing item (NAV_LAND)")
    return next((index for index in landings if index >= current), landings[-1])


def final_approach(
    mission: Mission,
    landing: int,
    home_altitude: float | None,
    firmware: Firmware,
    terrain: Terrain = lambda point: None,
) -> tuple[GeoPoint | None, GeoPoint]:
    """Where the straight final to item `landing` begins, if anywhere, and the landing point."""
    if not mission[landing].has_position:
        raise NoApproachError(f"the mission's landing item ({landing}) has no position")
    landing_point = _point(mission[landing], home_altitude, terrain)
    first = 1 if firmware is Firmware.ARDUPILOT else 0
    for item in reversed(mission[first:landing]):
        if item.command == LAND:
            break
        if item.command in _FLOWN_TO:
            if not item.has_position:
                break
            point = _point(item, home_altitude, terrain)
            return _final_fix(item, point, landing_point, firmware), landing_point
    return None, landing_point


def _point(item: MissionItem, home_altitude: float | None, terrain: Terrain) -> GeoPoint:
    point = GeoPoint(item.latitude_deg, item.longitude_deg, item.altitude)
    if item.frame in _ABOVE_SEA:
        return point
    if item.frame in _ABOVE_HOME:
        datum, name = home_altitude, "home"
    elif item.frame in _ABOVE_TERRAIN:
        datum, name = terrain(point), "the terrain under the final"
    else:
        raise NoApproachError(f"the final's positions are in frame {item.frame}, not a global one")
    if datum is None:
        raise NoApproachError(f"the altitude of {name} is not known")
    return replace(point, altitude=item.altitude + datum)


def _final_fix(
    item: MissionItem, point: GeoPoint, landing_point: GeoPoint, firmware: Firmware
) -> GeoPoint | None:
    frame = LocalFrame(landing_point)
    east, north, _ = frame.position(point)
    distance = math.hypot(east, north)
    if not _MIN_FINAL <= distance < math.inf:
        return None
    leaves_on_tangent = firmware is Firmware.PX4 or item.params[3] > 0
    if item.command != LOITER_TO_ALT or not leaves_on_tangent:
        return point
    radius = item.params[1]  # positive clockwise
    if not abs(radius) > 1:  # 0, ±1 and NaN stand for the autopilot's own
        radius = _DEFAULT_LOITER_RADIUS[firmware] * (-1 if radius < 0 else 1)
    if abs(radius) >= distance:
        return None
    # Seen from the landing point, a clockwise circle is left on its right-hand side.
    bearing = math.atan2(east, north) + math.asin(radius / distance)
    length = math.sqrt(distance**2 - radius**2)
    return frame.point(
        np.array([length * math.sin(bearing), length * math.cos(bearing), point.altitude])
    )
