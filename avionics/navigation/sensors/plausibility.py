"""Readings that no working sensor could give."""

import math

from avionics.geodesy import GeoPoint
from avionics.inputs import (
    AirData,
    AltimeterRange,
    Attitude,
    AutopilotEstimate,
    Barometer,
    GpsFix,
    Imu,
    Input,
)
from avionics.units import GRAVITY

_MAX_SPEED = 600.0  # m/s
_MAX_ALTITUDE = 30e3  # m
_MAX_FORCE = 50 * GRAVITY
_MAX_ANGLE = 100.0  # rad, and rad/s
_PRESSURES = (1e3, 12e4)  # Pa
_WORST_FIX = 100.0  # m; a receiver that claims no better is still searching
_MOVING = 2.0  # m/s, at which no position comes twice


def _is_on_earth(point: GeoPoint) -> bool:
    on_map = abs(point.latitude_deg) <= 90 and abs(point.longitude_deg) <= 360
    return on_map and abs(point.altitude) < _MAX_ALTITUDE


def _is_within(value: float | None, limit: float) -> bool:
    return value is None or 0 <= value < limit


def is_plausible(sample: Input) -> bool:
    """Every test is one that a NaN fails."""
    match sample:
        case Attitude():
            angles = (sample.roll, sample.pitch, sample.heading, *sample.angular_rate)
            return math.hypot(*angles) < _MAX_ANGLE
        case Imu():
            force, rate = math.hypot(*sample.specific_force), math.hypot(*sample.angular_rate)
            return force < _MAX_FORCE and rate < _MAX_ANGLE
        case AutopilotEstimate():
            return _is_on_earth(sample.position) and math.hypot(*sample.velocity) < _MAX_SPEED
        case AltimeterRange():
            ranges = (sample.range, sample.max_range)
            return sample.sensor in (0, 1) and all(_is_within(r, _MAX_ALTITUDE) for r in ranges)
        case AirData():
            return _is_within(sample.airspeed, _MAX_SPEED) and abs(sample.throttle or 0.0) < 2
        case Barometer():
            return _PRESSURES[0] < sample.pressure < _PRESSURES[1]
        case GpsFix():
            claims = (sample.horizontal_sigma, sample.vertical_sigma, sample.speed_sigma)
            return (
                _is_on_earth(sample.position)
                and sample.receiver in (0, 1)
                and _is_within(sample.horizontal_sigma, _WORST_FIX)
                and math.isfinite(sample.clock_offset or 0.0)
                and math.hypot(*sample.velocity or ()) < _MAX_SPEED
                and all(_is_within(claim, 1e9) for claim in claims)
            )
    return True


class PositionStream:
    """A stamp that advances does not prove fresh data: a moving position must change too."""

    def __init__(self) -> None:
        self.newest = -math.inf
        self._position: GeoPoint | None = None

    def add(self, time: float, position: GeoPoint, speed: float) -> bool:
        """False for a repeated position."""
        if position == self._position and (speed > _MOVING or time == self.newest):
            return False
        if time > self.newest:
            self.newest, self._position = time, position
        return True
