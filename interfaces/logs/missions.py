"""Mission files: Mission Planner's .waypoints and QGroundControl's .plan, known by content."""

import json
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from interfaces.errors import InputError
from interfaces.logs.source import Source, decoded
from interfaces.mavlink.mission import (
    DO_JUMP,
    DO_LAND_START,
    LAND,
    LOITER_TO_ALT,
    VTOL_LAND,
    WAYPOINT,
    MissionItem,
)

_MAX_SIZE = 1 << 24
_HEADER = re.compile(r"QGC\s+WPL\s+(110|120)", re.IGNORECASE)
_COLUMNS = ("index", "current", "frame", "command", "param1", "param2", "param3", "param4",
            "latitude", "longitude", "altitude", "autocontinue")  # fmt: skip
_FRAMES = (0, 2, 3, 5, 6, 10, 11)
_PLACES = (WAYPOINT, LAND, LOITER_TO_ALT)
_PATTERNS = {"fwlandingpattern": LAND, "vtollandingpattern": VTOL_LAND}
# What a landing pattern's options add before its approach. They shift the items' numbers.
_PATTERN_OPTIONS = {
    "useDoChangeSpeed": (178,),
    "stopTakingPhotos": (206, 2001),
    "stopVideoPhotos": (2501,),
}
_KIND_NAMES = {list: "a list", dict: "an object", str: "text", bool: "true or false"}


