"""The processor in log time: no clock, so the same inputs always give the same outputs."""

import math
from collections.abc import Iterable, Iterator, Sequence

from avionics.assessment import Assessor, Snapshot
from avionics.inputs import Input
from avionics.processor import TICK, Output, Processor, ProcessorSettings

_ROUNDING = 1e-4  # s; Unix times are coarse as floats


class LogTimeLoop:
    """A processor and its assessor, stepped every TICK by a replay or a simulator.

    An assessment gets `settings.max_batches`, and is handed back on the last tick before its
    deadline: the latest that it could come in flight.
    """

    def __init__(
        self, settings: ProcessorSettings, seed: int = 0, threads: int | None = None
    ) -> None:
        self._processor = Processor(settings, seed)
        self._assessor = Assessor(settings, threads)
        self._max_batches = settings.max_batches
        self._waiting: Snapshot | None = None

    def step(self, now: float, inputs: Sequence[Input], *, assess: bool = True) -> list[Output]:
        """Without `assess`, navigation goes on and the advice is unavailable."""
        assessment, snapshot = None, self._waiting
        if snapshot is not None and now + TICK > snapshot.deadline + _ROUNDING:
            self._waiting = None
            if assess and now <= snapshot.deadline + TICK:  # or a gap in the log has passed over it
                assessment = self._assessor.assess(snapshot, lambda done: done < self._max_batches)
        step = self._processor.step(now, inputs, assessment)
        self._waiting = step.snapshot or self._waiting
        return step.outputs

    def counters(self) -> dict[str, int]:
        return self._processor.counters()

    def close(self) -> None:
        self._assessor.close()


def ticks(
    arrivals: Iterable[tuple[float, Input]], patience: float
) -> Iterator[tuple[float, list[Input]]]:
    """Each tick's time and the inputs that arrived by then.

    Ticks run on for `patience` seconds into a silence, and then skip to its end.
    """
    start, number = math.nan, 0
    inputs: list[Input] = []
    for arrival, item in arrivals:
        if math.isnan(start):
            start = arrival
        due = math.ceil((arrival - start - _ROUNDING) / TICK)
        for empty in range(number, min(due, number + 1 + round(patience / TICK))):
            yield start + empty * TICK, inputs
            inputs = []
        number = max(number, due)
        inputs.append(item)
    if inputs:
        yield start + number * TICK, inputs
