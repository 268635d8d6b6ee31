"""The autopilots' flight modes, by the number in HEARTBEAT.custom_mode."""

from interfaces.mavlink.mission import Firmware

ARDUPLANE_AUTO, ARDUPLANE_AUTOLAND = 10, 26
ARDUPLANE_NAMES = {  # as text logs give them
    "MANUAL": 0, "STABILIZE": 2, "TRAINING": 3, "ACRO": 4, "FBWA": 5, "FLY_BY_WIRE_A": 5, "FBWB": 6,
    "FLY_BY_WIRE_B": 6, "CRUISE": 7, "AUTOTUNE": 8, "AUTO": ARDUPLANE_AUTO,
    "AUTOLAND": ARDUPLANE_AUTOLAND,
}  # fmt: skip
ARDUPLANE_ON_ROTORS = range(17, 24)  # QSTABILIZE to QACRO
PX4_MANUAL = 0x00010000
PX4_HOLD, PX4_MISSION, PX4_RETURN, PX4_LAND = 0x03040000, 0x04040000, 0x05040000, 0x06040000

_ARDUPLANE_BY_HAND = (0, *range(2, 9))  # MANUAL, and STABILIZE to AUTOTUNE
_PX4_BY_HAND = (1, 2, 3, 5, 7)  # main modes: manual, altitude, position, acro and stabilized


def is_flown_by_hand(firmware: Firmware, mode: int) -> bool:
    if firmware is Firmware.ARDUPILOT:
        return mode in _ARDUPLANE_BY_HAND
    return mode >> 16 & 0xFF in _PX4_BY_HAND
