"""ArduPilot's onboard logs as inputs. Field names have changed over the years."""

import math
import re
from collections import deque
from collections.abc import Iterator

from avionics.inputs import (
    AdsbReport,
    AirData,
    Attitude,
    AutopilotEstimate,
    GpsFix,
    Imu,
    Input,
)
from interfaces.logs.airborne import Motion
from interfaces.logs.dataflash_format import FORMAT_ID, HEADER, binary_records, text_records
from interfaces.logs.onboard import (
    MAX_WAITING,
    Fields,
    Handler,
    OnboardReader,
    Record,
    positive,
    vector,
)
from interfaces.logs.source import Source, decoded
from interfaces.mavlink.adsb import TRACK_ADDRESSES
from interfaces.mavlink.mission import Firmware, Mission, MissionItem
from interfaces.mavlink.modes import ARDUPLANE_NAMES, is_flown_by_hand
from interfaces.mavlink.sensors import DOWNWARD, barometer, finite, geo_point, ground_velocity
from interfaces.mavlink.settings import LinkSettings
from interfaces.mavlink.vehicle import IN_AIR, LANDING, ON_GROUND

_FIRMWARE = re.compile(r"(?:Ardu|APM:)(Plane|Copter|Rover|Sub)(?: V(\d+)\.(\d+))?")
_RANGE_LIMIT = re.compile(r"RNGFND(\d?)_MAX(_CM)?")
_FIX_3D = 3
_FROM_PITOT = 1  # CTUN.AsT
_ACCURACIES = {"GPS": "GPA", "GPS2": "GPA2"}
_RANGE_NO_DATA, _RANGE_GOOD = 1, 4
# STAT.Stage, by the number of normal flight: it was 1 up to ArduPlane 3.4, and then became 3.
_LANDING_STAGES = {1: (3, 4), 3: (4, 5, 6)}
_LAST_OF_OLD_STAGES = (3, 4)
_ARMED_EVENT, _DISARMED_EVENT = 10, 11
_HOME_ORIGIN = 1
_OTHER_MODE = -1
_LAST_NAVIGATION_COMMAND = 95
_RECENT = 1.0  # s


