"""The cycle of ΔT: when the next begins, and what became of the last one's snapshot."""

import math

from avionics.assessment import TICK, Assessment, Snapshot

LATE, CUT_SHORT = "the assessment is late", "the assessment was cut short"


class Cycle:
    """Cycles keep to a grid of `period`, unless a gap in the ticks has broken it."""

    def __init__(self, period: float) -> None:
        self.number = 0
        self.snapshot: Snapshot | None = None
        self.shortfall = LATE  # why the landing would have no fresh result
        self._period, self._next = period, -math.inf
        self._answered = False

    @property
    def unanswered(self) -> Snapshot | None:
        return None if self._answered else self.snapshot

    def is_due(self, now: float) -> bool:
        return now >= self._next - TICK / 2

    def begin(self, now: float, snapshot: Snapshot | None) -> None:
        if self.unanswered:
            self.shortfall = LATE
        on_grid = self._next + self._period
        self._next = on_grid if on_grid > now + self._period / 2 else now + self._period
        self.number += 1
        self.snapshot, self._answered = snapshot, False

    def claim(self, assessment: Assessment) -> Snapshot | None:
        """The snapshot that it answers. None if it is too late: a result counts for one cycle."""
        snapshot = self.unanswered
        if snapshot is None or assessment.cycle != snapshot.cycle:
            return None
        self._answered = True
        return snapshot
