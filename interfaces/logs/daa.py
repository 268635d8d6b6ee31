"""DAIDALUS encounter files, .daa and .xyz: exact states of an own ship and its intruders."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from avionics.geodesy import GeoPoint, LocalFrame
from avionics.inputs import AutopilotEstimate, GpsFix, Input
from avionics.traffic.tracking.adsb import ExactReport
from avionics.units import parse_quantity
from interfaces.errors import InputError
from interfaces.logs.source import Source, decoded
from interfaces.mavlink.mission import Mission
from interfaces.mavlink.settings import LinkSettings
from interfaces.mavlink.vehicle import Vehicle

_MAX_SIZE = 1 << 26  # bytes; rows may come in any order, so the file is read whole
_LONGEST = 1e6  # s
_TITLE_LINES = 5  # that may stand above the column names
_ALERTERS = {1: "phase1", 2: "phase2", 3: "noncoop"}
_FLAT_ORIGIN = GeoPoint(0.0, -20.0, 0.0)  # of .xyz files; on the equator, where north stays north

_POSITIONS = (("lat", "lon", "alt"), ("sx", "sy", "sz"))
_VELOCITIES = (("trk", "gs", "vs"), ("vx", "vy", "vz"))
_DIMENSIONS = (
    dict.fromkeys(("lat", "lon", "trk"), "angle")
    | dict.fromkeys(("alt", "sx", "sy", "sz"), "length")
    | dict.fromkeys(("gs", "vs", "vx", "vy", "vz"), "speed")
    | {"time": "duration"}
)
_UNIT_SPELLINGS = {"knot": "kt", "knots": "kt", "kn": "kt", "kph": "km/h", "sec": "s"}
_SEPARATOR = re.compile(r"""[\s,;"]+""")

_Row = tuple[int, list[str]]  # a line's number and its fields


@dataclass(frozen=True, slots=True)
class _State:
    name: str
    time: float
    point: GeoPoint
    course: float
    speed: float
    climb: float
    alerter: str | None


