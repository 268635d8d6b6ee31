"""What an altimeter's stream says of itself: silence, flicker, repeats, and its mounting."""

import math
import statistics
from collections import deque

from avionics.inputs import AltimeterRange

_WELL_IN_RANGE = 0.7  # of the maximum, where a reading is to be expected
_GROUND_CLEARANCE = 1.0  # m, below which many read nothing
_FLICKER_DROPS = 3
_FLICKER_TIME = 5.0  # s
_BLIND_TIME = 1.0  # s
_STANDING_READINGS = 15
_MOUNTINGS = (0.2, 1.5)  # m; less is lost in the usual bias, and more is a hand or a launcher


class AltimeterStream:
    def __init__(self, max_range: float) -> None:
        self.max_range = max_range
        self.last_heard = -math.inf
        self.last_valid = -math.inf
        self.range = 0.0  # the last valid one
        self.repeating_since = -math.inf
        self._missing_since: float | None = None
        self._drops: deque[float] = deque(maxlen=_FLICKER_DROPS)
        self._standing: list[float] = []
        self._lowest = math.inf

    @property
    def mounting(self) -> float:
        """The least that it has steadily read on the ground, if that can be its own height."""
        return self._lowest if _MOUNTINGS[0] < self._lowest < _MOUNTINGS[1] else 0.0

    def add_standing(self, reading: float) -> None:
        """Take a reading that was made on the ground."""
        self._standing.append(reading)
        if len(self._standing) == _STANDING_READINGS:
            self._lowest, self._standing = min(self._lowest, statistics.median(self._standing)), []

    def add(self, sample: AltimeterRange, expected: float | None) -> None:
        """`expected` is the range by the other sensors, where the ground is known."""
        if sample.time <= self.last_heard:
            return
        was_valid, self.last_heard = self.last_valid == self.last_heard, sample.time
        self.max_range = sample.max_range or self.max_range
        if sample.range is not None:
            if sample.range != self.range:
                self.range, self.repeating_since = sample.range, sample.time
            self.last_valid, self._missing_since = sample.time, None
        elif expected is None or not _GROUND_CLEARANCE < expected < _WELL_IN_RANGE * self.max_range:
            self._missing_since = None
        elif self._missing_since is None:
            self._missing_since = sample.time
            if was_valid:
                self._drops.append(sample.time)

    def is_flickering(self, now: float) -> bool:
        return len(self._drops) == _FLICKER_DROPS and now - self._drops[0] < _FLICKER_TIME

    def is_blind(self, now: float) -> bool:
        """It says that it is out of range where it cannot be."""
        return self._missing_since is not None and now - self._missing_since > _BLIND_TIME
