"""A log's time stamps, made to run forwards."""

from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import TypeVar

from interfaces.logs.source import Source

JUMP = 2.0  # s; smaller steps back are records written out of order

Record = TypeVar("Record")


def steady(
    records: Iterable[tuple[float, Record]], source: Source
) -> Iterator[tuple[float, Record]]:
    """Mends lone bad stamps, and after a step back carries on from the time already reached."""
    previous: float | None = None
    shift = reached = start = 0.0
    for record, following in pairwise(chain(records, [None])):
        assert record is not None
        stamp, content = record
        if previous is None:
            if following and abs(following[0] - stamp) > JUMP:
                stamp = following[0]
            previous = reached = start = stamp
        step = stamp - previous
        if abs(step) > JUMP and (following is None or abs(following[0] - previous) < abs(step) / 2):
            source.counters["bad_stamps"] += 1
            stamp, step = previous, 0.0
        if step < -JUMP:
            shift = reached - stamp
            source.counters["clock_jumps"] += 1
            source.warn(
                f"the log's clock steps back {-step:.1f} s at {reached - start:.1f} s; "
                f"later times are given {shift:.1f} s ahead of it"
            )
        elif step > JUMP:
            source.counters["gaps"] += 1
            source.warn(f"nothing was logged for {step:.1f} s from {reached - start:.1f} s")
        previous, reached = stamp, max(reached, stamp + shift)
        yield reached, content
