"""VFR_HUD as air data. Only other messages tell a guessed airspeed, or a reversed throttle."""

import math
from typing import Any

from avionics.inputs import AirData, Input
from interfaces.mavlink.installation import Installation
from interfaces.mavlink.messages import dialect

_PITOT = dialect.MAV_SYS_STATUS_SENSOR_DIFFERENTIAL_PRESSURE
_REVERSE = dialect.MAV_SYS_STATUS_REVERSE_MOTOR
_PADDING = 0xFF800000  # old firmware sets every bit that it does not know
_FLAGS_LIFE = 5.0  # s; pitots take turns in AIRSPEED
_SIGN_LIFE = 0.25  # s, in which a throttle cannot go far past zero


class AirDataDecoder:
    def __init__(self, installation: Installation) -> None:
        self._installation = installation
        self.measures_airspeed = False
        self._pitots: dict[int, tuple[float, bool]] = {}  # when each was heard, and its health
        self._primary: int | None = None
        self._status: Any = None
        self._status_time = -math.inf

    def system_status(self, time: float, m: Any) -> list[Input]:
        self._status, self._status_time = m, time
        return []

    def pitot_status(self, time: float, m: Any) -> list[Input]:
        """A pitot that the autopilot rejects loses its USING flag, but stays in VFR_HUD."""
        self._pitots[m.id] = time, not m.flags & dialect.AIRSPEED_SENSOR_UNHEALTHY
        if m.flags & dialect.AIRSPEED_SENSOR_USING:
            self._primary = m.id
        return []

    def air_data(self, time: float, m: Any) -> list[Input]:
        self.measures_airspeed = math.isfinite(m.airspeed) and self._has_pitot(time)
        measured = self.measures_airspeed and m.airspeed > 0
        throttle = self._signed(time, min(m.throttle / 100, 1.0))
        return [AirData(time, m.airspeed if measured else None, throttle)]

    def _has_pitot(self, time: float) -> bool:
        """Without a healthy one, ArduPlane and PX4 up to 1.16 send an estimate."""
        health = {n: ok for n, (heard, ok) in self._pitots.items() if time - heard < _FLAGS_LIFE}
        if health:
            return health[self._primary] if self._primary in health else all(health.values())
        if (status := self._status) is None:
            return not self._installation.has_no_pitot
        working = status.onboard_control_sensors_present & status.onboard_control_sensors_health
        return bool(working & _PITOT)

    def _signed(self, time: float, throttle: float) -> float | None:
        """ArduPlane sends the throttle's size here, and its sign in SYS_STATUS."""
        status = self._status
        present = 0 if status is None else status.onboard_control_sensors_present
        tells_sign = present & _REVERSE and present & _PADDING != _PADDING
        if not (throttle and (tells_sign or self._installation.has_reverse_thrust)):
            return throttle
        if not tells_sign or abs(time - self._status_time) > _SIGN_LIFE:
            return None
        return -throttle if status.onboard_control_sensors_enabled & _REVERSE else throttle
