"""Whether an aircraft is flying, judged by its motion, for a log that has no arming record."""

import math

from avionics.inputs import GpsFix

_FLYING, _STOPPED = 5.0, 1.0  # m/s over the ground
_LEVEL = 3.0  # m that the altitude may wander in a standstill
_MOVING_TIME, _STANDING_TIME = 1.0, 10.0  # s; a plane can hang in a headwind for a moment


class Motion:
    def __init__(self) -> None:
        self._flying = False
        self._agreed: GpsFix | None = None  # the last fix that bore that out

    def is_flying(self, fix: GpsFix) -> bool:
        speed, agreed = math.hypot(*fix.velocity or ()), self._agreed or fix
        if self._flying:
            climbed = abs(fix.position.altitude - agreed.position.altitude)
            agrees, patience = speed > _STOPPED or climbed > _LEVEL, _STANDING_TIME
        else:
            agrees, patience = speed < _FLYING, _MOVING_TIME
        changes = not agrees and fix.time - agreed.time >= patience
        self._flying ^= changes
        self._agreed = fix if agrees or changes else agreed
        return self._flying
