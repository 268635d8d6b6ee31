"""MAVLink messages in, the processor's inputs out. The live link and the tlog reader share it."""

import math
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from avionics.inputs import AutopilotEstimate, GpsFix, Input, LandingPlan
from interfaces.mavlink.adsb import adsb_report, is_echo
from interfaces.mavlink.clock import RemoteClock
from interfaces.mavlink.installation import parameter_value
from interfaces.mavlink.messages import Message, dialect, text_of
from interfaces.mavlink.mission import Firmware, Mission
from interfaces.mavlink.radar import RADAR_PAYLOAD_TYPE, ScanAssembler
from interfaces.mavlink.sensors import InvalidValueError, SensorDecoder, geo_point
from interfaces.mavlink.settings import LinkSettings
from interfaces.mavlink.transfer import MissionTransfer
from interfaces.mavlink.vehicle import FIXED_WING_TYPES, VTOL_TYPES, Vehicle

_FIRMWARES = {firmware.value: firmware for firmware in Firmware}
_NOT_VEHICLES = {
    dialect.MAV_TYPE_ANTENNA_TRACKER,
    dialect.MAV_TYPE_GCS,
    dialect.MAV_TYPE_ONBOARD_CONTROLLER,
    dialect.MAV_TYPE_GIMBAL,
    dialect.MAV_TYPE_ADSB,
}
_MISSION_MESSAGES = {"MISSION_COUNT", "MISSION_ITEM", "MISSION_ITEM_INT"}
_STAMPED_MS = {"ATTITUDE", "GLOBAL_POSITION_INT", "DISTANCE_SENSOR", "SCALED_PRESSURE"}
_GPS = {"GPS_RAW_INT", "GPS2_RAW"}
_STAMPED_US = {*_GPS, "RAW_IMU", "HIGHRES_IMU"}
_HELD_MESSAGES = 2000  # awaiting the first heartbeat, which tells whose they are
_OTHER_CLOCK = 600.0  # s; a stamp this far from boot time counts from something else
_FUTURE = 0.5  # s
_HOME_LIFE = 15.0  # s
_INFERRED_HOME_STEP = 0.3  # m


