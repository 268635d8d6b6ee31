"""The autopilot's clock, seen from ours.

Nothing arrives before it is sent, so the least `arrival - stamp` bounds the offset from above. A
backlog cannot raise that bound, and so shows as age. Only a round trip can: the autopilot answers
after it is asked, which bounds the offset from below.
"""

import math

_DRIFT = 5e-4  # s/s; several times the worst crystal
_LEAP = 2.0  # s; a stamp further out of line is doubted
_LEAP_CONFIRMED = 0.5  # s of nothing but such stamps, after which the clock has restarted
_UNSEEN_DELAY = 0.25  # s; the most of a slow round trip that is put down to the way out
_LOG_WINDOW = 3.0  # s
_DELAY_MEMORY = 1.0  # s


class RemoteClock:
    """A log has no round trips to ask for, so if `recorded`, a lasting delay is taken as drift."""

    def __init__(self, *, recorded: bool) -> None:
        self._recorded = recorded
        self.restarts = 0
        self.reset()

    def reset(self) -> None:
        self._ceiling = math.inf
        self._floor: float | None = None
        self._newest = -math.inf
        self._newest_arrival = -math.inf
        self._doubted_since: float | None = None
        self._window_end = -math.inf
        self._window_least = math.inf
        self._delay, self._delay_known = 0.0, -math.inf

    @property
    def known(self) -> bool:
        return self._ceiling < math.inf

    @property
    def newest_stamp(self) -> float | None:
        """The autopilot's time since boot, as last heard."""
        return self._newest if self.known else None

    def local(self, stamp: float) -> float:
        if self._floor is None:
            return stamp + self._ceiling
        return stamp + min(self._ceiling, self._floor + _UNSEEN_DELAY)

    def sent(self, arrival: float) -> float:
        """When a message without a stamp was sent, judging by its stamped neighbours."""
        return arrival - self._delay if arrival - self._delay_known <= _DELAY_MEMORY else arrival

    def assume_delay(self, arrival: float, delay: float) -> None:
        self._delay, self._delay_known = delay, arrival

    def observe(self, arrival: float, stamp: float) -> None:
        if self.known and self._out_of_line(arrival, stamp):
            if self._doubted_since is None:
                self._doubted_since = arrival
            if arrival - self._doubted_since < _LEAP_CONFIRMED:
                return
            self.restarts += 1
            self.reset()
        self._doubted_since = None
        if stamp < self._newest:
            return
        drift = _DRIFT * (arrival - self._newest_arrival) if self.known else 0.0
        self._ceiling = min(self._ceiling + drift, arrival - stamp)
        if self._floor is not None:
            self._floor = min(self._floor + drift, self._ceiling)
        self._newest, self._newest_arrival = stamp, arrival
        if self._recorded:
            self._follow_log(arrival, arrival - stamp)
        self.assume_delay(arrival, arrival - self.local(stamp))

    def round_trip(self, asked: float, answered: float, stamp: float) -> None:
        if not self.known or self._out_of_line(answered, stamp):
            return
        floor = asked - stamp
        self._floor = floor if self._floor is None else max(self._floor, floor)
        self._ceiling = min(max(self._ceiling, floor), answered - stamp)

    def _out_of_line(self, arrival: float, stamp: float) -> bool:
        ahead = stamp > self._newest + _LEAP and stamp + self._ceiling > arrival + _LEAP
        return ahead or stamp < self._newest - _LEAP

    def _follow_log(self, arrival: float, offset: float) -> None:
        self._window_least = min(self._window_least, offset)
        if arrival >= self._window_end:
            self._ceiling = self._window_least
            self._window_end, self._window_least = arrival + _LOG_WINDOW, offset
