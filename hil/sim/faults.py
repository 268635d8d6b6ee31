"""Faults that act on a stream of inputs, from a simulator or from a recorded log."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from avionics.arrays import Floats
from avionics.geodesy import GeoPoint, LocalFrame, wrap_angle
from avionics.inputs import (
    AirData,
    AltimeterRange,
    Attitude,
    AutopilotEstimate,
    Barometer,
    GpsFix,
    Imu,
    Input,
)
from avionics.navigation.atmosphere import pressure_altitude, pressure_at
from avionics.settings import Angle, Duration, Length, Settings, Speed

Sensor = Literal["gps", "barometer", "altimeter", "imu", "attitude", "air_data", "autopilot"]
_STREAMS: dict[Sensor, type] = {
    "gps": GpsFix,
    "barometer": Barometer,
    "altimeter": AltimeterRange,
    "imu": Imu,
    "attitude": Attitude,
    "air_data": AirData,
    "autopilot": AutopilotEstimate,
}
Seconds = Annotated[Duration, Field(gt=0)]
AltimeterNumber = Annotated[int, Field(ge=0, le=1)]


@dataclass
class Memory:
    """What a fault remembers while it runs."""

    began: float | None = None
    kept: dict[int, Input] = field(default_factory=dict)  # by altimeter number
    waiting: list[tuple[float, Input]] = field(default_factory=list)  # with when each is due
    frame: LocalFrame | None = None


class BaseFault(Settings):
    """Begins `start` after the stream does, or at the first moment `below` a height after that."""

    on_link: ClassVar[bool] = False  # spoils the telemetry, but not what the autopilot senses

    start: Annotated[Duration, Field(ge=0)] = 0.0
    below: Length | None = None
    duration: Seconds | None = None

    def applies_to(self, sample: Input) -> bool:
        raise NotImplementedError

    def alter(self, sample: Input, elapsed: float, memory: Memory) -> list[Input]:
        raise NotImplementedError


class _Ramp(BaseFault):
    """A step and a drift together (Kendall Eq 2.28)."""

    drift_time: Seconds | None = None  # after which the error stays where it got to

    def drifted(self, elapsed: float) -> float:
        return min(elapsed, self.drift_time or math.inf)


class _PositionError(_Ramp):
    east: Length = 0.0
    north: Length = 0.0
    up: Length = 0.0
    east_rate: Speed = 0.0
    north_rate: Speed = 0.0
    up_rate: Speed = 0.0
    in_velocity: bool = False  # whether the reported velocity goes along with the drift

    def moved(self, point: GeoPoint, elapsed: float, memory: Memory) -> GeoPoint:
        memory.frame = memory.frame or LocalFrame(point)
        rates = np.array([self.east_rate, self.north_rate, self.up_rate])
        error = rates * self.drifted(elapsed) + (self.east, self.north, self.up)
        return memory.frame.point(memory.frame.position(point) + error)

    def velocity_error(self, elapsed: float) -> Floats:
        drifting = self.in_velocity and self.drifted(elapsed) == elapsed
        return np.array([self.east_rate, self.north_rate, self.up_rate] if drifting else [0.0] * 3)


class GpsError(_PositionError):
    kind: Literal["gps_error"] = "gps_error"

    def applies_to(self, sample: Input) -> bool:
        return isinstance(sample, GpsFix)

    def alter(self, sample: Input, elapsed: float, memory: Memory) -> list[Input]:
        assert isinstance(sample, GpsFix)
        east, north, _ = self.velocity_error(elapsed).tolist()
        velocity = sample.velocity and (sample.velocity[0] + east, sample.velocity[1] + north)
        position = self.moved(sample.position, elapsed, memory)
        return [replace(sample, position=position, velocity=velocity)]


class AutopilotError(_PositionError):
    """Of its own making; or, laid over a log, to make it follow a sensor's fault."""

    kind: Literal["autopilot_error"] = "autopilot_error"

    def applies_to(self, sample: Input) -> bool:
        return isinstance(sample, AutopilotEstimate)

    def alter(self, sample: Input, elapsed: float, memory: Memory) -> list[Input]:
        assert isinstance(sample, AutopilotEstimate)
        east, north, up = (self.velocity_error(elapsed) + sample.velocity).tolist()
        position = self.moved(sample.position, elapsed, memory)
        return [replace(sample, position=position, velocity=(east, north, up))]


