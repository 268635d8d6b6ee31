"""Turns a fault's probability into a name that does not chatter."""

import math

DIAGNOSED = 0.5  # the probability at which a fault is named
_CLEARED = 0.2  # and under which it is dropped again
_HOLD = 2.0  # s for which a name outlasts its evidence


class Verdict:
    """A fault is named at once, but renamed or cleared only once that has held for a while."""

    def __init__(self) -> None:
        self.fault: str | None = None
        self.since = math.inf  # when a fault, of whatever name, was first named
        self._upheld = -math.inf

    def stands(self, probability: float) -> bool:
        """Whether this probability is enough to name a fault, or to keep the one that is named."""
        return probability >= (_CLEARED if self.fault else DIAGNOSED)

    def update(self, now: float, fault: str | None) -> None:
        """Take the name that the evidence of the moment gives."""
        if fault == self.fault or self.fault is None or now - self._upheld >= _HOLD:
            self.since = min(self.since, now) if fault else math.inf
            self.fault, self._upheld = fault, now
