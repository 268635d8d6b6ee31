"""Sensors report in bursts, and so does a cycle. What can wait does, so no tick has all the work.

Costs are fixed shares of a tick's room, not timings, so that a replay makes the same choices.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from avionics.inputs import (
    AirData,
    AltimeterRange,
    AutopilotEstimate,
    Barometer,
    GpsFix,
    Input,
    RadarScan,
)

_COST_OF_AN_INPUT = 0.08  # to read it
_INPUTS_ALLOWED_FOR = 3
_LONGEST_TICK = 0.05  # s; after a longer one, the next may be as far off, so nothing waits


class Room:
    """What is left of one tick."""

    def __init__(self, inputs: int, since_last_tick: float) -> None:
        self._left = 1 - _COST_OF_AN_INPUT * max(inputs - _INPUTS_ALLOWED_FOR, 0)
        if not since_last_tick < _LONGEST_TICK:
            self._left = math.inf

    def take(self, cost: float, *, regardless: bool = False) -> bool:
        """Whether the work is to be done now."""
        granted = regardless or cost <= self._left
        if granted:
            self._left -= cost
        return granted


@dataclass(slots=True)
class _Queue:
    kinds: tuple[type, ...]
    cost: float
    patience: int  # ticks
    readings: list[Input] = field(default_factory=list)
    waited: int = 0


class Leveller:
    """A reading keeps its stamp, so the wait costs no accuracy. Other kinds never wait."""

    def __init__(self) -> None:
        self._queues = (
            _Queue((GpsFix,), cost=0.8, patience=3),
            _Queue((AltimeterRange, AutopilotEstimate, Barometer), cost=0.6, patience=3),
            _Queue((AirData,), cost=0.3, patience=5),
            _Queue((RadarScan,), cost=0.8, patience=6),
        )
        self._queue_of = {kind: queue for queue in self._queues for kind in queue.kinds}

    def due(self, inputs: Sequence[Input], room: Room) -> list[Input]:
        due: list[Input] = []
        for item in inputs:
            queue = self._queue_of.get(type(item))
            (due if queue is None else queue.readings).append(item)
        for queue in self._queues:
            if not queue.readings:
                continue
            if room.take(queue.cost, regardless=queue.waited >= queue.patience):
                due += queue.readings
                queue.readings, queue.waited = [], 0
            else:
                queue.waited += 1
        return due
