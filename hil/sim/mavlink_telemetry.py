"""Inputs as the MAVLink messages in which ArduPlane and PX4 send them."""

import math
from collections.abc import Iterator
from typing import Any

from avionics.geodesy import GeoPoint, wrap_angle
from avionics.inputs import (
    AdsbReport,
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
from interfaces.mavlink.adsb import adsb_fields
from interfaces.mavlink.messages import dialect, saturated
from interfaces.mavlink.sensors import DOWNWARD, PRESSURE_UPDATED, UNKNOWN_16

_PX4_ADSB_FLAGS = 0x3F
_PX4_OUT_OF_RANGE = 65534
_DEFAULT_RANGE = 40.0  # m

Fields = dict[str, Any]


class TelemetryEncoder:
    def __init__(self, *, px4: bool) -> None:
        self.boot_time = 0.0
        self.home_altitude = 0.0
        self.position: GeoPoint | None = None  # the autopilot's own
        self._px4 = px4
        self._air: AirData | None = None
        self._can_reverse = False
        self._pressure: float | None = None  # PX4 sends it with the next IMU sample

    def messages(self, now: float, item: Input) -> Iterator[tuple[str, Fields]]:
        microseconds = max(round((item.time - self.boot_time) * 1e6), 1)
        usec, ms = {"time_usec": microseconds}, {"time_boot_ms": microseconds // 1000}
        match item:
            case GpsFix():
                yield "GPS2_RAW" if item.receiver else "GPS_RAW_INT", usec | _gps(item)
            case AutopilotEstimate():
                self.position = item.position
                yield "GLOBAL_POSITION_INT", ms | self._estimate(item)
            case Attitude():
                rates = _named("rollspeed pitchspeed yawspeed", item.angular_rate)
                angles = {"roll": item.roll, "pitch": item.pitch, "yaw": wrap_angle(item.heading)}
                yield "ATTITUDE", ms | angles | rates
            case Imu() if self._px4:
                yield "HIGHRES_IMU", usec | self._highres_imu(item)
            case Imu():
                force = [saturated(axis / GRAVITY * 1000) for axis in item.specific_force]
                turn = [saturated(axis * 1000) for axis in item.angular_rate]
                yield "RAW_IMU", usec | _named("xacc yacc zacc xgyro ygyro zgyro", force + turn)
            case Barometer() if self._px4:
                self._pressure = item.pressure
            case Barometer():
                yield "SCALED_PRESSURE", ms | {"press_abs": item.pressure / 100}
            case AltimeterRange():
                yield "DISTANCE_SENSOR", ms | self._distance(item)
            case AirData():
                self._air = item
                self._can_reverse |= (item.throttle or 0) < 0
                unknown = math.nan if self._px4 else 0.0
                airspeed = unknown if item.airspeed is None else item.airspeed
                yield (
                    "VFR_HUD",
                    {"airspeed": airspeed, "throttle": round(abs(item.throttle or 0) * 100)},
                )
            case AdsbReport():
                fields = adsb_fields(now, item)
                fields["flags"] &= _PX4_ADSB_FLAGS if self._px4 else UNKNOWN_16
                yield "ADSB_VEHICLE", fields

    def system_status(self) -> Fields | None:
        """SYS_STATUS, as far as it concerns the last air data."""
        if self._air is None:
            return None
        pitot = (
            0 if self._air.airspeed is None else dialect.MAV_SYS_STATUS_SENSOR_DIFFERENTIAL_PRESSURE
        )
        reverse = dialect.MAV_SYS_STATUS_REVERSE_MOTOR * (self._can_reverse and not self._px4)
        active = pitot | (reverse if (self._air.throttle or 0) < 0 else 0)
        return {
            "onboard_control_sensors_present": pitot | reverse,
            "onboard_control_sensors_enabled": active,
            "onboard_control_sensors_health": active,
        }

    def _estimate(self, estimate: AutopilotEstimate) -> Fields:
        east, north, up = estimate.velocity
        point = estimate.position
        return {
            "lat": round(point.latitude_deg * 1e7),
            "lon": round(point.longitude_deg * 1e7),
            "alt": round(point.altitude * 1000),
            "relative_alt": round((point.altitude - self.home_altitude) * 1000),
            **_named("vx vy vz", [saturated(speed * 100) for speed in (north, east, -up)]),
        }

    def _highres_imu(self, imu: Imu) -> Fields:
        fields = _named(
            "xacc yacc zacc xgyro ygyro zgyro", [*imu.specific_force, *imu.angular_rate]
        )
        if self._pressure is not None:
            fields |= {"abs_pressure": self._pressure / 100, "fields_updated": PRESSURE_UPDATED}
        return fields

    def pressure_sent(self) -> None:
        self._pressure = None

    def _distance(self, reading: AltimeterRange) -> Fields:
        limit = min(round((reading.max_range or _DEFAULT_RANGE) * 100), _PX4_OUT_OF_RANGE - 100)
        beyond = _PX4_OUT_OF_RANGE if self._px4 else limit + 100
        distance = beyond if reading.range is None else max(round(reading.range * 100), 0)
        return {
            "current_distance": min(distance, _PX4_OUT_OF_RANGE),
            "min_distance": 0 if self._px4 else 5,
            "max_distance": limit,
            "orientation": DOWNWARD,
            "id": reading.sensor,
        }


def _named(names: str, values: Any) -> Fields:
    return dict(zip(names.split(), values, strict=True))


def _gps(fix: GpsFix) -> Fields:
    speed = course = UNKNOWN_16
    if fix.velocity is not None:
        speed = round(math.hypot(*fix.velocity) * 100)
        course = round(math.degrees(math.atan2(*fix.velocity)) * 100) % 36000
    sigmas = (fix.horizontal_sigma, fix.vertical_sigma, fix.speed_sigma)
    return {
        "fix_type": dialect.GPS_FIX_TYPE_3D_FIX,
        "lat": round(fix.position.latitude_deg * 1e7),
        "lon": round(fix.position.longitude_deg * 1e7),
        "alt": round(fix.position.altitude * 1000),
        "alt_ellipsoid": round((fix.position.altitude + (fix.geoid_height or 0.0)) * 1000),
        "vel": min(speed, UNKNOWN_16),
        "cog": course,
        "satellites_visible": 10,
        **_named("h_acc v_acc vel_acc", [round((sigma or 0) * 1000) for sigma in sigmas]),
    }
