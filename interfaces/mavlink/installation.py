"""The autopilot's parameters that change what its telemetry and its mission mean."""

import math
import struct
from functools import lru_cache

from avionics.arrays import Vector
from interfaces.mavlink.mission import Firmware

_BOARD_TRIM = ("AHRS_TRIM_X", "AHRS_TRIM_Y")
# What a live link asks for. Logs give whichever they hold.
ASKED_FOR = {
    Firmware.ARDUPILOT: (
        *("PTCH_TRIM_DEG", "TRIM_PITCH_CD", "FLIGHT_OPTIONS", *_BOARD_TRIM),
        *("ARSPD_TYPE", "THR_MIN"),
    ),
    Firmware.PX4: (),
}
_UNTRIMMED_PITCH = 1 << 8  # in FLIGHT_OPTIONS
_INTEGER_TYPES = range(1, 9)  # MAV_PARAM_TYPE
_MOST_PARAMETERS = 5000


def parameter_value(firmware: Firmware, value: float, kind: int) -> float:
    """The number in a PARAM_VALUE. PX4 sends an integer's bytes in the float."""
    if firmware is Firmware.PX4 and kind in _INTEGER_TYPES:
        return float(struct.unpack("<i", struct.pack("<f", value))[0])
    return value


class Installation:
    """A parameter that has not been heard has the firmware's default."""

    def __init__(self) -> None:
        self.values: dict[str, float] = {}

    def set(self, name: str, value: float) -> bool:
        """Whether that changed anything."""
        has_room = name in self.values or len(self.values) < _MOST_PARAMETERS
        changed = has_room and math.isfinite(value) and self.values.get(name) != value
        if changed:
            self.values[name] = value
        return changed

    def _get(self, name: str) -> float:
        return self.values.get(name, 0.0)

    @property
    def pitch_trim(self) -> float:
        """What ArduPlane takes off the pitch in ATTITUDE."""
        if int(self._get("FLIGHT_OPTIONS")) & _UNTRIMMED_PITCH:
            return 0.0
        return math.radians(self._get("PTCH_TRIM_DEG") or self._get("TRIM_PITCH_CD") / 100)

    def in_body_axes(self, measured: Vector) -> Vector:
        """Turn an ArduPilot IMU's vector by the board's trim, as its attitude already is."""
        rows = _board_to_body(*map(self._get, _BOARD_TRIM))
        x, y, z = (a * measured[0] + b * measured[1] + c * measured[2] for a, b, c in rows)
        return x, y, z

    @property
    def has_no_pitot(self) -> bool:
        return self.values.get("ARSPD_TYPE") == 0 and not self._get("ARSPD2_TYPE")

    @property
    def has_reverse_thrust(self) -> bool:
        return self._get("THR_MIN") < 0


@lru_cache(maxsize=1)
def _board_to_body(roll: float, pitch: float) -> tuple[Vector, Vector, Vector]:
    sr, cr, sp, cp = math.sin(roll), math.cos(roll), math.sin(pitch), math.cos(pitch)
    return (cp, sr * sp, cr * sp), (0.0, cr, -sr), (-sp, sr * cp, cr * cp)
