"""A ground station for an autopilot's simulator, built on pymavlink and not on our decoding."""

import math
import struct
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from pymavlink.dialects.v20 import ardupilotmega

from avionics.geodesy import GeoPoint
from interfaces.errors import InputError

mavlink: Any = ardupilotmega

_STREAMS = ("GLOBAL_POSITION_INT", "EXTENDED_SYS_STATE", "SYS_STATUS")
_PX4_SETTLED = 20.0  # s after boot; armed sooner, its altitude reference is still moving


class NoAnswerError(InputError):
    """The autopilot did not do in time what was waited for."""


class Line(Protocol):
    @property
    def now(self) -> float:
        """The clock by which the station waits."""

    def read(self) -> bytes:
        """Let a moment pass, and return what has come."""

    def write(self, data: bytes, /) -> None: ...


class Item(NamedTuple):
    command: int
    place: GeoPoint | None = None  # its altitude is above home
    first_parameter: float = 0.0


class GroundStation:
    def __init__(self, line: Line, listener: Callable[[Any], None] | None = None) -> None:
        """`listener` is given each message of the autopilot."""
        self.mav = mavlink.MAVLink(line, srcSystem=255, srcComponent=190)
        self.mav.robust_parsing = True
        self.latest: dict[str, Any] = {}  # from the autopilot, by name
        self.texts: list[str] = []  # from the autopilot and from Minima
        self.values: dict[str, float] = {}
        self.traffic: dict[str, float] = {}  # when each callsign was last shown
        self.px4 = False
        self._listed: dict[int, Any] = {}
        self._line, self._listener = line, listener
        self._beat = -math.inf

    def connect(self) -> None:
        self.px4 = self.expect("HEARTBEAT").autopilot == mavlink.MAV_AUTOPILOT_PX4
        # Only a simulator answers this, so a real aircraft is never armed.
        self.parameter("SIH_MASS" if self.px4 else "SIM_SPEEDUP")
        self.request_streams()

    def request_streams(self, names: Sequence[str] = _STREAMS, rate: float = 5.0) -> None:
        for name in names:
            number = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
            self.expect(
                name,
                again=lambda number=number: self.command(  # type: ignore[misc]
                    mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, number, 1e6 / rate
                ),
            )

    def wait(
        self,
        what: str,
        done: Callable[[], object],
        timeout: float = 60,
        *,
        again: Callable[[], object] | None = None,
        every: float = 2.0,
    ) -> None:
        """Serve the link until `done()`, calling `again` now and then."""
        end, due = self._line.now + timeout, -math.inf
        while not done():
            now = self._line.now
            if now >= end:
                raise NoAnswerError(
                    f"no {what} from the autopilot in {timeout:g} s{self.last_words}"
                )
            if again and now >= due:
                due = now + every
                again()
            self.serve()

    def pause(self, seconds: float, **repeated: Any) -> None:
        end = self._line.now + seconds
        self.wait("end", lambda: self._line.now > end, seconds + 60, **repeated)

    def expect(
        self,
        name: str,
        test: Callable[[Any], object] = lambda message: True,
        timeout: float = 60,
        again: Callable[[], object] | None = None,
    ) -> Any:
        self.latest.pop(name, None)
        self.wait(
            name, lambda: name in self.latest and test(self.latest[name]), timeout, again=again
        )
        return self.latest[name]

    def serve(self) -> None:
        now = self._line.now
        if now - self._beat > 0.5:
            self._beat = now
            self.mav.heartbeat_send(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 4)
        for message in self.mav.parse_buffer(self._line.read()) or ():
            name = message.get_type()
            if name == "STATUSTEXT":
                self.texts.append(message.text)
            elif name == "NAMED_VALUE_FLOAT":
                self.values[message.name] = message.value
            elif name == "ADSB_VEHICLE":
                self.traffic[message.callsign] = now
            elif name != "BAD_DATA" and message.get_srcComponent() == 1:
                self.latest["MISSION_REQUEST_INT" if name == "MISSION_REQUEST" else name] = message
                if name == "PARAM_VALUE" and message.param_index < message.param_count:
                    self._listed[message.param_index] = message
                if self._listener:
                    self._listener(message)

    def command(self, command: int, *params: float) -> None:
        self.mav.command_long_send(1, 1, command, 0, *params, *[0] * (7 - len(params)))

    def parameter(self, name: str) -> Any:
        """Its PARAM_VALUE."""

        def ask() -> None:
            self.mav.param_request_read_send(1, 1, name.encode(), -1)

        return self.expect("PARAM_VALUE", lambda m: m.param_id == name, 15, ask)

    def parameter_list(self) -> dict[str, Any]:
        """Every PARAM_VALUE, by name."""

        def ask() -> None:
            self._listed.clear()
            self.mav.param_request_list_send(1, 1)

        def complete() -> bool:
            return bool(self._listed) and len(self._listed) >= self._listed_count

        self._listed.clear()
        self.wait("parameter list", complete, 120, again=ask, every=30)
        return {message.param_id: message for _, message in sorted(self._listed.items())}

    @property
    def _listed_count(self) -> int:
        return int(next(reversed(self._listed.values())).param_count)

    def send_parameter(self, name: str, value: float) -> float:
        """Return the value as it will be echoed. PX4 takes an int as the bytes of a float."""
        whole = self.px4 and isinstance(value, int)
        kind = mavlink.MAV_PARAM_TYPE_INT32 if whole else mavlink.MAV_PARAM_TYPE_REAL32
        [sent] = struct.unpack("f", struct.pack("i" if whole else "f", value))
        self.mav.param_set_send(1, 1, name.encode(), sent, kind)
        return float(sent)

    def set_parameter(self, name: str, value: float) -> None:
        echo = (name, self.send_parameter(name, value))
        self.expect(
            "PARAM_VALUE",
            lambda m: (m.param_id, m.param_value) == echo,
            15,
            lambda: self.send_parameter(name, value),
        )

    def set_mode(self, main: int, sub: int = 0) -> None:
        mode = main << 16 | sub << 24 if self.px4 else main
        self.expect(
            "HEARTBEAT",
            lambda m: m.custom_mode == mode,
            again=lambda: self.command(mavlink.MAV_CMD_DO_SET_MODE, 1, main, sub),
        )

    def fly_mission(self) -> None:
        self.set_mode(*((4, 4) if self.px4 else (10,)))

    def home(self) -> GeoPoint:
        def ask() -> None:
            self.command(mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_HOME_POSITION)

        home = self.expect("HOME_POSITION", timeout=120, again=ask)
        return GeoPoint(home.latitude / 1e7, home.longitude / 1e7, home.altitude / 1000)

    def upload(self, mission: Sequence[Item]) -> None:
        """ArduPlane's item 0, which is home, is added here."""
        items = mission if self.px4 else [Item(mavlink.MAV_CMD_NAV_WAYPOINT), *mission]
        self.mav.mission_count_send(1, 1, len(items))
        for seq, (command, point, first) in enumerate(items):
            self.expect("MISSION_REQUEST_INT", lambda m, seq=seq: m.seq == seq)  # type: ignore[misc]
            frame = mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT
            if point is None:
                frame, point = mavlink.MAV_FRAME_MISSION if self.px4 else frame, GeoPoint(0, 0, 0)
            place = round(point.latitude_deg * 1e7), round(point.longitude_deg * 1e7)
            self.mav.mission_item_int_send(
                1, 1, seq, frame, command, seq == 0, 1, first, 0, 0, 0, *place, point.altitude
            )
        if self.expect("MISSION_ACK").type != mavlink.MAV_MISSION_ACCEPTED:
            raise InputError(f"the autopilot refuses the mission{self.last_words}")

    def prepare(self) -> None:
        """Wait until it can be armed, and select the mission."""
        if self.px4:
            self.expect("GLOBAL_POSITION_INT", lambda m: m.time_boot_ms > _PX4_SETTLED * 1000)
            self.set_mode(1)
            self.pause(4)
        else:
            ready = mavlink.MAV_SYS_STATUS_PREARM_CHECK
            self.expect("SYS_STATUS", lambda m: m.onboard_control_sensors_health & ready, 120)
        self.fly_mission()

    def arm(self) -> None:
        self.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)

    @property
    def height(self) -> float:
        return float(self.latest["GLOBAL_POSITION_INT"].relative_alt / 1000)

    @property
    def landing(self) -> bool:
        state = self.latest["EXTENDED_SYS_STATE"].landed_state
        return bool(state == mavlink.MAV_LANDED_STATE_LANDING)

    @property
    def armed(self) -> bool:
        return bool(self.latest["HEARTBEAT"].base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def uptime(self) -> float:
        return float(self.latest["GLOBAL_POSITION_INT"].time_boot_ms / 1000)

    @property
    def last_words(self) -> str:
        """The end of a complaint."""
        return f"; it last said: {' / '.join(self.texts[-3:])}" if self.texts else ""

    def heard(self, words: str) -> bool:
        return any(words in text for text in self.texts)