class DataFlashReader(OnboardReader):
    name = "ArduPilot DataFlash log"
    _parse = staticmethod(binary_records)

    def __init__(self, source: Source, settings: LinkSettings, mission: Mission | None) -> None:
        super().__init__(source, settings, mission)
        self._rates = self._gyro_bias = (0.0, 0.0, 0.0)
        self._velocity, self._velocity_time = (0.0, 0.0, 0.0), -math.inf
        self._airspeed: float | None = None
        self._airspeed_time = self._throttle_time = -math.inf
        self._range_limits: dict[int, float | None] = {}
        self._normal_stage = 3
        self._motion: Motion | None = Motion()  # until the log says whether it is armed
        self._listed: list[MissionItem] | None = None  # a mission that is being written out

    @staticmethod
    def recognises(head: bytes) -> bool:
        return head.startswith(HEADER) or head.count(HEADER + bytes([FORMAT_ID])) > 1

    def _handlers(self) -> dict[str, Handler]:
        return {
            "ADSB": self._adsb,
            "ARM": self._arming,
            "ARSP": self._airspeed_sensor,
            "ASP2": lambda time, m: self._airspeed_sensor(time, m | {"I": 1}),
            "ATT": self._attitude,
            "BARO": self._barometer,
            "CMD": self._command,
            "CTUN": self._control,
            "EV": self._event,
            "GPS": self._gps,
            "GPS2": lambda time, m: self._gps(time, m | {"I": 1}),
            "IMU": self._imu,
            "MISE": self._mission_item_begun,
            "MODE": self._mode,
            "MSG": self._text,
            "ORGN": self._origin,
            "PARM": self._parameter,
            "POS": self._position,
            "RFND": self._rangefinder,
            "STAT": self._state,
            **dict.fromkeys(("EKF1", "NKF1", "XKF1"), self._estimator),
        }

    def _records(self) -> Iterator[tuple[float, Record]]:
        time: float | None = None
        waiting: deque[Record] = deque(maxlen=MAX_WAITING)  # old logs begin with no time
        for name, fields in self._with_accuracies():
            stamp = _stamp(name, fields)
            time = time if stamp is None else stamp
            waiting.append((name, 0.0, fields))
            while waiting and time is not None:
                yield time, waiting.popleft()

    def _with_accuracies(self) -> Iterator[tuple[str, Fields]]:
        """A GPA record completes the GPS record before it."""
        fix: tuple[str, Fields] | None = None
        for name, fields in self._parse(self._source, {*_ACCURACIES.values(), *self._handlers()}):
            if fix is not None:
                yield fix[0], fields | fix[1] if name == _ACCURACIES[fix[0]] else fix[1]
            fix = (name, fields) if name in _ACCURACIES else None
            if fix is None and name not in _ACCURACIES.values():
                yield name, fields
        if fix is not None:
            yield fix

    def _gps(self, time: float, m: Fields) -> list[Input]:
        if m.get("I", 0) not in (0, 1):  # 2 is the blend of those
            return []
        if m["Status"] < _FIX_3D:
            self._source.counters["gps_without_fix"] += 1
            return []
        age = m["TimeUS"] / 1e6 - m["SMS"] / 1e3 if "SMS" in m else 0.0
        fix = GpsFix(
            time - (age if 0 < age < _RECENT else 0.0),
            geo_point(m["Lat"], m["Lng"], m["Alt"]),
            ground_velocity(m["Spd"], m["GCrs"]),
            horizontal_sigma=positive(m.get("HAcc")),
            vertical_sigma=positive(m.get("VAcc")),
            speed_sigma=positive(m.get("SAcc")),
            receiver=int(m.get("I", 0)),
        )
        if self._motion and fix.receiver == 0:
            self.vehicle.armed = self.vehicle.flying = self._motion.is_flying(fix)
        return [fix]

    def _imu(self, time: float, m: Fields) -> list[Input]:
        if m.get("I", 0) != 0:
            return []
        turned = self.vehicle.installation.in_body_axes
        self._rates = turned(vector(m, "GyrX", "GyrY", "GyrZ"))
        return [Imu(time, turned(vector(m, "AccX", "AccY", "AccZ")), self._rates)]

    def _attitude(self, time: float, m: Fields) -> list[Input]:
        roll, pitch, heading = map(math.radians, vector(m, "Roll", "Pitch", "Yaw"))
        p, q, r = (
            rate - math.radians(bias)
            for rate, bias in zip(self._rates, self._gyro_bias, strict=True)
        )
        return [Attitude(time, roll, pitch, math.remainder(heading, math.tau), (p, q, r))]

    def _barometer(self, time: float, m: Fields) -> list[Input]:
        return barometer(time, m["Press"]) if m.get("I", 0) == 0 else []

    def _estimator(self, time: float, m: Fields) -> None:
        if m.get("C", 0) == 0:
            east, north, down = vector(m, "VE", "VN", "VD")
            self._velocity, self._velocity_time = (east, north, -down), time
            self._gyro_bias = vector(m, "GX", "GY", "GZ")  # in degrees a second

    def _position(self, time: float, m: Fields) -> list[Input]:
        position = self.vehicle.position = geo_point(m["Lat"], m["Lng"], m["Alt"])
        if self.vehicle.home_altitude is None and math.isfinite(m.get("RelHomeAlt", math.nan)):
            self.vehicle.set_home(position.altitude - m["RelHomeAlt"])
        known = time - self._velocity_time < _RECENT
        return [AutopilotEstimate(time, position, self._velocity)] if known else []

    def _airspeed_sensor(self, time: float, m: Fields) -> list[Input]:
        if m.get("I", 0) != m.get("Pri", m.get("Primary", 0)):
            return []
        healthy = m.get("H", m.get("Health", 1))
        self._airspeed, self._airspeed_time = positive(m["Airspeed"]) if healthy else None, time
        return [] if time - self._throttle_time < _RECENT else [AirData(time, self._airspeed)]

    def _control(self, time: float, m: Fields) -> list[Input]:
        if "NavPitch" not in m:  # a copter's record of the same name
            return []
        throttle = m["ThO"] if "ThO" in m else m["ThrOut"]
        finite(throttle)
        self._throttle_time = time
        airspeed = self._airspeed if time - self._airspeed_time < _RECENT else None
        if m.get("AsT") == _FROM_PITOT and airspeed is None:
            airspeed = positive(m["As"])
        return [AirData(time, airspeed, min(max(throttle / 100, -1.0), 1.0))]

    def _rangefinder(self, time: float, m: Fields) -> list[Input]:
        if "Dist" in m:
            return self._range(time, m, int(m.get("Instance", 0)), "")
        # Older firmware logs two in one record. Only its orientation shows that a second is fitted.
        first = self._range(time, m, 0, "1")
        return first + (self._range(time, m, 1, "2") if "Orient2" in m else [])

    def _range(self, time: float, m: Fields, instance: int, suffix: str) -> list[Input]:
        status = m.get(f"Stat{suffix}", _RANGE_GOOD)
        if m.get(f"Orient{suffix}", DOWNWARD) != DOWNWARD or status <= _RANGE_NO_DATA:
            return []
        distance, limit = m[f"Dist{suffix}"], self._range_limits.get(instance)
        good = status == _RANGE_GOOD and 0 < distance < (limit or math.inf)
        return self._rangefinders.reading(time, instance, distance if good else None, limit)

    def _adsb(self, time: float, m: Fields) -> list[Input]:
        """The log keeps neither the flags nor the kind of altitude, which is usually pressure."""
        point = geo_point(m["Lat"] / 1e7, m["Lng"] / 1e7, m["Alt"] / 1000)
        course, speed, climb = (value / 100 for value in vector(m, "Heading", "Hor_vel", "Ver_vel"))
        ours = int(m["ICAO_address"]) in TRACK_ADDRESSES
        if ours or point.latitude_deg == point.longitude_deg == 0:
            return []
        report = AdsbReport(
            time,
            int(m["ICAO_address"]),
            point.latitude_deg,
            point.longitude_deg,
            point.altitude or None,
            pressure_altitude=True,
            course=math.radians(course) if speed else None,
            ground_speed=speed or None,
            climb_rate=climb if speed else None,
        )
        return [report]

    def _parameter(self, time: float, m: Fields) -> None:
        self.vehicle.set_parameter(m["Name"], m["Value"])
        if limit := _RANGE_LIMIT.fullmatch(m["Name"]):
            metres = m["Value"] / (100 if limit[2] else 1)
            self._range_limits[int(limit[1] or 1) - 1] = positive(metres)

    def _text(self, time: float, m: Fields) -> None:
        if firmware := _FIRMWARE.match(m["Message"]):
            self.vehicle.identify(Firmware.ARDUPILOT, fixed_wing=firmware[1] == "Plane")
            if firmware[2] and (int(firmware[2]), int(firmware[3])) <= _LAST_OF_OLD_STAGES:
                self._normal_stage = 1
        self.vehicle.hear(m["Message"])

    def _mode(self, time: float, m: Fields) -> None:
        mode = m["ModeNum" if "ModeNum" in m else "Mode"]
        if isinstance(mode, str):
            mode = mode if mode.isdecimal() else ARDUPLANE_NAMES.get(mode.upper(), _OTHER_MODE)
        self.vehicle.set_mode(int(mode))

    def _arming(self, time: float, m: Fields) -> None:
        self._set_state(armed=bool(m["ArmState"]))

    def _event(self, time: float, m: Fields) -> None:
        if m["Id"] in (_ARMED_EVENT, _DISARMED_EVENT):
            self._set_state(armed=m["Id"] == _ARMED_EVENT)

    def _set_state(self, *, armed: bool) -> None:
        self.vehicle.set_armed(armed)
        self.vehicle.flying, self._motion = armed, None

    def _state(self, time: float, m: Fields) -> None:
        vehicle = self.vehicle
        self._set_state(armed=bool(m["Armed"]))
        vehicle.flying, stage = bool(m["isFlying"]), m["Stage"]
        by_hand = vehicle.mode is not None and is_flown_by_hand(vehicle.firmware, vehicle.mode)
        if by_hand and stage in _LANDING_STAGES:  # a pilot's flight is always normal
            self._normal_stage = int(stage)
        in_air = LANDING if stage in _LANDING_STAGES[self._normal_stage] else IN_AIR
        vehicle.landed_state = in_air if vehicle.flying else ON_GROUND
        vehicle.landed_state_time = time

    def _origin(self, time: float, m: Fields) -> None:
        if m["Type"] == _HOME_ORIGIN:
            self.vehicle.set_home_position(geo_point(m["Lat"], m["Lng"], m["Alt"]))

    def _command(self, time: float, m: Fields) -> None:
        """CMD lists the mission from item 0. In logs without MISE it also marks items begun."""
        if m["CNum"] == 0:
            self._listed = []
        if self._listed is None or m["CNum"] != len(self._listed):
            self._mission_item_begun(time, m)
            return
        frame = int(m.get("Frame", 3 if self._listed else 0))
        params = tuple(float(m[f"Prm{number}"]) for number in range(1, 5))
        position = vector(m, "Lat", "Lng", "Alt")
        self._listed.append(MissionItem(int(m["CId"]), frame, *position, params))
        if len(self._listed) >= m["CTot"]:
            self.vehicle.set_mission(self._listed)
            self._listed = None

    def _mission_item_begun(self, time: float, m: Fields) -> None:
        if m["CId"] <= _LAST_NAVIGATION_COMMAND:
            self.vehicle.set_current(int(m["CNum"]))


class DataFlashTextReader(DataFlashReader):
    name = "ArduPilot text log"
    _parse = staticmethod(text_records)

    @staticmethod
    def recognises(head: bytes) -> bool:
        return re.search(r"(?:^|[\r\n]) *FMT *, *\d+ *,", decoded(head)) is not None


def _stamp(name: str, fields: Fields) -> float | None:
    """Seconds since boot. In old GPS records that is `T`, and `TimeMS` is the time of week."""
    column = "TimeUS" if "TimeUS" in fields else "T" if name in _ACCURACIES else "TimeMS"
    value = fields.get(column)
    if not isinstance(value, int | float) or not 0 <= value < 2**64:
        return None
    return value / (1e6 if column == "TimeUS" else 1e3)
