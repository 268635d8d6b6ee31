"""The autopilot's sensor messages, as inputs."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

from avionics.geodesy import GeoPoint
from avionics.inputs import (
    AltimeterRange,
    Attitude,
    AutopilotEstimate,
    Barometer,
    FlightPhase,
    GpsFix,
    Imu,
    Input,
)
from avionics.units import GRAVITY
from interfaces.mavlink.air_data import AirDataDecoder
from interfaces.mavlink.messages import dialect
from interfaces.mavlink.rangefinders import HeldReading, Rangefinders
from interfaces.mavlink.vehicle import Vehicle

_HIGHEST_GEOID = 120.0  # m either side of the ellipsoid
DOWNWARD = dialect.MAV_SENSOR_ROTATION_PITCH_270
UNKNOWN_16 = 0xFFFF
PRESSURE_UPDATED = 1 << 9  # in HIGHRES_IMU.fields_updated

_INVALID_SIGNAL = 1
_MAX_HECTOPASCALS = 2000  # some PX4 versions send pascals instead
_MIN_PRESSURE = 1000.0  # Pa; less is an empty field
_PREFERENCE = 2.0  # s for which a better message displaces a poorer one for the same sensor


class InvalidValueError(Exception):
    """A field holds what no sensor could measure."""


def finite(*values: float) -> None:
    if not math.isfinite(sum(values)):
        raise InvalidValueError


def geoid_height(position: GeoPoint, above_ellipsoid: float) -> float | None:
    """From a receiver's two altitudes. One that does not know the second gives zero."""
    height = above_ellipsoid - position.altitude
    return height if above_ellipsoid and abs(height) <= _HIGHEST_GEOID else None


def geo_point(latitude_deg: float, longitude_deg: float, altitude: float) -> GeoPoint:
    if not (abs(latitude_deg) <= 90 and abs(longitude_deg) <= 180 and math.isfinite(altitude)):
        raise InvalidValueError
    return GeoPoint(latitude_deg, longitude_deg, altitude)


def ground_velocity(speed: float, course_deg: float) -> tuple[float, float]:
    finite(speed, course_deg)
    course = math.radians(course_deg)
    return speed * math.sin(course), speed * math.cos(course)