class Telemetry:
    def __init__(
        self,
        settings: LinkSettings,
        counters: Counter[str],
        *,
        recorded: bool,
        mission: Mission | None = None,
    ) -> None:
        self.vehicle = Vehicle(mission)
        self.clock = RemoteClock(recorded=recorded)
        self.autopilot: tuple[int, int] | None = None  # system and component
        self.other_vehicles: set[int] = set()
        self.download = MissionTransfer()
        self.heartbeat_time = -math.inf
        self._upload = MissionTransfer()
        self._settings = settings
        self._counters = counters
        self._sensors = SensorDecoder(counters, self.vehicle)
        self._scans = ScanAssembler(counters)
        self._held: deque[tuple[float, Message]] = deque(maxlen=_HELD_MESSAGES)
        self._other_clocks = {name: RemoteClock(recorded=True) for name in _STAMPED_US}
        self._stamps: dict[tuple[str, int], int] = {}
        self._home_time = -math.inf
        self._state_handlers: dict[str, Callable[[float, Any], None]] = {
            "EXTENDED_SYS_STATE": self._landed_state,
            "HEARTBEAT": self._heartbeat,
            "HOME_POSITION": self._home,
            "MISSION_ACK": self._mission_acknowledged,
            "MISSION_CURRENT": self._mission_current,
            "PARAM_VALUE": self._parameter,
            "STATUSTEXT": self._text,
            "TERRAIN_REPORT": self._terrain,
        }

    def translate(self, arrival: float, message: Message) -> list[Input]:
        if self.autopilot is None:
            return self._await_autopilot(arrival, message)
        name = message.name
        if name == "ADSB_VEHICLE":  # a receiver may speak under any ids
            return self._adsb(arrival, message.fields)
        if name == "TUNNEL" and message.system == self.autopilot[0]:
            return self._radar(arrival, message.fields)
        if (message.system, message.component) != self.autopilot:
            self._overhear(message, self.autopilot[0])
            return []
        if name in self._sensors.decoders:
            return self._measurement(arrival, message)
        time = self.clock.sent(arrival)
        if name in _MISSION_MESSAGES:
            self._mission_downloading(message)
        elif name in self._state_handlers and (name != "HEARTBEAT" or _is_vehicle(message)):
            self._state_handlers[name](time, message.fields)
        else:
            return []
        return self.vehicle.plan(arrival) + self.vehicle.status(time, repeat=name == "HEARTBEAT")

    @property
    def measures_airspeed(self) -> bool:
        return self._sensors.air.measures_airspeed

    def _await_autopilot(self, arrival: float, message: Message) -> list[Input]:
        self._held.append((arrival, message))
        if not _is_vehicle(message) or self._settings.system_id not in (None, message.system):
            return []
        self.autopilot = (message.system, message.component)
        self._heartbeat(arrival, message.fields)
        inputs = [item for held in self._held for item in self.translate(*held)]
        self._held.clear()
        return [
            replace(item, time=arrival) if isinstance(item, LandingPlan) else item
            for item in inputs
            if isinstance(item, LandingPlan) or arrival - item.time <= self._settings.max_age
        ]

    def _overhear(self, message: Message, system: int) -> None:
        if _is_vehicle(message) and message.system != system:
            self.other_vehicles.add(message.system)
        elif message.name in _MISSION_MESSAGES and message.fields.target_system == system:
            _collect(self._upload, message)

    def _measurement(self, arrival: float, message: Message) -> list[Input]:
        time = self._measurement_time(arrival, message)
        if time is None:
            return []
        if not -_FUTURE <= arrival - time <= self._settings.max_age:
            self._counters["stale" if time < arrival else "future"] += 1
            return []
        try:
            inputs = self._sensors.decoders[message.name](min(time, arrival), message.fields)
        except InvalidValueError:
            self._counters["invalid"] += 1
            return []
        if inputs and isinstance(inputs[0], AutopilotEstimate):
            self.vehicle.position = inputs[0].position
            self._infer_home(time, message.fields)
            return self.vehicle.plan(arrival) + inputs
        if message.name in _GPS and self.clock.known:
            offset = self.clock.local(0.0)
            return [replace(i, clock_offset=offset) for i in inputs if isinstance(i, GpsFix)]
        return inputs

    def _measurement_time(self, arrival: float, message: Message) -> float | None:
        """None for a repeat of the last measurement."""
        name, fields = message.name, message.fields
        in_ms = name in _STAMPED_MS
        raw = fields.time_boot_ms if in_ms else fields.time_usec if name in _STAMPED_US else 0
        if raw == 0:
            return self.clock.sent(arrival)
        sensor = (name, getattr(fields, "id", 0))
        if self._stamps.get(sensor) == raw:
            return None
        self._stamps[sensor] = raw
        stamp = raw / (1e3 if in_ms else 1e6)
        if in_ms:
            self.clock.observe(arrival, stamp)
        elif abs(self.clock.local(stamp) - arrival) > _OTHER_CLOCK:  # UTC, or no boot time as yet
            other, sent = self._other_clocks[name], self.clock.sent(arrival)
            other.observe(sent, stamp)
            return other.local(stamp)
        return self.clock.local(stamp)

    def _adsb(self, arrival: float, fields: Any) -> list[Input]:
        if is_echo(fields):
            return []
        report = adsb_report(self.clock.sent(arrival), fields)
        if report is None:
            self._counters["adsb_without_position"] += 1
        return [report] if report else []

    def _radar(self, arrival: float, fields: Any) -> list[Input]:
        if fields.payload_type != RADAR_PAYLOAD_TYPE:
            return []
        scan = self._scans.add(self.clock.sent(arrival), fields.payload[: fields.payload_length])
        return [scan] if scan else []

    def _heartbeat(self, time: float, fields: Any) -> None:
        vehicle = self.vehicle
        vehicle.identify(
            _FIRMWARES[fields.autopilot],
            fixed_wing=fields.type in FIXED_WING_TYPES,
            has_rotors=fields.type in VTOL_TYPES,
        )
        vehicle.set_mode(fields.custom_mode)
        vehicle.set_armed(bool(fields.base_mode & dialect.MAV_MODE_FLAG_SAFETY_ARMED))
        vehicle.flying = fields.system_status > dialect.MAV_STATE_STANDBY
        self.heartbeat_time = time

    def _landed_state(self, time: float, fields: Any) -> None:
        self.vehicle.landed_state, self.vehicle.landed_state_time = fields.landed_state, time
        self.vehicle.hovering = fields.vtol_state == dialect.MAV_VTOL_STATE_MC

    def _home(self, time: float, fields: Any) -> None:
        try:
            home = geo_point(fields.latitude / 1e7, fields.longitude / 1e7, fields.altitude / 1000)
        except InvalidValueError:
            self._counters["invalid"] += 1
            return
        self.vehicle.set_home_position(home)
        self._home_time = time

    def _infer_home(self, time: float, fields: Any) -> None:
        has_home = fields.alt != fields.relative_alt or self.vehicle.firmware is Firmware.ARDUPILOT
        if has_home and time - self._home_time > _HOME_LIFE:
            self.vehicle.set_home((fields.alt - fields.relative_alt) / 1000, _INFERRED_HOME_STEP)

    def _mission_current(self, time: float, fields: Any) -> None:
        self.vehicle.set_current(fields.seq)

    def _mission_downloading(self, message: Message) -> None:
        if not _collect(self.download, message):
            return
        if self.download.complete:
            self.vehicle.set_mission(self.download.mission())
        elif self.download.count != len(self.vehicle.mission or ()):
            self.vehicle.set_mission(None)

    def _mission_acknowledged(self, time: float, fields: Any) -> None:
        """A ground station's log also holds the missions that it uploaded."""
        if fields.mission_type == dialect.MAV_MISSION_TYPE_MISSION and self._upload.complete:
            if fields.type == dialect.MAV_MISSION_ACCEPTED:
                self.vehicle.set_mission(self._upload.mission())
            self._upload.begin(None)

    def _parameter(self, time: float, fields: Any) -> None:
        value = parameter_value(self.vehicle.firmware, fields.param_value, fields.param_type)
        self.vehicle.set_parameter(text_of(fields.param_id), value)

    def _terrain(self, time: float, fields: Any) -> None:
        if fields.spacing:  # 0 where it has no data
            self.vehicle.set_terrain((fields.lat, fields.lon), fields.terrain_height)

    def _text(self, time: float, fields: Any) -> None:
        self.vehicle.hear(text_of(fields.text))


def _is_vehicle(message: Message) -> bool:
    """ArduPilot's simulated ADS-B receiver, for one, beats under the autopilot's own ids."""
    return (
        message.name == "HEARTBEAT"
        and message.fields.autopilot in _FIRMWARES
        and message.fields.type not in _NOT_VEHICLES
    )


def _collect(transfer: MissionTransfer, message: Message) -> bool:
    """Whether the message advanced the transfer. Fences and rally points travel the same way."""
    if message.fields.mission_type != dialect.MAV_MISSION_TYPE_MISSION:
        return False
    if message.name == "MISSION_COUNT":
        transfer.begin(message.fields.count)
        return True
    return transfer.add(message)
