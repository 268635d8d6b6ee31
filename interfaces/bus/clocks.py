"""Drivers' clocks, related to the processor's without a round trip."""

import math
from dataclasses import dataclass

_MAX_CLOCKS = 64
_DRIFT_LIMIT = 5e-4  # what NTP may slew; a crystal is ten times better
_REVIEW_PERIOD = 10.0


@dataclass(slots=True)
class _Clock:
    offset: float
    last_sent: float
    reviewed: float
    least_since_review: float = math.inf


class DriverClocks:
    """Takes a clock's offset from the quickest message seen, so a slower one shows its delay."""

    def __init__(self) -> None:
        self._clocks: dict[str, _Clock] = {}

    def observe(self, name: str, sent: float, now: float) -> None:
        lag = now - sent
        clock = self._clocks.pop(name, None)
        # A connection keeps its order, so an earlier `sent` means that the clock was set back.
        if clock is None or sent < clock.last_sent:
            clock = _Clock(offset=lag, last_sent=sent, reviewed=now)
        clock.last_sent = sent
        clock.offset = min(clock.offset, lag)
        clock.least_since_review = min(clock.least_since_review, lag)
        if now >= clock.reviewed + _REVIEW_PERIOD:
            drifted = clock.offset + _DRIFT_LIMIT * (now - clock.reviewed)
            clock.offset = min(drifted, clock.least_since_review)
            clock.reviewed, clock.least_since_review = now, math.inf
        self._clocks[name] = clock
        if len(self._clocks) > _MAX_CLOCKS:
            del self._clocks[next(iter(self._clocks))]  # the one heard from longest ago

    def offset(self, name: str) -> float | None:
        """What to add to a time on that clock. None if it is not among those remembered."""
        clock = self._clocks.get(name)
        return None if clock is None else clock.offset
