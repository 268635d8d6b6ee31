"""PX4's onboard logs as inputs. They hold no mission, only the waypoints being flown."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import pairwise
from types import SimpleNamespace

import numpy as np

from avionics.geodesy import LocalFrame
from avionics.inputs import AirData, Attitude, AutopilotEstimate, GpsFix, Imu, Input
from interfaces.logs.onboard import (
    MAX_WAITING,
    Fields,
    Handler,
    OnboardReader,
    Record,
    positive,
    vector,
)
from interfaces.logs.source import Source
from interfaces.logs.ulog_format import MAGIC, SETTING, ULogParser
from interfaces.mavlink.adsb import adsb_report, is_echo
from interfaces.mavlink.installation import ASKED_FOR, DESCRIBING
from interfaces.mavlink.messages import dialect
from interfaces.mavlink.mission import LAND, WAYPOINT, Firmware, Mission, MissionItem
from interfaces.mavlink.modes import PX4_HOLD, PX4_LAND, PX4_MANUAL, PX4_MISSION, PX4_RETURN
from interfaces.mavlink.numbering import Numbering
from interfaces.mavlink.sensors import DOWNWARD, barometer, finite, geo_point, geoid_height
from interfaces.mavlink.settings import LinkSettings
from interfaces.mavlink.vehicle import FIXED_WING_TYPES, IN_AIR, LANDING, ON_GROUND, VTOL_TYPES

# Only these are always fresh when written. Others may repeat a stamp from minutes before.
_PARAMETERS = {*ASKED_FOR[Firmware.PX4], *DESCRIBING[Firmware.PX4]}
_CLOCK_TOPICS = ("sensor_combined", "vehicle_attitude", "vehicle_local_position")
_MODES = {3: PX4_MISSION, 4: PX4_HOLD, 5: PX4_RETURN, 18: PX4_LAND}  # by nav_state
_MODES |= dict.fromkeys((0, 1, 2, 10, 15), PX4_MANUAL)
_FIX_3D, _ARMED, _LAND_SETPOINT, _ROTARY_WING = 3, 2, 4, 1
_IN_USE_LIFE = 2.0  # s
_SLOW_RANGES, _SLOW_PERIOD = 10, 0.8  # so many readings, each so many seconds after the last
_TRUE_TRAFFIC_HEADINGS = 0x01110000  # before 1.17 they may be turned by 180°
# A topic that is used only until a better one turns up.
_BETTER = {
    "airspeed": "airspeed_validated",
    "actuator_motors": "vehicle_thrust_setpoint",
}
_SEVERAL = ("distance_sensor", "sensor_gps", "vehicle_gps_position")  # instances of these count


class ULogReader(OnboardReader):
    name = "PX4 ULog"

    def __init__(self, source: Source, settings: LinkSettings, mission: Mission | None) -> None:
        super().__init__(source, settings, mission)
        self.vehicle.identify(Firmware.PX4, fixed_wing=True)
        self._mission_given = mission is not None
        self._seen: set[str] = set()
        self._release = 0
        self._rates = (0.0, 0.0, 0.0)
        self._velocity: tuple[float, float, float] | None = None
        self._throttle: float | None = None
        self._frame: LocalFrame | None = None
        self._receivers = Numbering()
        self._in_use: tuple[float, int | None] = (-math.inf, None)  # when, and which receiver
        self._range_times: dict[int, deque[float]] = {}
        self._landed = False
        self._on_land_setpoint: bool | None = None

    @staticmethod
    def recognises(head: bytes) -> bool:
        return head.startswith(MAGIC)

    def _handlers(self) -> dict[str, Handler]:
        return {
            "distance_sensor": self._distance,
            "home_position": self._home,
            "mission_result": self._mission_progress,
            "position_setpoint_triplet": self._setpoints,
            "sensor_combined": self._imu,
            "sensor_gps": self._any_gps,
            "transponder_report": self._traffic,
            "vehicle_air_data": lambda time, m: barometer(time, m["baro_pressure_pa"]),
            "vehicle_angular_velocity": self._angular_velocity,
            "vehicle_attitude": self._attitude,
            "vehicle_global_position": self._global_position,
            "vehicle_gps_position": self._gps_in_use,
            "vehicle_land_detected": self._land_detector,
            "vehicle_local_position": self._local_position,
            "vehicle_status": self._status,
            **dict.fromkeys(("airspeed", "airspeed_validated"), self._airspeed),
            **dict.fromkeys(
                ("actuator_controls_0", "actuator_motors", "vehicle_thrust_setpoint"), self._thrust
            ),
        }

    def _records(self) -> Iterator[tuple[float, Record]]:
        now: float | None = None
        waiting: deque[tuple[str, float, Fields]] = deque(maxlen=MAX_WAITING)
        for name, instance, fields in ULogParser(self._source, self._handlers()):
            self._seen.add(name)
            if (instance and name not in _SEVERAL) or _BETTER.get(name) in self._seen:
                continue
            if name == SETTING:
                self._setting(fields)
                continue
            stamp = fields.get("timestamp", 0) / 1e6
            if not 0 < stamp < math.inf:  # never published
                continue
            fields["instance"] = instance
            waiting.append((name, stamp, fields))
            if name in _CLOCK_TOPICS or (now is not None and now < stamp < now + 1):
                now = stamp
            while waiting and now is not None:
                name, stamp, fields = waiting.popleft()
                yield now, (name, max(now - stamp, 0.0), fields)

    def _setting(self, m: Fields) -> None:
        self._release = m.get("ver_sw_release", self._release)
        if "MAV_TYPE" in m:
            kind = m["MAV_TYPE"]
            self.vehicle.identify(
                Firmware.PX4, fixed_wing=kind in FIXED_WING_TYPES, has_rotors=kind in VTOL_TYPES
            )
        for name in m.keys() & _PARAMETERS:
            self.vehicle.set_parameter(name, m[name])

    def _gps_in_use(self, time: float, m: Fields) -> list[Input]:
        """With no device id it is a blend, or from before 1.12, when each had an instance."""
        self._in_use = time, m.get("device_id")
        return self._gps(time, m)

    def _any_gps(self, time: float, m: Fields) -> list[Input]:
        """Every receiver is logged here, but by default only once a second."""
        heard, device = self._in_use
        if device == 0 or (device == m.get("device_id") and time - heard < _IN_USE_LIFE):
            return []
        return self._gps(time, m)

    def _gps(self, time: float, m: Fields) -> list[Input]:
        device = m.get("device_id")
        if (receiver := self._receivers.of(device) if device else m["instance"]) not in (0, 1):
            return []
        if m["fix_type"] < _FIX_3D:
            self._source.counters["gps_without_fix"] += 1
            return []
        if "lat" in m:
            position = geo_point(m["lat"] / 1e7, m["lon"] / 1e7, m["alt"] / 1000)
            above_ellipsoid = m.get("alt_ellipsoid", 0) / 1000
        else:
            position = geo_point(m["latitude_deg"], m["longitude_deg"], m["altitude_msl_m"])
            above_ellipsoid = m.get("altitude_ellipsoid_m", 0)
        velocity = (
            vector(m, "vel_e_m_s", "vel_n_m_s", "vel_d_m_s")[:2] if m["vel_ned_valid"] else None
        )
        level, vertical, speed = (positive(m[name]) for name in ("eph", "epv", "s_variance_m_s"))
        geoid = geoid_height(position, above_ellipsoid)
        fix = (time, position, velocity, level, vertical, speed, int(receiver == 1))
        return [GpsFix(*fix, geoid_height=geoid)]

    def _imu(self, time: float, m: Fields) -> list[Input]:
        rates = vector(m, "gyro_rad[0]", "gyro_rad[1]", "gyro_rad[2]")
        force = vector(m, "accelerometer_m_s2[0]", "accelerometer_m_s2[1]", "accelerometer_m_s2[2]")
        if "vehicle_angular_velocity" not in self._seen:
            self._rates = rates
        return [Imu(time, force, rates)]

    def _angular_velocity(self, time: float, m: Fields) -> None:
        self._rates = vector(m, "xyz[0]", "xyz[1]", "xyz[2]")

    def _attitude(self, time: float, m: Fields) -> list[Input]:
        w, x, y, z = m["q[0]"], m["q[1]"], m["q[2]"], m["q[3]"]
        finite(w, x, y, z)
        roll = math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
        pitch = math.asin(min(max(2 * (w * y - z * x), -1.0), 1.0))
        heading = math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
        return [Attitude(time, roll, pitch, heading, self._rates)]

    def _local_position(self, time: float, m: Fields) -> list[Input]:
        self._velocity = None
        if not (m["v_xy_valid"] and m["v_z_valid"]):
            return []
        east, north, down = vector(m, "vy", "vx", "vz")
        self._velocity = (east, north, -down)
        if "vehicle_global_position" in self._seen or not (m["xy_global"] and m["xy_valid"]):
            return []
        origin = geo_point(m["ref_lat"], m["ref_lon"], m["ref_alt"])
        if self._frame is None or self._frame.origin != origin:
            self._frame = LocalFrame(origin)
        east, north, down = vector(m, "y", "x", "z")
        point = self._frame.point(np.array([east, north, origin.altitude - down]))
        finite(point.latitude_deg, point.longitude_deg)
        return [AutopilotEstimate(time, point, self._velocity)]

    def _global_position(self, time: float, m: Fields) -> list[Input]:
        if self._velocity is None or not m.get("lat_lon_valid", True):
            return []
        return [AutopilotEstimate(time, geo_point(m["lat"], m["lon"], m["alt"]), self._velocity)]

    def _distance(self, time: float, m: Fields) -> list[Input]:
        if m["orientation"] != DOWNWARD:
            return []
        self._check_range_rate(time, m["instance"])
        distance, limit = m["current_distance"], m["max_distance"]
        good = m["min_distance"] <= distance < limit and m.get("signal_quality") != 0
        return self._rangefinders.reading(
            time, m["instance"], positive(distance) if good else None, positive(limit)
        )

    def _check_range_rate(self, time: float, instance: int) -> None:
        times = self._range_times.setdefault(instance, deque(maxlen=_SLOW_RANGES))
        times.append(time)
        if len(times) == _SLOW_RANGES and all(b - a > _SLOW_PERIOD for a, b in pairwise(times)):
            self._source.warn(
                "the rangefinder was logged only once a second, so its faults show later than in "
                "flight; set bit 1 (estimator replay) of SDLOG_PROFILE"
            )

    def _airspeed(self, time: float, m: Fields) -> list[Input]:
        airspeed = m.get("calibrated_airspeed_m_s", m["indicated_airspeed_m_s"])
        source = (
            m["airspeed_source"] if "airspeed_source" in m else m.get("selected_airspeed_index")
        )
        from_sensor = source in (None, 1, 2, 3)
        return [AirData(time, positive(airspeed) if from_sensor else None, self._throttle)]

    def _thrust(self, time: float, m: Fields) -> None:
        motors = "reversible_flags" in m
        thrust = m["xyz[0]"] if "xyz[0]" in m else m["control[0]" if motors else "control[3]"]
        stopped = not math.isfinite(thrust)
        self._throttle = 0.0 if stopped else min(max(thrust, -1.0), 1.0)

    def _traffic(self, time: float, m: Fields) -> list[Input]:
        flags = m["flags"]
        if self._release < _TRUE_TRAFFIC_HEADINGS:
            flags &= ~dialect.ADSB_FLAGS_VALID_HEADING
        finite(
            m["lat"], m["lon"], m["altitude"], m["heading"], m["hor_velocity"], m["ver_velocity"]
        )
        fields = SimpleNamespace(
            **{name: m[name] for name in ("altitude_type", "emitter_type", "tslc")},
            ICAO_address=m["icao_address"],
            flags=flags,
            lat=m["lat"] * 1e7,
            lon=m["lon"] * 1e7,
            altitude=m["altitude"] * 1000,
            heading=math.degrees(m["heading"]) % 360 * 100,
            hor_velocity=m["hor_velocity"] * 100,
            ver_velocity=m["ver_velocity"] * 100,
            callsign=bytes(m[f"callsign[{index}]"] for index in range(9)),
        )
        report = None if is_echo(fields) else adsb_report(time, fields)
        return [report] if report else []

    def _home(self, time: float, m: Fields) -> None:
        finite(m["alt"])
        self.vehicle.set_home(m["alt"])

    def _mission_progress(self, time: float, m: Fields) -> None:
        if self._mission_given:
            self.vehicle.set_current(int(m["seq_current"]))

    def _setpoints(self, time: float, m: Fields) -> None:
        """The last leg, as a mission of two items, once the landing is current or next."""
        lands = {
            w: m[f"{w}.valid"] and m[f"{w}.type"] == _LAND_SETPOINT for w in ("current", "next")
        }
        self._on_land_setpoint = bool(lands["current"])
        if self._mission_given or self.vehicle.mode not in (PX4_MISSION, PX4_RETURN):
            return
        if not any(lands.values()):
            self.vehicle.set_current(0)
            return
        leg = ("previous", "current") if lands["current"] else ("current", "next")
        self.vehicle.set_mission(
            [
                MissionItem(command, 0, m[f"{w}.lat"], m[f"{w}.lon"], m[f"{w}.alt"])
                for command, w in zip((WAYPOINT, LAND), leg, strict=True)
            ]
        )
        self.vehicle.set_current(int(self._on_land_setpoint))

    def _land_detector(self, time: float, m: Fields) -> None:
        self._landed = bool(m["landed"])

    def _status(self, time: float, m: Fields) -> None:
        vehicle = self.vehicle
        vehicle.set_mode(_MODES.get(m["nav_state"], 0))
        vehicle.set_armed(m["arming_state"] == _ARMED)
        vehicle.flying = not self._landed
        on_rotors = m.get("is_rotary_wing", m.get("vehicle_type") == _ROTARY_WING)
        vehicle.hovering = bool(m["is_vtol"] and on_rotors)
        if self._on_land_setpoint is not None:
            in_air = LANDING if self._on_land_setpoint else IN_AIR
            vehicle.landed_state = ON_GROUND if self._landed else in_air
            vehicle.landed_state_time = time
