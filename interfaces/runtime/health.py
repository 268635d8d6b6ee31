"""The `health` topic: what arrives, what is dropped, and whether the work is on time.

It reads no clock, so a replay can use it too.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cache
from typing import ClassVar

from avionics.checks.telemetry import TelemetryWatch
from avionics.checks.validity import FUTURE_TOLERANCE
from avionics.inputs import (
    AdsbReport,
    AltimeterRange,
    FlightStatus,
    GpsFix,
    Input,
    LandingPlan,
    ParameterCheck,
    RadarScan,
    TerrainGrid,
)
from interfaces.bus.codec import KIND_NAMES

PERIOD = 1.0
VALIDITY = 3 * PERIOD
_RATE_MEMORY = 0.5  # the weight of earlier periods in a rate
_MAX_ALTIMETERS = 4
_BIN_RATIO = 1.03
_SHORTEST = 1e-6
_SILENT_AFTER = 2.0
# The last four come only when there is something to say.
_SILENT_AFTER_BY_KIND: dict[type, float] = {
    RadarScan: 5.0,
    FlightStatus: 5.0,
    LandingPlan: math.inf,
    TerrainGrid: math.inf,
    AdsbReport: math.inf,
    ParameterCheck: math.inf,
}


class AssessorState(Enum):
    STARTING = "starting"
    READY = "ready"


class RecorderState(Enum):
    RECORDING = "recording"
    BEHIND = "behind"  # the disk is too slow, and ticks are being left out
    FAILED = "failed"


@dataclass(frozen=True, slots=True)
class InputHealth:
    age: float  # of the newest measurement
    rate: float
    silent: bool


@dataclass(frozen=True, slots=True)
class Timing:
    """The worst since the last report, but for the percentiles, which are since the start."""

    tick_lateness: float
    tick_work: float
    tick_work_p99: float
    tick_cpu_p99: float  # without the time for which the loop was set aside
    assessment_time: float | None
    assessment_batches: int | None  # the fewest


@dataclass(frozen=True, slots=True)
class HealthReport:
    topic: ClassVar[str] = "health"

    time: float
    valid_until: float  # with no newer report by then, the processor is dead
    inputs: dict[str, InputHealth]
    counters: dict[str, int]  # since the start
    timing: Timing | None = None  # this and the next three are None in a replay
    assessor: AssessorState | None = None
    recorder: RecorderState | None = None
    input_error: str | None = None  # why the last unreadable bus message was dropped
    telemetry: str | None = None  # that it is late or lost


@dataclass(slots=True)
class _Stream:
    silent_after: float
    newest: float
    count: int = 0
    rate: float | None = None

    def close_period(self, now: float, elapsed: float) -> InputHealth:
        rate = self.count / elapsed
        self.rate = rate if self.rate is None else rate + _RATE_MEMORY * (self.rate - rate)
        self.count = 0
        age = max(0.0, now - self.newest)
        return InputHealth(age, round(self.rate, 2), age > self.silent_after)


class _Histogram:
    """Durations in bins of equal ratio, so that a whole flight's fit in little memory."""

    def __init__(self) -> None:
        self._counts: Counter[int] = Counter()

    def add(self, duration: float) -> None:
        self._counts[math.ceil(math.log(max(duration, _SHORTEST), _BIN_RATIO))] += 1

    def quantile(self, share: float) -> float:
        """Rounded up to the edge of its bin."""
        above = (1 - share) * self._counts.total()
        for edge in sorted(self._counts, reverse=True):
            above -= self._counts[edge]
            if above < 0:
                break
        return _BIN_RATIO**edge


@dataclass(slots=True)
class _Period:
    lateness: list[float] = field(default_factory=list)
    work: list[float] = field(default_factory=list)
    assessment_times: list[float] = field(default_factory=list)
    batches: list[int] = field(default_factory=list)

    def timing(self, all_work: _Histogram, all_cpu: _Histogram) -> Timing | None:
        if not self.work:
            return None
        return Timing(
            max(self.lateness),
            max(self.work),
            all_work.quantile(0.99),
            all_cpu.quantile(0.99),
            max(self.assessment_times, default=None),
            min(self.batches, default=None),
        )


class HealthMonitor:
    """Call `update` every tick, and `report` whenever it is `due`."""

    def __init__(self) -> None:
        self._streams: dict[str, _Stream] = {}
        self._telemetry = TelemetryWatch(_SILENT_AFTER)
        self._period = _Period()
        self._all_work, self._all_cpu = _Histogram(), _Histogram()
        self._period_start: float | None = None

    def update(self, now: float, inputs: Sequence[Input]) -> None:
        if self._period_start is None:
            self._period_start = now
        inputs = [item for item in inputs if -math.inf < item.time <= now + FUTURE_TOLERANCE]
        self._telemetry.update(now, inputs)
        for sample in inputs:
            kind: type = type(sample)
            kind = _named_kind(kind)
            name = _stream_name(kind, sample)
            stream = self._streams.get(name)
            if stream is None:
                silent_after = _SILENT_AFTER_BY_KIND.get(kind, _SILENT_AFTER)
                stream = self._streams[name] = _Stream(silent_after, sample.time)
            stream.newest = max(stream.newest, sample.time)
            stream.count += 1

    def note_tick(self, lateness: float, work: float, cpu: float) -> None:
        self._period.lateness.append(lateness)
        self._period.work.append(work)
        self._all_work.add(work)
        self._all_cpu.add(cpu)

    def note_assessment(self, duration: float, batches: int) -> None:
        self._period.assessment_times.append(duration)
        self._period.batches.append(batches)

    def due(self, now: float) -> bool:
        return self._period_start is not None and now >= self._period_start + PERIOD

    def report(self, now: float, *counters: Mapping[str, int]) -> HealthReport:
        """Closes the period. Counters of the same name are added."""
        start = now if self._period_start is None else self._period_start
        elapsed = max(now - start, PERIOD)
        totals: Counter[str] = Counter()
        for part in counters:
            totals.update(part)
        report = HealthReport(
            time=now,
            valid_until=now + VALIDITY,
            inputs={name: s.close_period(now, elapsed) for name, s in self._streams.items()},
            counters=dict(totals),
            timing=self._period.timing(self._all_work, self._all_cpu),
            telemetry=lapse.words if (lapse := self._telemetry.lapse) else None,
        )
        self._period, self._period_start = _Period(), now
        return report


@cache
def _named_kind(kind: type) -> type:
    """A subclass of an input counts with it."""
    return next(base for base in kind.__mro__ if base in KIND_NAMES)


def _stream_name(kind: type, sample: Input) -> str:
    name = KIND_NAMES[kind]
    if isinstance(sample, AltimeterRange) and sample.sensor != 0:
        return f"{name}_{sample.sensor if 0 < sample.sensor < _MAX_ALTIMETERS else 'other'}"
    if isinstance(sample, GpsFix) and sample.receiver != 0:
        return f"{name}_{1 if sample.receiver == 1 else 'other'}"
    return name