class SensorDecoder:
    def __init__(self, counters: Counter[str], vehicle: Vehicle) -> None:
        self._vehicle, installation = vehicle, vehicle.installation
        self._counters = counters
        self._rangefinders = Rangefinders(installation)
        self._held: defaultdict[int, HeldReading] = defaultdict(HeldReading)
        self._height = math.nan  # above home
        self._installation = installation
        self._estimator_has_position = True
        self._last_highres_imu = self._last_highres_pressure = -math.inf
        self._has_distance_sensor = False
        self._last_range: float | None = None
        air = self.air = AirDataDecoder(installation)
        self.decoders: dict[str, Callable[[float, Any], list[Input]]] = {
            "AIRSPEED": air.pitot_status,
            "ATTITUDE": self._attitude,
            "DISTANCE_SENSOR": self._distance_sensor,
            "EKF_STATUS_REPORT": self._estimator_status,
            "GLOBAL_POSITION_INT": self._estimate,
            "GPS_RAW_INT": self._gps,
            "GPS2_RAW": partial(self._gps, receiver=1),
            "HIGHRES_IMU": self._highres_imu,
            "RANGEFINDER": self._rangefinder,
            "RAW_IMU": self._raw_imu,
            "SCALED_PRESSURE": self._scaled_pressure,
            "SYS_STATUS": air.system_status,
            "VFR_HUD": air.air_data,
        }

    def _gps(self, time: float, m: Any, receiver: int = 0) -> list[Input]:
        if m.fix_type < dialect.GPS_FIX_TYPE_3D_FIX or m.lat == m.lon == 0:
            self._counters["gps_without_fix"] += 1
            return []
        moving = UNKNOWN_16 not in (m.vel, m.cog)
        position = geo_point(m.lat / 1e7, m.lon / 1e7, m.alt / 1000)
        fix = GpsFix(
            time,
            position,
            ground_velocity(m.vel / 100, m.cog / 100) if moving else None,
            horizontal_sigma=m.h_acc / 1000 or None,
            vertical_sigma=m.v_acc / 1000 or None,
            speed_sigma=m.vel_acc / 1000 or None,
            receiver=receiver,
            geoid_height=geoid_height(position, m.alt_ellipsoid / 1000),
        )
        return [fix]

    def _estimator_status(self, time: float, m: Any) -> list[Input]:
        self._estimator_has_position = bool(m.flags & dialect.EKF_POS_HORIZ_ABS)
        return []

    def _estimate(self, time: float, m: Any) -> list[Input]:
        # With no estimate, ArduPlane repeats its last position at zero velocity. With only its
        # EKF down it steers on a fall-back, and that estimate is the one that matters.
        repeated = not self._estimator_has_position and m.vx == m.vy == m.vz == 0
        if repeated or m.lat == m.lon == 0:
            return []
        position = geo_point(m.lat / 1e7, m.lon / 1e7, m.alt / 1000)
        self._height = m.relative_alt / 1000
        return [AutopilotEstimate(time, position, (m.vy / 100, m.vx / 100, -m.vz / 100))]

    def _attitude(self, time: float, m: Any) -> list[Input]:
        rates = (m.rollspeed, m.pitchspeed, m.yawspeed)
        finite(m.roll, m.pitch, m.yaw, *rates)
        return [Attitude(time, m.roll, m.pitch + self._installation.pitch_trim, m.yaw, rates)]

    def _raw_imu(self, time: float, m: Any) -> list[Input]:
        if m.id != 0 or abs(time - self._last_highres_imu) < _PREFERENCE:
            return []
        milli_g = GRAVITY / 1000
        force = (m.xacc * milli_g, m.yacc * milli_g, m.zacc * milli_g)
        rates = (m.xgyro / 1000, m.ygyro / 1000, m.zgyro / 1000)
        return [Imu(time, *map(self._installation.in_body_axes, (force, rates)))]

    def _highres_imu(self, time: float, m: Any) -> list[Input]:
        if m.id != 0:
            return []
        force, rates = (m.xacc, m.yacc, m.zacc), (m.xgyro, m.ygyro, m.zgyro)
        finite(*force, *rates)
        self._last_highres_imu = time
        inputs: list[Input] = [Imu(time, *map(self._installation.in_body_axes, (force, rates)))]
        if m.fields_updated & PRESSURE_UPDATED and (pressure := barometer(time, m.abs_pressure)):
            self._last_highres_pressure = time
            inputs += pressure
        return inputs

    def _scaled_pressure(self, time: float, m: Any) -> list[Input]:
        displaced = abs(time - self._last_highres_pressure) < _PREFERENCE
        return [] if displaced else barometer(time, m.press_abs)

    def _distance_sensor(self, time: float, m: Any) -> list[Input]:
        self._has_distance_sensor |= m.orientation == DOWNWARD
        if m.orientation != DOWNWARD:
            return []
        # Out of range, drivers send 0, the limit, a metre past it or the true distance.
        in_range = max(m.min_distance, 1) <= m.current_distance < m.max_distance
        distance, limit = m.current_distance / 100, m.max_distance / 100
        landing = self._vehicle.phase(time) is FlightPhase.LANDING
        held = self._held[m.id].is_held(distance, limit, self._height, landing=landing)
        valid = in_range and m.signal_quality != _INVALID_SIGNAL and not held
        return self._rangefinders.reading(time, m.id, distance if valid else None, limit)

    def _rangefinder(self, time: float, m: Any) -> list[Input]:
        """Older firmware's message has no limits or health, and holds its value out of range."""
        if self._has_distance_sensor:
            return []
        valid = 0 < m.distance < math.inf and m.distance != self._last_range
        self._last_range = m.distance
        distance = max(m.distance - self._installation.ground_clearance(0), 0.0)
        return [AltimeterRange(time, distance if valid else None)]


def barometer(time: float, pressure: float) -> list[Input]:
    pascals = pressure * 100 if pressure < _MAX_HECTOPASCALS else pressure
    return [Barometer(time, pascals)] if _MIN_PRESSURE < pascals < math.inf else []
