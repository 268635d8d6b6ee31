"""The last check before a filter: no NaN or infinity, no impossible place or time."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from avionics.inputs import AutopilotEstimate, GpsFix, Input, LandingPlan

FUTURE_TOLERANCE = 0.1  # s that clock alignment may err by
_HIGHEST = 1e5  # m either side of sea level


def screen(now: float, inputs: Sequence[Input], dropped: Counter[str]) -> list[Input]:
    """The usable inputs. The rest are counted in `dropped`."""
    usable = []
    for item in inputs:
        if not _is_finite(item):
            dropped["inputs_not_finite"] += 1
        elif not _is_on_earth(item):
            dropped["inputs_off_the_earth"] += 1
        elif item.time > now + FUTURE_TOLERANCE:
            dropped["inputs_from_the_future"] += 1
        else:
            usable.append(item)
    return usable


def _is_finite(value: Any) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    if isinstance(value, tuple):
        return all(map(_is_finite, value))
    fields = getattr(value, "__dataclass_fields__", ())
    return all(_is_finite(getattr(value, name)) for name in fields)


def _is_on_earth(item: Input) -> bool:
    if isinstance(item, LandingPlan):
        points = [point for point in (item.final_fix, item.landing_point) if point]
    else:
        points = [item.position] if isinstance(item, GpsFix | AutopilotEstimate) else []
    return all(
        abs(p.latitude_deg) <= 90 and abs(p.longitude_deg) <= 360 and abs(p.altitude) < _HIGHEST
        for p in points
    )