class DaaReader:
    """The first aircraft named is the own ship. The others get addresses from 1, in order."""

    name = "DAIDALUS encounter"

    def __init__(self, source: Source, settings: LinkSettings, mission: Mission | None) -> None:
        self._source = source
        self._flat = LocalFrame(_FLAT_ORIGIN)
        self._own_name = ""
        self.vehicle = Vehicle()
        self.vehicle.no_plan = "an encounter file holds no landing"

    @staticmethod
    def recognises(head: bytes) -> bool:
        return _header(_rows(head)) is not None

    def __iter__(self) -> Iterator[tuple[float, Input]]:
        states = list(self._states())
        if not states:
            raise self._error("no row holds a usable state")
        if all(state.name != self._own_name for state in states):
            raise self._error(f"no row of the own ship, {self._own_name!r}, is usable")
        if max(state.time for state in states) - min(state.time for state in states) > _LONGEST:
            raise self._error(f"its times span more than {_LONGEST:.0e} s")
        order = [self._own_name, *(state.name for state in states)]
        names = {name: number for number, name in enumerate(dict.fromkeys(order))}
        for state in sorted(states, key=lambda each: (each.time, names[each.name])):
            for item in _inputs(state, names[state.name]):
                yield state.time, item

    def _error(self, cause: str) -> InputError:
        return InputError(f"cannot read {self._source.path}: {cause}")

    def _states(self) -> Iterator[_State]:
        content = self._source.head(_MAX_SIZE + 1)
        if len(content) > _MAX_SIZE:
            raise self._error(f"an encounter file may hold {_MAX_SIZE >> 20} MB at most")
        rows = _rows(content)
        columns = _header(rows) or []
        scales = self._scales(columns, next(rows, (0, [])))
        if any(column.endswith("_std") for column in columns):
            self._source.warn("the states are taken as exact; the _std columns are not used")
        for number, fields in rows:
            self._own_name = self._own_name or dict(zip(columns, fields, strict=False)).get(
                "name", ""
            )
            try:
                if len(fields) != len(columns):
                    raise ValueError(f"it has {len(fields)} fields for {len(columns)} columns")
                yield self._state(dict(zip(columns, fields, strict=True)), scales)
            except ValueError as error:
                self._source.counters["bad_rows"] += 1
                self._source.warn(f"line {number} is skipped: {error}")

    def _scales(self, columns: list[str], units_row: _Row) -> dict[str, float]:
        """The SI value of the unit of each column that is used."""
        used = ["time"]
        for choices in (_POSITIONS, _VELOCITIES):
            found = next((each for each in choices if set(each) <= set(columns)), None)
            if found is None:
                raise self._error(f"it needs the columns {' or '.join(map(' '.join, choices))}")
            used += found
        number, units = units_row
        if len(units) != len(columns) or not any(unit.startswith("[") for unit in units):
            raise self._error("the column names must be followed by a unit for each, such as [ft]")
        scales = {}
        for column in used:
            unit = units[columns.index(column)].strip("[]").lower()
            try:
                quantity = f"1 {_UNIT_SPELLINGS.get(unit, unit) or '?'}"
                scales[column] = parse_quantity(quantity, _DIMENSIONS[column])
            except ValueError as error:
                raise self._error(f"line {number}, column {column}: {error}") from error
        return scales

    def _state(self, row: dict[str, str], scales: dict[str, float]) -> _State:
        value = {column: _number(row, column) * scale for column, scale in scales.items()}
        if "lat" in value:
            point = GeoPoint(math.degrees(value["lat"]), math.degrees(value["lon"]), value["alt"])
        else:
            point = self._flat.point(np.array([value["sx"], value["sy"], value["sz"]]))
        if not (abs(point.latitude_deg) <= 90 and abs(point.longitude_deg) <= 180):
            raise ValueError("its position is not on the Earth")
        north = self._flat.convergence(point) if "sx" in value else 0.0
        if "trk" in value:
            course, speed, climb = value["trk"], value["gs"], value["vs"]
        else:
            course, speed = (
                math.atan2(value["vx"], value["vy"]),
                math.hypot(value["vx"], value["vy"]),
            )
            climb = value["vz"]
        index = _number(row, "alerter") if "alerter" in row else None
        if index is not None and index not in _ALERTERS:
            raise ValueError("its alerter must be 1, 2 or 3")
        alerter = None if index is None else _ALERTERS[int(index)]
        course = (course + north) % math.tau
        return _State(row["name"], value["time"], point, course, speed, climb, alerter)


def _rows(content: bytes) -> Iterator[_Row]:
    for number, line in enumerate(decoded(content).splitlines(), 1):
        fields = [field for field in _SEPARATOR.split(line) if field]
        if fields and not fields[0].startswith("#"):
            yield number, fields


def _header(rows: Iterator[_Row]) -> list[str] | None:
    for _, fields in islice(rows, _TITLE_LINES + 1):
        columns = [field.lower() for field in fields]
        if {"name", "time"} <= set(columns) and len(_DIMENSIONS.keys() & columns) > 2:
            return columns
    return None


def _number(row: dict[str, str], column: str) -> float:
    try:
        number = float(row[column].replace("−", "-"))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"its {column} is not a number")
    return number


def _inputs(state: _State, address: int) -> Iterator[Input]:
    point = state.point
    if address:
        yield ExactReport(
            time=state.time,
            icao=address,
            latitude_deg=point.latitude_deg,
            longitude_deg=point.longitude_deg,
            altitude=point.altitude,
            course=state.course,
            ground_speed=state.speed,
            climb_rate=state.climb,
            callsign=state.name,
            alerter=state.alerter,
        )
    else:
        east, north = state.speed * math.sin(state.course), state.speed * math.cos(state.course)
        yield GpsFix(state.time, point, (east, north))
        yield AutopilotEstimate(state.time, point, (east, north, state.climb))
