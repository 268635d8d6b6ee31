"""Reading a few of the autopilot's parameters, again and again, since any may be edited."""

import math
from collections import deque
from collections.abc import Iterable

_FIRST_ROUNDS = 5  # that are answered, after which silence means that there is no such parameter
_MOST_QUICK_ROUNDS = 30
_QUICK_PERIOD = 0.12  # s
_PERIOD = 5.0  # s
_ABSENT_PERIOD = 30.0  # s; a script adds its parameters late, but PX4 logs each vain request


class ParameterRequests:
    """Asks for one a tick, because ArduPlane queues only a few."""

    def __init__(self, names: Iterable[str]) -> None:
        self.values: dict[str, float] = {}  # the answers
        self._names = tuple(dict.fromkeys(names))
        self._queue: deque[str] = deque()
        self._began = self._absent_asked = -math.inf
        self._answered = False
        self._rounds = self._answered_rounds = 0

    @property
    def settled(self) -> bool:
        """Whether a parameter that has not been heard can be taken not to exist."""
        return self._answered_rounds >= _FIRST_ROUNDS

    def hear(self, name: str, value: float) -> None:
        if name in self._names:
            self.values[name], self._answered = value, True

    def next_request(self, now: float) -> str | None:
        quick = not self.settled and self._rounds < _MOST_QUICK_ROUNDS
        if not self._queue and now - self._began >= (_QUICK_PERIOD if quick else _PERIOD):
            self._begin_round(now)
        return self._queue.popleft() if self._queue else None

    def _begin_round(self, now: float) -> None:
        self._rounds += 1
        self._answered_rounds += self._answered
        self._answered, self._began = False, now
        heard = [name for name in self._names if name in self.values]
        if not self.settled or now - self._absent_asked >= _ABSENT_PERIOD:
            self._queue.extend(name for name in self._names if name not in self.values)
            self._absent_asked = now
        # At first one answer is enough, to show that the round got through.
        self._queue.extend(heard if self.settled else heard[:1])