def read_mission(path: str | Path) -> list[MissionItem]:
    """The items of a mission file. Item 0 is home, whichever autopilot the file is for."""
    content = Source(Path(path)).head(_MAX_SIZE + 1)
    text = decoded(content)
    try:
        if len(content) > _MAX_SIZE:
            raise ValueError("it is too large to be a mission")
        items = _plan(text) if text.lstrip().startswith("{") else _waypoints(text)
        if len(items) < 2:
            raise ValueError("it holds no mission items")
    except (ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from error
    return items


def _item(command: float, frame: float, params: list[float]) -> MissionItem:
    latitude, longitude, altitude = params[4:]
    if not (0 <= command <= 0xFFFF and command == int(command)):
        raise ValueError(f"command {command:g} is not a MAVLink command number")
    if command in _PLACES:
        if frame not in _FRAMES:
            raise ValueError(
                f"frame {frame:g} is not a global one; 3 is above home, 0 above the sea"
            )
        if abs(latitude) > 90 or abs(longitude) > 180:
            raise ValueError(
                f"latitude {latitude:g}, longitude {longitude:g} is not on Earth; "
                "give degrees, latitude first"
            )
        if abs(altitude) > 1e5:
            raise ValueError(f"altitude {altitude:g} is impossible; give metres")
    known_frame = int(frame) if frame in _FRAMES else 0
    return MissionItem(int(command), known_frame, latitude, longitude, altitude, tuple(params[:4]))


def _waypoints(text: str) -> list[MissionItem]:
    rows = [
        (number, row)
        for number, line in enumerate(text.splitlines(), 1)
        if (row := line.partition("#")[0].strip())
    ]
    header = _HEADER.fullmatch(rows[0][1]) if rows else None
    if header is None:
        raise ValueError(
            "not a mission: a .waypoints file begins 'QGC WPL 110', and a .plan is JSON"
        )
    items: list[MissionItem] = []
    for number, row in rows[1:]:
        try:
            values = _row(row.split())
            if values[0] != len(items):
                raise ValueError(
                    f"index {values[0]:g} should be {len(items)}; number the items from 0"
                )
            items.append(_item(values[3], values[2], values[4:11]))
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from error
    if header[1] == "110":
        return items
    return [MissionItem(WAYPOINT), *(item.renumbered(+1) for item in items)]  # 120 has no home


def _row(cells: list[str]) -> list[float]:
    if len(cells) != len(_COLUMNS):
        raise ValueError(
            f"expected {len(_COLUMNS)} columns between tabs or spaces, not {len(cells)}"
        )
    values = []
    for column, cell in zip(_COLUMNS, cells, strict=True):
        try:
            values.append(float(cell.replace("−", "-")))
        except ValueError:
            raise ValueError(f"{column} {cell!r} is not a number such as -35.36") from None
    return values


def _plan(text: str) -> list[MissionItem]:
    try:
        plan = json.loads(text, object_pairs_hook=lambda pairs: {k.lower(): v for k, v in pairs})
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: not valid JSON: {error.msg}") from error
    mission = _get(plan, "mission", dict)
    home = (
        _numbers(mission, "plannedHomePosition", 3)
        if "plannedhomeposition" in mission
        else [0.0] * 3
    )
    items = [_item(WAYPOINT, 0, [0.0] * 4 + home)]
    jump_ids: dict[float, int] = {}
    for number, entry in enumerate(_get(mission, "items", list), 1):
        try:
            for source, item in _expanded(entry):
                if "dojumpid" in source:
                    jump_ids.setdefault(_number(source["dojumpid"], "doJumpId"), len(items))
                items.append(item)
        except ValueError as error:
            raise ValueError(f"item {number}: {error}") from error
    return [
        replace(item, params=(jump_ids.get(item.params[0], item.params[0]), *item.params[1:]))
        if item.command == DO_JUMP
        else item
        for item in items
    ]


def _expanded(entry: Any) -> list[tuple[dict[str, Any], MissionItem]]:
    """The items that QGroundControl uploads for an entry, each with the object it came from."""
    form = _get(entry, "type", str)
    if form.lower() == "simpleitem":
        return [(entry, _simple(entry))]
    if form.lower() != "complexitem":
        raise ValueError(f"'type' must be SimpleItem or ComplexItem, not {form!r:.40}")
    kind = _get(entry, "complexItemType", str)
    if kind.lower() in _PATTERNS:
        return [({}, item) for item in _landing_pattern(entry, _PATTERNS[kind.lower()])]
    if "transectstylecomplexitem" not in entry:
        raise ValueError(f"a {kind} does not store its items; export the plan as .waypoints")
    survey = _get(_get(entry, "TransectStyleComplexItem", dict), "Items", list)
    return [(simple, _simple(simple)) for simple in survey]


def _simple(entry: Any) -> MissionItem:
    if len(_get(entry, "params", list)) == 4:  # the first version of the format
        params = _numbers(entry, "params", 4) + _numbers(entry, "coordinate", 3)
    else:
        params = _numbers(entry, "params", 7)
    command, frame = (_number(_get(entry, key), key) for key in ("command", "frame"))
    return _item(command, frame, params)


def _landing_pattern(entry: dict[str, Any], landing: int) -> list[MissionItem]:
    old = "loitercoordinate" in entry
    approach = _numbers(entry, "loiterCoordinate" if old else "landingApproachCoordinate", 3)
    relative = "landaltituderelative" in entry
    frame = (
        3
        if _get(entry, "landAltitudeRelative" if relative else "altitudesAreRelative", bool)
        else 0
    )
    items = [MissionItem(DO_LAND_START)]
    for option, commands in _PATTERN_OPTIONS.items():
        items += [MissionItem(command) for command in commands if entry.get(option.lower())]
    if entry.get("useloitertoalt", True):
        radius = _number(_get(entry, "loiterRadius"), "loiterRadius")
        radius *= 1 if _get(entry, "loiterClockwise", bool) else -1
        items.append(_item(LOITER_TO_ALT, frame, [1.0, radius, 0.0, 1.0, *approach]))
    else:
        items.append(_item(WAYPOINT, frame, [0.0] * 4 + approach))
    return [*items, _item(landing, frame, [0.0] * 4 + _numbers(entry, "landCoordinate", 3))]


def _get(entry: Any, key: str, kind: type = object) -> Any:
    if not isinstance(entry, dict) or key.lower() not in entry:
        raise ValueError(f"{key!r} is missing; save the plan again from QGroundControl")
    if not isinstance(value := entry[key.lower()], kind):
        raise ValueError(f"{key!r} must be {_KIND_NAMES[kind]}")
    return value


def _numbers(entry: Any, key: str, count: int) -> list[float]:
    values = _get(entry, key, list)
    if len(values) != count:
        raise ValueError(f"{key!r} must hold {count} numbers, not {len(values)}")
    return [math.nan if value is None else _number(value, key) for value in values]


def _number(value: Any, key: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{key!r} must be numeric, not {value!r:.40}")
    return float(value)
