"""Learns how the IMU's board is tilted against the attitude that the autopilot reports."""

import math

from avionics.units import DEGREE, GRAVITY

_MOST = 15 * DEGREE  # ArduPilot allows 10°
_FIRST_TIME, _MEMORY = 2.0, 60.0  # s
_UNKNOWN = 5.0  # times the IMU's usual bias, that a tilt may let in
_LEVEL = 25 * DEGREE


class Trim:
    """A tilt lets gravity in along the body's axes, so its error turns with the aircraft.

    The horizontal filter estimates that error in east and north. It is moved here, bit by bit.
    """

    def __init__(self) -> None:
        self.roll = self.pitch = 0.0
        self._observed = _FIRST_TIME

    @property
    def doubt(self) -> float:
        """The sigma of the acceleration that is still let in, over that of the IMU's bias."""
        return _UNKNOWN * _FIRST_TIME / self._observed

    def take(
        self, correction: tuple[float, float], bank: float, heading: float, span: float
    ) -> float:
        """Take over a share of the correction to the IMU, east and north, and return that share."""
        if abs(bank) > _LEVEL:
            return 0.0
        self._observed = min(self._observed + span, _MEMORY)
        share, (east, north) = span / self._observed, correction
        sine, cosine = math.sin(heading), math.cos(heading)
        roll = self.roll + share * (east * cosine - north * sine) / GRAVITY
        pitch = self.pitch - share * (east * sine + north * cosine) / GRAVITY
        if max(abs(roll), abs(pitch)) > _MOST:
            return 0.0
        self.roll, self.pitch = roll, pitch
        return share
