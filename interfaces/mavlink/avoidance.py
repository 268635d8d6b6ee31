"""The autopilot's own avoidance, which sees every track that we show to the ground station."""

from collections.abc import Mapping

from interfaces.mavlink.mission import Firmware

_LEVELS = tuple(f"DAA_LVL_{level}_ACT" for level in ("LOW", "MED", "HIGH", "CRIT"))  # PX4's F3442
_SCRIPT = "DAA_AVD_ACTION"  # of ArduPilot's planedaa
# For each action, the greatest value at which it only warns.
_WARNS_UP_TO = {"AVD_F_ACTION": 1, _SCRIPT: 0, "NAV_TRAFF_AVOID": 1, **dict.fromkeys(_LEVELS, 1)}
AVOIDANCE_PARAMETERS = {
    Firmware.ARDUPILOT: ("AVD_ENABLE", "AVD_F_ACTION", _SCRIPT),
    Firmware.PX4: ("NAV_TRAFF_AVOID", *_LEVELS),
}


def settings_that_act(firmware: Firmware, values: Mapping[str, float]) -> dict[str, int] | None:
    """Each parameter by which a track could move the aircraft, with the value that only warns.

    `values` are all that the autopilot has of `AVOIDANCE_PARAMETERS`. None if they do not tell.
    """
    if firmware is Firmware.ARDUPILOT:
        needed = [] if values.get("AVD_ENABLE") == 0 else ["AVD_F_ACTION"]
        present = [_SCRIPT]
    else:
        needed = list(_LEVELS) if values.keys() & _LEVELS else ["NAV_TRAFF_AVOID"]
        present = ["NAV_TRAFF_AVOID"]
    if not values.keys() >= set(needed):
        return None
    limits = {name: _WARNS_UP_TO[name] for name in needed + present if name in values}
    return {name: limit for name, limit in limits.items() if not 0 <= values[name] <= limit}
