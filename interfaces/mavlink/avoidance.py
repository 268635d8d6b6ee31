"""The autopilot's own avoidance, which sees every track that we show to the ground station."""

import struct

from interfaces.mavlink.mission import Firmware

# Each parameter with the values at which it only warns. One such value is enough.
PASSIVE_VALUES: dict[Firmware, dict[str, tuple[int, ...]]] = {
    Firmware.ARDUPILOT: {"AVD_ENABLE": (0,), "AVD_F_ACTION": (0, 1)},
    Firmware.PX4: {"NAV_TRAFF_AVOID": (0, 1)},
}


class AutopilotAvoidance:
    def __init__(self, firmware: Firmware) -> None:
        self._firmware = firmware
        self._passive: dict[str, bool] = {}

    def set_parameter(self, name: str, value: float) -> None:
        if passive := PASSIVE_VALUES[self._firmware].get(name):
            if self._firmware is Firmware.PX4:  # it sends an integer's bytes in the float
                [value] = struct.unpack("<i", struct.pack("<f", value))
            self._passive[name] = value in passive

    @property
    def known(self) -> bool:
        return self.passive or len(self._passive) == len(PASSIVE_VALUES[self._firmware])

    @property
    def passive(self) -> bool:
        """Whether it is known that no track can make the autopilot manoeuvre."""
        return any(self._passive.values())
