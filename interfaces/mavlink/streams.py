"""The message rates that the processor needs: asking for them, and measuring what comes."""

from collections import Counter, deque
from dataclasses import dataclass

from interfaces.mavlink.mission import Firmware

_WINDOW = 3.0  # s
_ENOUGH = 0.6  # of the rate asked for
_TRIES_IF_ABSENT = 3  # the sensor is not fitted, or the firmware has no such message


@dataclass(frozen=True, slots=True)
class Stream:
    rate: float  # asked for
    least: float = 0.0  # under which `minima check` fails
    countable: bool = True  # if it is sent only with news, the autopilot is asked for its rate


_COMMON = {
    "ATTITUDE": Stream(25, 10),
    "GLOBAL_POSITION_INT": Stream(10, 4),
    "GPS_RAW_INT": Stream(5, 3),
    "GPS2_RAW": Stream(5),
    "VFR_HUD": Stream(10, 3),
    "DISTANCE_SENSOR": Stream(10, 4),
    "EXTENDED_SYS_STATE": Stream(5, 1),
    "HOME_POSITION": Stream(0.5),
}
STREAMS = {
    Firmware.ARDUPILOT: {
        "RAW_IMU": Stream(25, 10),
        **_COMMON,
        "SCALED_PRESSURE": Stream(5, 1),
        "MISSION_CURRENT": Stream(2, 0.5),
        "EKF_STATUS_REPORT": Stream(1),
        "AIRSPEED": Stream(2),
        "SYS_STATUS": Stream(10),  # as often as the throttle, whose sign it holds
        # One aircraft of its list goes out at each turn, and the usual list holds 25.
        "ADSB_VEHICLE": Stream(25, 12, countable=False),
    },
    # PX4 refuses a rate for MISSION_CURRENT, and sends it every second.
    Firmware.PX4: {"HIGHRES_IMU": Stream(25, 10), **_COMMON, "SYS_STATUS": Stream(2)},
}


class StreamRequests:
    """Asks again whenever a rate falls, since a ground station on the link can override it."""

    def __init__(self, now: float, firmware: Firmware) -> None:
        self.streams = STREAMS[firmware]
        self.measured: dict[str, float] = {}  # over the last whole window
        self.stated: dict[str, float] = {}  # by the autopilot, of those that cannot be counted
        self._queue = deque(self.streams)
        self._tries: Counter[str] = Counter()
        self._counts: Counter[str] = Counter()
        self._window_start = now

    def heard(self, name: str) -> None:
        self._counts[name] += 1
        self._tries[name] = 0

    def hear_rate(self, name: str, rate: float) -> None:
        if name in self.streams and not self.streams[name].countable:
            self.stated[name] = rate

    def next_request(self, now: float) -> tuple[str, Stream] | None:
        """A message to ask for. One that cannot be counted is asked for in every window."""
        if (elapsed := now - self._window_start) >= _WINDOW:
            self.measured = {name: self._counts[name] / elapsed for name in self.streams}
            self._counts, self._window_start = Counter(), now
            self._queue = deque(
                name
                for name, stream in self.streams.items()
                if not stream.countable
                or (
                    self.measured[name] < _ENOUGH * stream.rate
                    and self._tries[name] < _TRIES_IF_ABSENT
                )
            )
        if not self._queue:
            return None
        name = self._queue.popleft()
        self._tries[name] += 1
        return name, self.streams[name]