class _HeightError(_Ramp):
    offset: Length = 0.0  # positive reads too high
    rate: Speed = 0.0

    def error(self, elapsed: float) -> float:
        return self.offset + self.rate * self.drifted(elapsed)


class BarometerError(_HeightError):
    kind: Literal["barometer_error"] = "barometer_error"

    def applies_to(self, sample: Input) -> bool:
        return isinstance(sample, Barometer)

    def alter(self, sample: Input, elapsed: float, memory: Memory) -> list[Input]:
        assert isinstance(sample, Barometer)
        altitude = pressure_altitude(sample.pressure) + self.error(elapsed)
        return [replace(sample, pressure=pressure_at(altitude))]


class _AltimeterFault(BaseFault):
    altimeter: AltimeterNumber = 0

    def applies_to(self, sample: Input) -> bool:
        return isinstance(sample, AltimeterRange) and sample.sensor == self.altimeter


class AltimeterError(_AltimeterFault, _HeightError):
    kind: Literal["altimeter_error"] = "altimeter_error"

    def alter(self, sample: Input, elapsed: float, memory: Memory) -> list[Input]:
        assert isinstance(sample, AltimeterRange)
        if sample.range is None:
            return [sample]
        reading = sample.range + self.error(elapsed)
        in_range = 0 < reading < (sample.max_range or math.inf)
        return [replace(sample, range=reading if in_range else None)]


class AltimeterStuck(_AltimeterFault):
    kind: Literal["altimeter_stuck"] = "altimeter_stuck"
    reading: Annotated[Length, Field(gt=0)] | None = None  # by default, what it read at the time

    def alter(self, sample: Input, elapsed: float, memory: Memory) -> list[Input]:
        first = memory.kept.setdefault(self.altimeter, sample)
        assert isinstance(sample, AltimeterRange)
        assert isinstance(first, AltimeterRange)
        return [replace(sample, range=self.reading or first.range)]


class AltimeterFlicker(_AltimeterFault):
    kind: Literal["altimeter_flicker"] = "altimeter_flicker"
    period: Seconds = 0.5
    share: Annotated[float, Field(gt=0, le=1)] = 0.5  # of each period spent out of range

    def alter(self, sample: Input, elapsed: float, memory: Memory) -> list[Input]:
        assert isinstance(sample, AltimeterRange)
        return [replace(sample, range=None) if elapsed / self.period % 1 < self.share else sample]


class _PitotFault(BaseFault):
    def applies_to(self, sample: Input) -> bool:
        return isinstance(sample, AirData) and sample.airspeed is not None


class PitotError(_PitotFault):
    kind: Literal["pitot_error"] = "pitot_error"
    scale: Annotated[float, Field(ge=0)]  # the reading over the true airspeed

    def alter(self, sample: Input, elapsed: float, memory: Memory) -> list[Input]:
        assert isinstance(sample, AirData)
        return [replace(sample, airspeed=self.scale * (sample.airspeed or 0.0))]


class PitotStuck(_PitotFault):
    kind: Literal["pitot_stuck"] = "pitot_stuck"
    scale: Annotated[float, Field(ge=0)] = 1.0  # the reading over what it was when it stuck

    def alter(self, sample: Input, elapsed: float, memory: Memory) -> list[Input]:
        first = memory.kept.setdefault(0, sample)
        assert isinstance(sample, AirData)
        assert isinstance(first, AirData)
        return [replace(sample, airspeed=self.scale * (first.airspeed or 0.0))]


class CompassError(BaseFault):
    kind: Literal["compass_error"] = "compass_error"
    offset: Angle  # positive reads to the right

    def applies_to(self, sample: Input) -> bool:
        return isinstance(sample, Attitude)

    def alter(self, sample: Input, elapsed: float, memory: Memory) -> list[Input]:
        assert isinstance(sample, Attitude)
        return [replace(sample, heading=wrap_angle(sample.heading + self.offset))]


class _LinkFault(BaseFault):
    on_link: ClassVar[bool] = True
    sensor: Sensor

    def applies_to(self, sample: Input) -> bool:
        return isinstance(sample, _STREAMS[self.sensor])


