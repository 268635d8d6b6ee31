"""A stand-in for an autopilot's end of the link, which behaves as the real ones were recorded to.

It flies nothing. A simulator gives it inputs to send, and reads `go_arounds` to learn of commands.
"""

import math
import struct
import zlib
from collections.abc import Iterable
from typing import Any, Literal

from avionics.geodesy import GeoPoint
from avionics.inputs import FlightPhase, FlightStatus, Input, LandingPlan, RadarScan
from hil.sim.adsb_list import AdsbList
from hil.sim.mavlink_telemetry import TelemetryEncoder
from interfaces.mavlink.channel import Channel
from interfaces.mavlink.messages import BY_ID, Message, dialect, text_of
from interfaces.mavlink.mission import DO_LAND_START, LAND, WAYPOINT, Firmware, MissionItem
from interfaces.mavlink.modes import ARDUPLANE_AUTO, PX4_HOLD, PX4_MANUAL, PX4_MISSION
from interfaces.mavlink.radar import RADAR_PAYLOAD_TYPE, radar_payloads
from interfaces.mavlink.vehicle import IN_AIR, LANDING, ON_GROUND

_UPTIME = 20.0  # s on its clock when first polled
_ARDUPLANE_FBWA = 5
_VERSIONS = {Firmware.ARDUPILOT: 0x04070000, Firmware.PX4: 0x01110000}
_STATUS_MESSAGES = (
    "HEARTBEAT",
    "EXTENDED_SYS_STATE",
    "MISSION_CURRENT",
    "HOME_POSITION",
    "SYS_STATUS",
)
# Unless asked, ArduPlane sends everything else at 1 Hz, and PX4's onboard link at full rate.
_DEFAULT_PERIODS = {
    Firmware.ARDUPILOT: {
        "EXTENDED_SYS_STATE": math.inf,
        "HOME_POSITION": math.inf,
        "ADSB_VEHICLE": 0.2,
    },
    Firmware.PX4: {
        "EXTENDED_SYS_STATE": 0.2,
        "HOME_POSITION": 2.0,
        "MISSION_CURRENT": 1.0,
        "SYS_STATUS": 0.2,
    },
}

_PARAMETERS: dict[Firmware, dict[str, float]] = {
    Firmware.ARDUPILOT: {"AVD_ENABLE": 0, "AVD_F_ACTION": 1, "ADSB_TYPE": 1, "LAND_TYPE": 0},
    Firmware.PX4: {"NAV_TRAFF_AVOID": 1, "NAV_LOITER_RAD": 80.0},
}
_TERRAIN_SPACING = 100  # m
_INTERVAL_COMMANDS = (dialect.MAV_CMD_GET_MESSAGE_INTERVAL, dialect.MAV_CMD_SET_MESSAGE_INTERVAL)


