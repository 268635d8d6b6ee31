"""The last check before a filter: no NaN or infinity, no impossible place or time."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from avionics.inputs import AutopilotEstimate, GpsFix, Input, LandingPlan, TerrainGrid
from avionics.records import PLAIN_TYPES, field_getter

FUTURE_TOLERANCE = 0.1  # s that clock alignment may err by
_HIGHEST = 1e5  # m either side of sea level
_FINEST, _COARSEST = 5.0, 1e3  # m between the elevations of a map
_PLACED = (GpsFix, AutopilotEstimate, LandingPlan, TerrainGrid)


def screen(now: float, inputs: Sequence[Input], dropped: Counter[str]) -> list[Input]:
    """The usable inputs. The rest are counted in `dropped`."""
    usable = []
    for item in inputs:
        if not _are_finite((item,)):
            dropped["inputs_not_finite"] += 1
        elif isinstance(item, _PLACED) and not _is_on_earth(item):
            dropped["inputs_off_the_earth"] += 1
        elif item.time > now + FUTURE_TOLERANCE:
            dropped["inputs_from_the_future"] += 1
        else:
            usable.append(item)
    return usable


def is_usable(now: float, item: Input) -> bool:
    return bool(screen(now, [item], Counter()))


def _are_finite(values: Iterable[Any]) -> bool:
    for value in values:
        if isinstance(value, float):
            if not math.isfinite(value):
                return False
        elif type(value) not in PLAIN_TYPES and not _are_finite(_parts(value)):
            return False
    return True


def _parts(value: Any) -> tuple[Any, ...]:
    if isinstance(value, tuple):
        return value
    kind: type = type(value)
    return field_getter(kind)(value) if hasattr(kind, "__dataclass_fields__") else ()


def _is_a_map(grid: TerrainGrid) -> bool:
    rows = grid.elevations
    is_a_table = len(rows) > 1 and len(rows[0]) > 1 and len(set(map(len, rows))) == 1
    placed = abs(grid.latitude_deg) <= 90 and abs(grid.longitude_deg) <= 360
    sized = _FINEST <= grid.spacing <= _COARSEST and 0 <= grid.sigma < _HIGHEST
    possible = all(abs(elevation or 0) < _HIGHEST for row in rows for elevation in row)
    return is_a_table and placed and sized and possible


def _is_on_earth(item: GpsFix | AutopilotEstimate | LandingPlan | TerrainGrid) -> bool:
    if isinstance(item, TerrainGrid):
        return _is_a_map(item)
    if isinstance(item, LandingPlan):
        points = [item.final_fix, item.landing_point]
    else:
        points = [item.position]
    return all(
        abs(p.latitude_deg) <= 90 and abs(p.longitude_deg) <= 360 and abs(p.altitude) < _HIGHEST
        for p in points
        if p
    )
