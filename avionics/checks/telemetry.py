"""Whether the autopilot's telemetry comes on time, comes late, or has stopped."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from avionics.inputs import Attitude, AutopilotEstimate, FlightStatus, GpsFix, Imu, Input

_KINDS = (Attitude, AutopilotEstimate, FlightStatus, GpsFix, Imu)
_LATE, _ON_TIME = 0.6, 0.45  # s of delay, beyond which it turns late and under which it recovers
_LASTING = 1.0  # s; a backlog that clears sooner is only a hiccup


class Lapse(NamedTuple):
    words: str
    silence: float = 0.0  # for how long nothing has come; 0 if it comes, but late


class TelemetryWatch:
    """It judges the link by its promptest stream: one slow sensor is navigation's concern."""

    def __init__(self, lost_after: float) -> None:
        self.lapse: Lapse | None = None
        self._lost_after = lost_after
        self._heard = math.inf
        self._late_since: float | None = None
        self._least_delay = math.inf  # since then
        self._named_delay: float | None = None

    def update(self, now: float, inputs: Sequence[Input]) -> None:
        times = [item.time for item in inputs if isinstance(item, _KINDS)]
        if times:
            self._hear(now, now - max(times))
        if (silence := now - self._heard) > self._lost_after:
            self.lapse = Lapse("telemetry lost", silence)
        elif self._named_delay is not None:
            self.lapse = Lapse(f"telemetry {self._named_delay:.1f} s late")
        else:
            self.lapse = None

    def _hear(self, now: float, delay: float) -> None:
        self._heard, named = now, self._named_delay
        if delay < (_LATE if named is None else _ON_TIME):
            self._late_since, self._least_delay, self._named_delay = None, math.inf, None
            return
        self._least_delay = min(self._least_delay, delay)
        if self._late_since is None:
            self._late_since = now
        elif now - self._late_since >= _LASTING:
            least, self._least_delay, self._late_since = self._least_delay, math.inf, now
            if named is None or abs(least - named) > _ON_TIME:  # so that the words keep still
                self._named_delay = least