class MavlinkAutopilot:
    """`url` is its own end: udpout:HOST:PORT to a processor on udpin, or tcpin: for one on tcp:."""

    def __init__(
        self,
        url: str,
        firmware: Literal["ardupilot", "px4"] = "ardupilot",
        *,
        system_id: int = 1,
        signing_key: bytes | None = None,
    ) -> None:
        self.texts: list[tuple[float, str]] = []  # STATUSTEXT received, with the time
        self.go_arounds: list[float] = []  # when it acted on the command
        self.go_around_requests: list[tuple[float, float]] = []  # time and height, acted on or not
        self.values: dict[str, float] = {}  # NAMED_VALUE_FLOAT received
        self.tracks: dict[str, GeoPoint] = {}  # ADSB_VEHICLE received, by callsign
        self.periods: dict[str, float] = {}  # asked for, by message
        self.mission: list[MissionItem] = []
        self.obeys_go_around = True
        self._firmware = Firmware[firmware.upper()]
        self._px4 = self._firmware is Firmware.PX4
        self.parameters = dict(_PARAMETERS[self._firmware])
        self.terrain_altitude: float | None = None  # of flat ground, if it has terrain data
        self._channel = Channel(url, system_id, dialect.MAV_COMP_ID_AUTOPILOT1, signing_key)
        self._encoder = TelemetryEncoder(px4=self._px4)
        self._status = FlightStatus(0.0, FlightPhase.ON_GROUND, armed=False, automatic=False)
        self._home: GeoPoint | None = None
        self._booted = self._aborted = self._holding = False
        self._due: dict[tuple[str, int], float] = {}
        self._scans = 0
        self._traffic = AdsbList()

    def send(self, now: float, inputs: Iterable[Input]) -> None:
        """Send inputs as telemetry. A `LandingPlan` sets the mission, a `FlightStatus` the mode."""
        self._boot(now)
        for item in inputs:
            if isinstance(item, FlightStatus):
                self._set_status(item)
            elif isinstance(item, LandingPlan):
                self._set_mission(item)
            elif isinstance(item, RadarScan):
                self._send_scan(now, item)
            for name, fields in self._encoder.messages(now, item):
                if name == "ADSB_VEHICLE":
                    self._relay(now, fields)
                elif self._has_turn(now, name, fields.get("id", 0)):
                    self._channel.send(name, **fields)
                    if name == "HIGHRES_IMU":
                        self._encoder.pressure_sent()

    def poll(self, now: float) -> None:
        """Answer what has arrived, and send the heartbeat and status. Call it every tick."""
        self._boot(now)
        for message, sender in self._channel.receive(now):
            self._channel.reply_to(sender)
            if getattr(message.fields, "target_system", 0) in (0, self._channel.writer.system):
                self._answer(now, message)
        for name in _STATUS_MESSAGES:
            if (fields := self._status_fields(name)) and self._has_turn(now, name):
                self._channel.send(name, **fields)
        if self._has_turn(now, "ADSB_VEHICLE") and (fields := self._traffic.next_report(now)):
            self._channel.send("ADSB_VEHICLE", **fields)

    def reboot(self, now: float) -> None:
        """Restart the clock and forget the rates asked for."""
        self._encoder.boot_time, self._booted = now, True
        self.periods, self._due = {}, {}

    def close(self) -> None:
        self._channel.transport.close()

    def _boot(self, now: float) -> None:
        if not self._booted:
            self.reboot(now - _UPTIME)

    def _relay(self, now: float, report: dict[str, Any]) -> None:
        """ArduPlane sends traffic from a list if it has a receiver. Otherwise it passes at once."""
        if self._px4 or self.parameters.get("ADSB_TYPE") == 0:
            self._channel.send("ADSB_VEHICLE", **report)
        else:
            self._traffic.add(now, report, self._encoder.position)

    def _period_of(self, name: str) -> float:
        usual = 0.0 if self._px4 and name != "HEARTBEAT" else 1.0
        return self.periods.get(name, _DEFAULT_PERIODS[self._firmware].get(name, usual))

    def _has_turn(self, now: float, name: str, instance: int = 0) -> bool:
        period = self._period_of(name)
        due = self._due.get((name, instance), -math.inf)
        if period == math.inf or now < due:
            return False
        self._due[name, instance] = max(due, now - period / 2) + period
        return True

    def _set_status(self, status: FlightStatus) -> None:
        if status.phase is not FlightPhase.LANDING:
            self._aborted = False
        elif not self._aborted:
            self._holding = False
        self._status = status

    def _set_mission(self, plan: LandingPlan) -> None:
        self.mission = []
        if plan.landing_point is None:
            return
        home = self._home = plan.landing_point
        self._encoder.home_altitude = home.altitude

        def item(command: int, point: GeoPoint) -> MissionItem:
            frame, height = 6 if self._px4 else 3, point.altitude - home.altitude
            return MissionItem(command, frame, point.latitude_deg, point.longitude_deg, height)

        if not self._px4:
            self.mission.append(
                MissionItem(WAYPOINT, 0, home.latitude_deg, home.longitude_deg, home.altitude)
            )
        self.mission.append(MissionItem(DO_LAND_START))
        if plan.final_fix is not None:
            self.mission.append(item(WAYPOINT, plan.final_fix))
        self.mission.append(item(LAND, home))

    def _send_scan(self, now: float, scan: RadarScan) -> None:
        self._scans += 1
        for payload in radar_payloads(scan, self._scans, now - scan.time):
            self._channel.send(
                "TUNNEL",
                target_system=self._channel.writer.system,
                target_component=dialect.MAV_COMP_ID_ONBOARD_COMPUTER,
                payload_type=RADAR_PAYLOAD_TYPE,
                payload_length=len(payload),
                payload=payload,
            )

    def _status_fields(self, name: str) -> dict[str, Any] | None:
        status = self._status
        on_final = status.phase is FlightPhase.LANDING
        on_ground = status.phase is FlightPhase.ON_GROUND
        if name == "HEARTBEAT":
            return {
                "type": dialect.MAV_TYPE_FIXED_WING,
                "autopilot": self._firmware.value,
                "base_mode": 1 | (dialect.MAV_MODE_FLAG_SAFETY_ARMED if status.armed else 0),
                "custom_mode": self._mode(),
                "system_status": dialect.MAV_STATE_STANDBY
                if on_ground
                else dialect.MAV_STATE_ACTIVE,
                "mavlink_version": 3,
            }
        if name == "EXTENDED_SYS_STATE":
            in_air = LANDING if on_final and not self._aborted else IN_AIR
            return {"landed_state": ON_GROUND if on_ground else in_air}
        if name == "SYS_STATUS":
            return self._encoder.system_status()
        if name == "MISSION_CURRENT":
            count = len(self.mission)
            total = count if self._px4 else max(count - 1, 0)
            checksum = zlib.crc32(repr(self.mission).encode()) if self._px4 else 0
            seq = max(count - (1 if on_final else 2), 0)
            return {"seq": seq, "total": total, "mission_id": checksum}
        if self._home is None:
            return None
        return {
            "latitude": round(self._home.latitude_deg * 1e7),
            "longitude": round(self._home.longitude_deg * 1e7),
            "altitude": round(self._home.altitude * 1000),
        }

    def _mode(self) -> int:
        if not self._status.automatic:
            return PX4_MANUAL if self._px4 else _ARDUPLANE_FBWA
        if not self._px4:
            return ARDUPLANE_AUTO
        return PX4_HOLD if self._holding else PX4_MISSION

    def _answer(self, now: float, message: Message) -> None:
        fields, send = message.fields, self._channel.send
        back = {"target_system": message.system, "target_component": message.component}
        match message.name:
            case "COMMAND_LONG" | "COMMAND_INT":
                send("COMMAND_ACK", command=fields.command, result=self._obey(now, fields), **back)
            case "TIMESYNC" if fields.tc1 == 0:
                send("TIMESYNC", tc1=round((now - self._encoder.boot_time) * 1e9), ts1=fields.ts1)
            case "MISSION_REQUEST_LIST":
                send("MISSION_COUNT", count=len(self.mission), **back)
            case "MISSION_REQUEST_INT" if fields.seq < len(self.mission):
                item = _item_fields(self.mission[fields.seq])
                send("MISSION_ITEM_INT", seq=fields.seq, **item, **back)
            case "PARAM_REQUEST_READ" if (name := text_of(fields.param_id)) in self.parameters:
                value, whole = self.parameters[name], isinstance(self.parameters[name], int)
                if self._px4 and whole:  # an integer's bytes, in the float
                    [value] = struct.unpack("<f", struct.pack("<i", value))
                kind = dialect.MAV_PARAM_TYPE_INT32 if whole else dialect.MAV_PARAM_TYPE_REAL32
                send("PARAM_VALUE", param_id=fields.param_id, param_value=value, param_type=kind)
            case "TERRAIN_CHECK" if not self._px4:
                altitude = self.terrain_altitude
                data = {"spacing": _TERRAIN_SPACING, "terrain_height": altitude}
                send("TERRAIN_REPORT", **fields._asdict(), **({} if altitude is None else data))
            case "STATUSTEXT":
                self.texts.append((now, text_of(fields.text)))
            case "NAMED_VALUE_FLOAT":
                self.values[text_of(fields.name)] = fields.value
            case "ADSB_VEHICLE":
                point = GeoPoint(fields.lat / 1e7, fields.lon / 1e7, fields.altitude / 1000)
                self.tracks[text_of(fields.callsign)] = point
                self._relay(now, fields._asdict())  # both echo it under their own ids

    def _obey(self, now: float, command: Any) -> int:
        result: int = dialect.MAV_RESULT_ACCEPTED
        if command.command == dialect.MAV_CMD_DO_GO_AROUND:
            if not self._go_around(now, command.param1) and not self._px4:
                result = dialect.MAV_RESULT_FAILED
        elif command.command == dialect.MAV_CMD_REQUEST_MESSAGE:
            self._channel.send("AUTOPILOT_VERSION", flight_sw_version=_VERSIONS[self._firmware])
        elif command.command not in _INTERVAL_COMMANDS:
            result = dialect.MAV_RESULT_UNSUPPORTED
        elif (layout := BY_ID.get(command.param1)) is None:
            result = dialect.MAV_RESULT_DENIED
        elif command.command == dialect.MAV_CMD_GET_MESSAGE_INTERVAL:
            period = self._period_of(layout.name)
            interval = round(period * 1e6) if 0 < period < math.inf else -1
            self._channel.send("MESSAGE_INTERVAL", message_id=layout.id, interval_us=interval)
        elif self._px4 and layout.name == "MISSION_CURRENT":
            result = dialect.MAV_RESULT_FAILED
        else:
            self.periods[layout.name] = command.param2 / 1e6 if command.param2 > 0 else math.inf
            self._due = {key: due for key, due in self._due.items() if key[0] != layout.name}
        return result

    def _go_around(self, now: float, height: float) -> bool:
        """Whether the landing item is current. Like ArduPlane, it acts during the roll-out too."""
        self.go_around_requests.append((now, height))
        on_final = self._status.phase is FlightPhase.LANDING and self._status.automatic
        if on_final and self.obeys_go_around and not self._aborted:
            self.go_arounds.append(now)
            self._aborted, self._holding = True, self._px4
            if not self._px4:
                text = f"Landing aborted, climbing to {height or 30:.0f}m"
                self._channel.send(
                    "STATUSTEXT", severity=dialect.MAV_SEVERITY_INFO, text=text.encode()
                )
        return on_final


def _item_fields(item: MissionItem) -> dict[str, Any]:
    return {
        "command": item.command,
        "frame": item.frame,
        "x": round(item.latitude_deg * 1e7),
        "y": round(item.longitude_deg * 1e7),
        "z": item.altitude,
        "autocontinue": 1,
        **{f"param{number}": value for number, value in enumerate(item.params, 1)},
    }
