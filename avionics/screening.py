"""The last check before a filter: no NaN, no infinity, nothing from the future."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from avionics.inputs import Input

FUTURE_TOLERANCE = 0.1  # s that clock alignment may err by


def screen(now: float, inputs: Sequence[Input], dropped: Counter[str]) -> list[Input]:
    """The usable inputs. The rest are counted in `dropped`."""
    usable = []
    for item in inputs:
        if not _is_finite(item):
            dropped["inputs_not_finite"] += 1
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
