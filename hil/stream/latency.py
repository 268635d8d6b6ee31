"""The time from a measurement to the decision that rests on it, without a common clock.

The processor's clock is related to ours by its quickest message of late. What that one spent on
the way back is therefore counted, but not the least time that the line takes on the way there.
"""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Sequence

import numpy as np

from avionics.inputs import FlightStatus, Input, LandingPlan

_CLOCK_MEMORY = 10.0  # s; short, so that the two clocks cannot drift apart within it


class Latencies:
    def __init__(self) -> None:
        self.samples: dict[str, list[float]] = {}  # by topic
        self._sent: list[float] = []
        self._measured: list[float] = []  # the newest measurement sent by then
        self._lags: deque[tuple[float, float]] = deque()  # arrival, and that minus the stamp
        self._bases: dict[str, float] = {}

    def note_sent(self, now: float, inputs: Sequence[Input]) -> None:
        times = [item.time for item in inputs if not isinstance(item, FlightStatus | LandingPlan)]
        if times:
            self._sent.append(now)
            self._measured.append(max(times + self._measured[-1:]))

    def note_stamp(self, arrival: float, stamp: float) -> None:
        self._lags.append((arrival, arrival - stamp))
        while self._lags[0][0] < arrival - _CLOCK_MEMORY:
            self._lags.popleft()

    def note_decision(self, topic: str, arrival: float, basis: float) -> None:
        """`basis` is when the processor last read its inputs for it, by its own clock."""
        repeated, self._bases[topic] = self._bases.get(topic) == basis, basis
        offset = min((lag for _, lag in self._lags), default=-math.inf)
        sent = bisect_right(self._sent, basis + offset)
        if sent and not repeated:
            self.samples.setdefault(topic, []).append(arrival - self._measured[sent - 1])

    def figures(self) -> dict[str, dict[str, float]]:
        return {
            topic: {
                "decisions": len(samples),
                "median": float(np.median(samples)),
                "p99": float(np.quantile(samples, 0.99)),
                "worst": max(samples),
            }
            for topic, samples in self.samples.items()
        }