class Silent(_LinkFault):
    kind: Literal["silent"] = "silent"

    def alter(self, sample: Input, elapsed: float, memory: Memory) -> list[Input]:
        return []


class Frozen(_LinkFault):
    """The same values, under fresh stamps."""

    kind: Literal["frozen"] = "frozen"

    def alter(self, sample: Input, elapsed: float, memory: Memory) -> list[Input]:
        number = sample.sensor if isinstance(sample, AltimeterRange) else 0
        return [replace(memory.kept.setdefault(number, sample), time=sample.time)]


class Duplicated(_LinkFault):
    kind: Literal["duplicated"] = "duplicated"
    copies: Annotated[int, Field(ge=2, le=100)] = 2

    def alter(self, sample: Input, elapsed: float, memory: Memory) -> list[Input]:
        return [sample] * self.copies


class Delayed(_LinkFault):
    """Late, but with their true stamps."""

    kind: Literal["delayed"] = "delayed"
    delay: Seconds = 0.5

    def alter(self, sample: Input, elapsed: float, memory: Memory) -> list[Input]:
        memory.waiting.append((sample.time + self.delay, sample))
        return []


class Reordered(_LinkFault):
    """Every other sample is held back, so that later ones overtake it."""

    kind: Literal["reordered"] = "reordered"
    delay: Seconds = 0.3

    def alter(self, sample: Input, elapsed: float, memory: Memory) -> list[Input]:
        if memory.kept.pop(0, None):
            return [sample]
        memory.kept[0] = sample
        memory.waiting.append((sample.time + self.delay, sample))
        return []


StreamFault = (
    GpsError
    | AutopilotError
    | BarometerError
    | AltimeterError
    | AltimeterStuck
    | AltimeterFlicker
    | PitotError
    | PitotStuck
    | CompassError
    | Silent
    | Frozen
    | Duplicated
    | Delayed
    | Reordered
)
Fault = Annotated[StreamFault, Field(discriminator="kind")]


class FaultInjector:
    """Lays faults over a stream. Call `apply` every tick, with or without inputs."""

    def __init__(self, faults: Iterable[BaseFault]) -> None:
        self._faults = [(fault, Memory()) for fault in faults]
        self._origin: float | None = None

    @property
    def onsets(self) -> list[float | None]:
        """When each fault began."""
        return [memory.began for _, memory in self._faults]

    def active(self, now: float) -> Iterator[tuple[BaseFault, float]]:
        """The faults under way, each with its age."""
        for fault, memory in self._faults:
            if memory.began is not None and now - memory.began < (fault.duration or math.inf):
                yield fault, now - memory.began

    def gps_velocity_error(self, now: float) -> Floats:
        """East, north and up. An autopilot gets all three, though a `GpsFix` holds two."""
        errors = [f.velocity_error(age) for f, age in self.active(now) if isinstance(f, GpsError)]
        return sum(errors, np.zeros(3))

    def apply(
        self, now: float, inputs: Sequence[Input], height: float | None = None
    ) -> list[Input]:
        """Faults that begin `below` a height wait until they are given one."""
        self._origin = now if self._origin is None else self._origin
        samples = list(inputs)
        for fault, memory in self._faults:
            if memory.began is None and self._is_due(fault, now - self._origin, height):
                memory.began = now
            if memory.began is not None:
                samples = _run(fault, memory, now, now - memory.began, samples)
        return samples

    def _is_due(self, fault: BaseFault, elapsed: float, height: float | None) -> bool:
        if elapsed < fault.start or fault.below is None:
            return elapsed >= fault.start
        return height is not None and height <= fault.below


def _run(
    fault: BaseFault, memory: Memory, now: float, elapsed: float, samples: list[Input]
) -> list[Input]:
    if elapsed < (fault.duration or math.inf):
        samples = [
            altered
            for sample in samples
            for altered in (
                fault.alter(sample, elapsed, memory) if fault.applies_to(sample) else [sample]
            )
        ]
    samples += [sample for due, sample in memory.waiting if due <= now]
    memory.waiting = [(due, sample) for due, sample in memory.waiting if due > now]
    return samples
