"""The MAVLink messages in use, with their layouts taken from pymavlink's definitions."""

import re
import struct
from collections import namedtuple
from dataclasses import dataclass
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega

dialect: Any = ardupilotmega

# No other message is ever decoded, which is also what keeps a simulator's truth out.
_IN_USE = """
    ADSB_VEHICLE AIRSPEED ATTITUDE AUTOPILOT_VERSION COMMAND_ACK COMMAND_INT COMMAND_LONG
    DISTANCE_SENSOR EKF_STATUS_REPORT EXTENDED_SYS_STATE GLOBAL_POSITION_INT GPS_RAW_INT GPS2_RAW
    HEARTBEAT HIGHRES_IMU HOME_POSITION MISSION_ACK MISSION_COUNT MISSION_CURRENT MISSION_ITEM
    MISSION_ITEM_INT MISSION_REQUEST_INT MISSION_REQUEST_LIST MESSAGE_INTERVAL NAMED_VALUE_FLOAT
    PARAM_REQUEST_READ PARAM_VALUE RANGEFINDER RAW_IMU SCALED_PRESSURE STATUSTEXT SYS_STATUS
    TERRAIN_CHECK TERRAIN_REPORT TIMESYNC TUNNEL VFR_HUD
"""
# Extension fields that PX4 sends and pymavlink 2.4.50 does not know.
_NEWER_FIELDS = {"MISSION_CURRENT": ("mission_id", "I")}


@dataclass(slots=True)
class Message:
    name: str
    system: int
    component: int
    fields: Any  # a named tuple; text and arrays are bytes


class Layout:
    def __init__(self, definition: Any) -> None:
        self.name: str = definition.msgname
        self.id: int = definition.id
        names = list(definition.ordered_fieldnames)
        codes = re.sub(
            r"\d+\w",
            lambda array: f"{struct.calcsize('<' + array[0])}s",
            definition.unpacker.format,
        )
        if (newer := _NEWER_FIELDS.get(self.name)) and newer[0] not in names:
            names.append(newer[0])
            codes += newer[1]
        self._struct = struct.Struct(codes)
        self._fields: Any = namedtuple(self.name, names)  # type: ignore[misc]
        self._zeros = self.unpack(b"")

    def unpack(self, payload: bytes) -> Any:
        """MAVLink 2 cuts trailing zeros off, and newer senders may add fields."""
        return self._fields._make(self._struct.unpack_from(payload.ljust(self._struct.size, b"\0")))

    def pack(self, values: dict[str, Any]) -> bytes:
        """Fields left out are zero."""
        return self._struct.pack(*self._zeros._replace(**values))


CRC_EXTRA = {number: bytes([kind.crc_extra]) for number, kind in dialect.mavlink_map.items()}
BY_NAME = {
    name: Layout(getattr(dialect, f"MAVLink_{name.lower()}_message")) for name in _IN_USE.split()
}
BY_ID = {layout.id: layout for layout in BY_NAME.values()}


def text_of(field: bytes) -> str:
    return field.partition(b"\0")[0].decode(errors="replace")


def saturated(value: float, bits: int = 16) -> int:
    """The nearest number that a signed field can hold."""
    limit = (1 << bits - 1) - 1
    return min(max(round(value), -limit), limit)
