"""A mission's items, as legs over flat ground."""

import math
from dataclasses import dataclass

import numpy as np
from pyproj import Proj

from avionics.arrays import Floats
from avionics.geodesy import GeoPoint
from avionics.ground import GroundSettings
from hil.studies.ground.sequence import item_order
from interfaces.errors import InputError
from interfaces.mavlink.mission import (
    LAND,
    LOITER_TO_ALT,
    SCRIPT_TIME,
    WAYPOINT,
    Mission,
    MissionItem,
)
from interfaces.population.places import local_map

VERTICAL_SPEED = 2.5  # m/s, in a hover or a spiral

_LOITER_FOR_EVER, _LOITER_TURNS, _LOITER_TIME, _RETURN, _TAKEOFF = 17, 18, 19, 20, 22
_SPLINE, _VTOL_TAKEOFF, _VTOL_LAND, _LAST_NAVIGATION, _CHANGE_SPEED = 82, 84, 85, 95, 178
_LOITERS = (_LOITER_FOR_EVER, _LOITER_TURNS, _LOITER_TIME, LOITER_TO_ALT)
_TAKEOFFS, _LANDINGS = (_TAKEOFF, _VTOL_TAKEOFF), (LAND, _VTOL_LAND)
_PLACES = (WAYPOINT, _SPLINE, *_LOITERS, *_TAKEOFFS, *_LANDINGS)
_ABOVE_SEA = (0, 5)
_DEFAULT_SPEED = -2  # as DO_CHANGE_SPEED's value
_LOITER_RADIUS, _LOITER_SIDES = 80.0, 24
_CLIMB_OUT = 0.18  # the gradient of a take-off that names no place
_FURTHEST, _HIGHEST, _LONGEST_LOITER = 1e6, 12e3, 1e6  # m, m, and turns or seconds


@dataclass(frozen=True, slots=True)
class Leg:
    name: str
    points: Floats  # east, north and height
    airspeed: float
    laps: float = 1.0
    duration: float | None = None  # which then sets the laps


@dataclass(frozen=True, slots=True)
class Plan:
    home: GeoPoint
    map: Proj
    legs: list[Leg]
    notes: list[str]


def plan_of(mission: Mission, settings: GroundSettings) -> Plan:
    """Raises InputError, without the file's name."""
    walk = _Walk(mission, settings)
    for index in item_order(mission, walk.notes):
        if not walk.run(index):
            break
    if not walk.legs:
        raise InputError("it flies nowhere")
    return Plan(walk.home, walk.map, walk.legs, list(dict.fromkeys(walk.notes)))


