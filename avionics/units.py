"""Units, and quantities as pilots type them: "450 ft", "15 kt", "0.05deg"."""

import math
import re

FOOT = 0.3048
NAUTICAL_MILE = 1852.0
HOUR = 3600.0
KNOT = NAUTICAL_MILE / HOUR
DEGREE = math.pi / 180
GRAVITY = 9.80665

_UNITS: dict[str, dict[str, float]] = {
    "length": {
        "m": 1,
        "cm": 0.01,
        "km": 1000,
        "ft": FOOT,
        "NM": NAUTICAL_MILE,
        "nmi": NAUTICAL_MILE,
    },
    "speed": {
        "m/s": 1,
        "km/h": 1000 / HOUR,
        "kt": KNOT,
        "kts": KNOT,
        "ft/s": FOOT,
        "ft/min": FOOT / 60,
        "fpm": FOOT / 60,
    },
    "acceleration": {"m/s2": 1, "m/s^2": 1, "m/s²": 1, "ft/s2": FOOT, "kt/s": KNOT, "g": GRAVITY},
    "angle": {"rad": 1, "mrad": 1e-3, "deg": DEGREE, "°": DEGREE},
    "angular rate": {"rad/s": 1, "deg/s": DEGREE, "°/s": DEGREE},
    "duration": {"s": 1, "ms": 1e-3, "min": 60, "h": HOUR},
    "rate": {"Hz": 1, "/s": 1, "/min": 1 / 60, "/h": 1 / HOUR},
}

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s,.].*)?")


def parse_quantity(text: str, dimension: str) -> float:
    """The SI value of `text`. A bare number is SI already."""
    units = _UNITS[dimension]
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    if match is None or not math.isfinite(float(match[1])):
        raise ValueError(f"{text!r} is not a number with a unit, such as '1.5 {next(iter(units))}'")
    if match[2] is None:
        return float(match[1])
    for unit, factor in units.items():
        if unit.lower() == match[2].lower():
            return float(match[1]) * factor
    raise ValueError(f"{match[2]!r} is not a unit of {dimension}; use {', '.join(units)}")
