"""The autopilot's parameters that change what its telemetry and its mission mean."""

import math
import struct
from functools import lru_cache

from avionics.arrays import Vector
from interfaces.derivation.arduplane import ARDUPLANE
from interfaces.derivation.px4 import PX4
from interfaces.mavlink.mission import Firmware

_BOARD_TRIM = ("AHRS_TRIM_X", "AHRS_TRIM_Y")
# What a live link asks for. Logs give whichever they hold.
ASKED_FOR = {
    Firmware.ARDUPILOT: (
        *("PTCH_TRIM_DEG", "TRIM_PITCH_CD", "FLIGHT_OPTIONS", *_BOARD_TRIM),
        *("ARSPD_TYPE", "THR_MIN", "RNGFND1_TYPE", "ADSB_TYPE", "ADSB_LIST_MAX"),
        *(f"RNGFND{number}_{name}" for number in (1, 2) for name in ("GNDCLR", "GNDCLEAR")),
        *("Q_OPTIONS", "Q_ENABLE", "LAND_TYPE", "WP_LOITER_RAD", "TKOFF_ALT"),
        *("AUTOLAND_WP_ALT", "AUTOLAND_WP_DIST"),
    ),
    Firmware.PX4: ("EKF2_MIN_RNG", "NAV_LOITER_RAD", "NAV_FORCE_VT"),
}
DESCRIBING = {
    Firmware.ARDUPILOT: ARDUPLANE.names,
    Firmware.PX4: PX4.names,
}  # what a profile is from
_FIXED_WING_LANDING = 1 << 2  # in Q_OPTIONS
_DEEP_STALL = 1  # LAND_TYPE
_UNSET_CLEARANCE = 0.101  # m; up to here it is a default, which says nothing of the aircraft
_UNTRIMMED_PITCH = 1 << 8  # in FLIGHT_OPTIONS
_INTEGER_TYPES = range(1, 9)  # MAV_PARAM_TYPE
_MOST_PARAMETERS = 5000


def parameter_value(firmware: Firmware, value: float, kind: int) -> float:
    """The number in a PARAM_VALUE. PX4 sends an integer's bytes in the float."""
    if firmware is Firmware.PX4 and kind in _INTEGER_TYPES:
        return float(struct.unpack("<i", struct.pack("<f", value))[0])
    return value


class Installation:
    """A parameter that has not been heard is taken to have the firmware's default."""

    def __init__(self) -> None:
        self.values: dict[str, float] = {}

    def set(self, name: str, value: float) -> bool:
        """Whether that changed anything."""
        has_room = name in self.values or len(self.values) < _MOST_PARAMETERS
        changed = has_room and math.isfinite(value) and self.values.get(name) != value
        if changed:
            self.values[name] = value
        return changed

    def get(self, name: str, default: float = 0.0) -> float:
        return self.values.get(name, default)

    @property
    def pitch_trim(self) -> float:
        """What ArduPlane takes off the pitch in ATTITUDE."""
        if int(self.get("FLIGHT_OPTIONS")) & _UNTRIMMED_PITCH:
            return 0.0
        return math.radians(self.get("PTCH_TRIM_DEG") or self.get("TRIM_PITCH_CD") / 100)

    def in_body_axes(self, measured: Vector) -> Vector:
        """Turn an ArduPilot IMU's vector by the board's trim, as its attitude already is."""
        rows = _board_to_body(*map(self.get, _BOARD_TRIM))
        x, y, z = (a * measured[0] + b * measured[1] + c * measured[2] for a, b, c in rows)
        return x, y, z

    @property
    def has_no_pitot(self) -> bool:
        return self.values.get("ARSPD_TYPE") == 0 and not self.get("ARSPD2_TYPE")

    @property
    def has_reverse_thrust(self) -> bool:
        return self.get("THR_MIN") < 0

    def ground_clearance(self, rangefinder: int) -> float:
        """What the rangefinder with that id reads when the aircraft stands on the ground."""
        prefix = f"RNGFND{rangefinder + 1}_"
        unnumbered = self.get("RNGFND_GNDCLEAR") if rangefinder == 0 else 0.0
        centimetres = self.get(f"{prefix}GNDCLEAR", unnumbered)  # before ArduPlane 4.7
        metres = self.get(f"{prefix}GNDCLR") or centimetres / 100 or self.get("EKF2_MIN_RNG")
        return metres if metres > _UNSET_CLEARANCE else 0.0

    @property
    def loiter_radius(self) -> float:
        return self.get("WP_LOITER_RAD") or self.get("NAV_LOITER_RAD")

    @property
    def lands_in_deep_stall(self) -> bool:
        return self.get("LAND_TYPE") == _DEEP_STALL

    def lands_on_rotors(self, firmware: Firmware, *, has_rotors: bool) -> bool:
        """Whether NAV_LAND is flown as a vertical landing."""
        if firmware is Firmware.PX4:
            return has_rotors and self.get("NAV_FORCE_VT", 1) != 0
        return self.get("Q_ENABLE") > 0 and not int(self.get("Q_OPTIONS")) & _FIXED_WING_LANDING


@lru_cache(maxsize=1)
def _board_to_body(roll: float, pitch: float) -> tuple[Vector, Vector, Vector]:
    sr, cr, sp, cp = math.sin(roll), math.cos(roll), math.sin(pitch), math.cos(pitch)
    return (cp, sr * sp, cr * sp), (0.0, cr, -sr), (-sp, sr * cp, cr * cp)
