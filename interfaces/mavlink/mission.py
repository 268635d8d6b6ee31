"""A mission, and the final approach that follows from it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from itertools import chain, pairwise

import numpy as np

from avionics.geodesy import GeoPoint, LocalFrame

WAYPOINT, LAND, LOITER_TO_ALT, VTOL_LAND, DO_JUMP, DO_LAND_START = 16, 21, 31, 85, 177, 189
JUMP_TAG, DO_JUMP_TAG, SCRIPT_TIME = 600, 601, 42702
_LOITER_TURNS, _LOITER_TIME, _TAKEOFF, _SPLINE_WAYPOINT = 18, 19, 22, 82
_CONTINUE_AND_CHANGE_ALT, _DO_GO_AROUND = 30, 191
LOITERS = (_LOITER_TURNS, _LOITER_TIME, LOITER_TO_ALT)
_LANDINGS = (LAND, VTOL_LAND)
# The items that take the aircraft somewhere. Only the script does not say where.
_FLOWN = {WAYPOINT, _TAKEOFF, _SPLINE_WAYPOINT, SCRIPT_TIME, *LOITERS, *_LANDINGS}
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
    landings = [index for index, item in enumerate(mission) if item.command in _LANDINGS]
    if not landings:
        raise NoApproachError("the mission has no landing item (NAV_LAND)")
    reached = (index for index in _flown_from(mission, current) if index in landings)
    later = (index for index in landings if index >= current)
    return next(chain(reached, later), landings[-1])


def _flown_from(mission: Mission, index: int) -> Iterator[int]:
    """The items flown from here on. A counted jump is taken once, and an endless loop ends."""
    taken: set[int] = set()
    while 0 <= index < len(mission):
        item, here = mission[index], index
        index += 1
        if item.command in _FLOWN:
            yield here
        elif item.command in (DO_JUMP, DO_JUMP_TAG) and item.params[1]:
            if here in taken and item.params[1] < 0:
                return
            if here not in taken and (target := jump_target(mission, item)) is not None:
                taken.add(here)
                index = target


def jump_target(mission: Mission, jump: MissionItem) -> int | None:
    """None if the mission has no such item."""
    wanted = jump.params[0]
    if jump.command == DO_JUMP:
        return int(wanted) if wanted in range(len(mission)) else None
    tags = (index for index, item in enumerate(mission) if item.command == JUMP_TAG)
    return next((index for index in tags if mission[index].params[0] == wanted), None)


def is_flown(mission: Mission, index: int) -> bool:
    return 0 <= index < len(mission) and mission[index].command in _FLOWN


def _leads_to(mission: Mission, landing: int, start: int, firmware: Firmware) -> int | None:
    """The item flown last before the landing, on the way from `start` if that gets there."""
    first = 1 if firmware is Firmware.ARDUPILOT else 0  # its item 0 is home
    flown = (index for index in _flown_from(mission, start) if index >= first)
    on_the_way = (before for before, index in pairwise(flown) if index == landing)
    listed = (index for index in reversed(range(first, landing)) if is_flown(mission, index))
    return next(chain(on_the_way, listed), None)


def final_approach(
    mission: Mission,
    landing: int,
    home_altitude: float | None,
    firmware: Firmware,
    terrain: Terrain = lambda point: None,
    *,
    start: int = 0,
    left_at: GeoPoint | None = None,
    loiter_radius: float = 0.0,
) -> tuple[GeoPoint | None, GeoPoint]:
    """Where the straight final to item `landing` begins, if anywhere, and the landing point.

    The aircraft comes by item `start`, which it has `left_at` a place if it is now on final.
    `loiter_radius` is the autopilot's parameter, if known.
    """
    if not mission[landing].has_position:
        raise NoApproachError(f"the mission's landing item ({landing}) has no position")
    landing_point = _point(mission[landing], home_altitude, terrain)
    before = _leads_to(mission, landing, start, firmware)
    if before is None:
        return None, landing_point
    item = mission[before]
    if item.command in (*_LANDINGS, SCRIPT_TIME) or not item.has_position:
        return None, landing_point
    radius = _exit_radius(item, firmware, loiter_radius)
    if radius and left_at and before == start and firmware is Firmware.ARDUPILOT:
        return _final_fix(left_at, landing_point, 0.0), landing_point  # rarely quite the tangent
    return _final_fix(_point(item, home_altitude, terrain), landing_point, radius), landing_point


def planned_abort_height(mission: Mission, landing: int, home_altitude: float | None) -> float:
    """How far above home ArduPlane climbs from that landing if it is given no height.

    It is the landing's own figure, or else that of the last take-off. Raises `NoApproachError`
    where that cannot be told.
    """
    if (given := mission[landing].params[0]) >= 1:
        return given
    take_offs = [item for item in mission if item.command == _TAKEOFF]
    altitudes = [_point(item, home_altitude, lambda _: None).altitude for item in take_offs]
    return max(altitudes) - home_altitude if altitudes and home_altitude is not None else 0.0


def retry_lacks_approach(mission: Mission, landing: int, firmware: Firmware) -> bool:
    """Whether a go-around may restart at a DO_LAND_START that leads straight to the landing."""
    commands = [item.command for item in mission]
    climbs_on = commands[landing + 1 : landing + 2] == [_CONTINUE_AND_CHANGE_ALT]
    if firmware is Firmware.ARDUPILOT and (climbs_on or _DO_GO_AROUND in commands):
        return False
    starts = (index for index, command in enumerate(commands) if command == DO_LAND_START)
    return any(next(_flown_from(mission, start), None) == landing for start in starts)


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


def _exit_radius(item: MissionItem, firmware: Firmware, parameter: float) -> float:
    """Of the circle whose tangent the next leg follows, positive clockwise; 0 for the centre."""
    ardupilot = firmware is Firmware.ARDUPILOT
    has_tangent = item.command in LOITERS and (ardupilot or item.command != _LOITER_TURNS)
    if not (has_tangent and item.params[3] > 0):
        return 0.0
    given = item.params[1 if item.command == LOITER_TO_ALT else 2]
    # 0, ±1 and NaN stand for the autopilot's own. ArduPlane stores none for a timed loiter.
    if abs(given) > 1 and not (ardupilot and item.command == _LOITER_TIME):
        return given
    radius = abs(parameter) if abs(parameter) > 1 else _DEFAULT_LOITER_RADIUS[firmware]
    return -radius if given < 0 or (ardupilot and parameter < 0) else radius


def _final_fix(point: GeoPoint, landing_point: GeoPoint, radius: float) -> GeoPoint | None:
    frame = LocalFrame(landing_point)
    east, north, _ = frame.position(point)
    distance = math.hypot(east, north)
    if not (_MIN_FINAL <= distance < math.inf and abs(radius) < distance):
        return None
    if not radius:
        return point
    # Seen from the landing point, a clockwise circle is left on its right-hand side.
    bearing = math.atan2(east, north) + math.asin(radius / distance)
    length = math.sqrt(distance**2 - radius**2)
    return frame.point(
        np.array([length * math.sin(bearing), length * math.cos(bearing), point.altitude])
    )
