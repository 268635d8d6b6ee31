"""The final that ArduPlane's AUTOLAND mode makes for itself: to home, along the take-off."""

import math
import re

import numpy as np

from avionics.geodesy import GeoPoint, LocalFrame
from interfaces.mavlink.installation import Installation
from interfaces.mavlink.mission import NoApproachError

_DIRECTION = re.compile(r"Autoland direction= ?(\d{1,3})\b")
_DEFAULT_HEIGHT, _DEFAULT_LENGTH = 55.0, 400.0  # m


def announced_course(text: str) -> float | None:
    """The course that a status text gives. It is said once, at take-off, and rounded down."""
    match = _DIRECTION.match(text)
    return math.radians(int(match[1]) + 0.5) if match else None


def autoland_approach(
    home: GeoPoint | None, course: float | None, installation: Installation
) -> tuple[GeoPoint, GeoPoint]:
    """Where the final begins, and the landing point."""
    if home is None:
        raise NoApproachError("AUTOLAND's home is unknown")
    if course is None:
        raise NoApproachError("AUTOLAND's course is unknown")
    length = installation.get("AUTOLAND_WP_DIST", _DEFAULT_LENGTH)
    altitude = home.altitude + installation.get("AUTOLAND_WP_ALT", _DEFAULT_HEIGHT)
    start = np.array([-length * math.sin(course), -length * math.cos(course), altitude])
    return LocalFrame(home).point(start), home