class _Walk:
    def __init__(self, mission: Mission, settings: GroundSettings) -> None:
        self._mission, self._settings = mission, settings
        placed = (item for item in mission[1:] if item.command in _PLACES and item.has_position)
        origin = mission[0] if mission[0].has_position else next(placed, None)
        if origin is None:
            raise InputError("none of its items has a position")
        self._elevation = settings.elevation
        if self._elevation is None and origin is mission[0]:
            self._elevation = origin.altitude
        self.home = GeoPoint(origin.latitude_deg, origin.longitude_deg, self._elevation or 0.0)
        self.map = local_map(origin.latitude_deg, origin.longitude_deg)
        self.legs: list[Leg] = []
        self.notes: list[str] = []
        self._here: Floats = np.zeros(3)
        self._last = 0  # the last item flown to; 0 before any
        self._airspeed = settings.cruise_speed

    def run(self, index: int) -> bool:
        """False when the flight is over."""
        command = self._mission[index].command
        if command in _TAKEOFFS:
            self._take_off(index)
        elif command in _LANDINGS:
            return self._land(index)
        elif command in _LOITERS:
            return self._loiter(index)
        elif command == _RETURN:
            self._go(f"return at {index}", np.array([0, 0, self._here[2]]))
            self.notes.append(f"Item {index} returns to launch. The study ends above home.")
            return False
        elif command in _PLACES:
            self._arrive(index, self._place(index))
        elif command == _CHANGE_SPEED:
            self._change_speed(self._mission[index])
        elif command == SCRIPT_TIME:
            raise InputError(
                f"item {index} (NAV_SCRIPT_TIME) flies a path that the mission does not hold; "
                "put waypoints that cover that path in its place"
            )
        elif command < _LAST_NAVIGATION:
            self.notes.append(f"Item {index} (command {command}) is not modelled, and is skipped.")
        return True

    def _go(self, name: str, to: Floats) -> None:
        if math.dist(self._here, to) > 0.01:
            self.legs.append(Leg(name, np.array([self._here, to]), self._airspeed))
        self._here = to

    def _arrive(self, index: int, place: Floats) -> None:
        """A mission with no take-off begins at its first place."""
        if self._last:
            self._go(f"{self._last} → {index}", place)
        self._here, self._last = place, index

    def _take_off(self, index: int) -> None:
        item, name, place = self._mission[index], f"take-off {index}", self._place(index)
        rise = place[2] - self._here[2]
        if item.command == _VTOL_TAKEOFF:
            self._go(name, np.array([*self._here[:2], place[2]]))
        elif math.dist(place[:2], self._here[:2]) < rise:  # it names no place, or the runway
            towards = self._next_place(index) - self._here[:2]
            if (distance := math.hypot(*towards)) > 0:
                place[:2] = self._here[:2] + towards * min(rise / _CLIMB_OUT / distance, 1)
        self._go(name, place)
        self._last = index

    def _land(self, index: int) -> bool:
        """The flight goes on only if a take-off comes next."""
        place, name = self._position(index), f"landing {index}"
        if self._mission[index].command == _VTOL_LAND:
            self._arrive(index, np.array([*place, self._here[2]]))
        self._go(name, np.array([*place, 0.0]))
        self._last = index
        later = (item.command for item in self._mission[index + 1 :] if item.command in _PLACES)
        return next(later, None) in _TAKEOFFS

    def _loiter(self, index: int) -> bool:
        item, centre = self._mission[index], self._place(index)
        spirals = item.command == LOITER_TO_ALT
        given = item.params[1 if spirals else 2]
        radius = abs(given) if 1 < abs(given) < _FURTHEST else _LOITER_RADIUS
        entry = math.atan2(*(self._here - centre)[:2])
        shares = np.linspace(0, 1, _LOITER_SIDES + 1)
        bearings = entry + shares * (-math.tau if given < 0 else math.tau)
        first = self._here[2] if spirals and self._last else centre[2]
        circle = centre + radius * np.column_stack([np.sin(bearings), np.cos(bearings), 0 * shares])
        circle[:, 2] = first + shares * (centre[2] - first)
        self._arrive(index, circle[0])

        amount = abs(item.params[0]) if math.isfinite(item.params[0]) else 0.0
        if item.command in (_LOITER_TURNS, _LOITER_TIME) and amount > _LONGEST_LOITER:
            raise InputError(f"item {index} loiters for {amount:g} turns or seconds")
        durations = {_LOITER_TIME: amount, LOITER_TO_ALT: abs(centre[2] - first) / VERTICAL_SPEED}
        laps = amount if item.command == _LOITER_TURNS else 1.0
        if laps and (duration := durations.get(item.command)) != 0:
            self.legs.append(Leg(f"loiter {index}", circle, self._airspeed, laps, duration))
        self._here = centre
        if item.command == _LOITER_FOR_EVER:
            self.notes.append(f"Item {index} loiters for ever. The study ends after one turn.")
        return item.command != _LOITER_FOR_EVER

    def _change_speed(self, item: MissionItem) -> None:
        kind, speed = item.params[:2]
        if speed == _DEFAULT_SPEED:
            self._airspeed = self._settings.cruise_speed
        elif kind == 0 and speed > 0:  # an airspeed, which the autopilot keeps within its limits
            self._airspeed = min(max(speed, self._settings.stall_speed), self._settings.max_speed)

    def _next_place(self, index: int) -> Floats:
        for later, item in enumerate(self._mission[index + 1 :], index + 1):
            if item.command in _PLACES and item.has_position:
                return self._position(later)
        return self._here[:2]

    def _place(self, index: int) -> Floats:
        return np.array([*self._position(index), self._height(index)])

    def _position(self, index: int) -> Floats:
        """An item without one stays where the aircraft is."""
        item = self._mission[index]
        latitude, longitude = item.latitude_deg, item.longitude_deg
        if math.isnan(latitude + longitude) or latitude == longitude == 0:
            return self._here[:2]
        position = np.array(self.map(longitude, latitude))
        if not math.hypot(*position) < _FURTHEST:
            raise InputError(f"item {index} is over 1,000 km from home; check its position")
        return position

    def _height(self, index: int) -> float:
        item = self._mission[index]
        height = item.altitude
        if math.isnan(height) or height == 0:  # both autopilots' way to keep the altitude
            return float(self._here[2])
        if item.frame in _ABOVE_SEA:
            if self._elevation is None:
                raise InputError(
                    f"item {index} is above sea level, and there is no home; give --elevation"
                )
            height -= self._elevation
            self.notes.append(
                f"The ground is taken as flat, {self._elevation:.0f} m above the sea."
            )
        if not abs(height) < _HIGHEST:
            raise InputError(f"item {index} is {height:,.0f} m above the ground; give metres")
        if height < 0:
            self.notes.append(
                f"Item {index} is {-height:.0f} m below the ground: it is raised to it."
            )
        return max(height, 0.0)
