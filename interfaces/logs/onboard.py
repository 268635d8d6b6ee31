"""What the autopilots' own logs have in common: named records, at far higher rates than a link."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

from avionics.inputs import (
    AirData,
    AltimeterRange,
    Attitude,
    AutopilotEstimate,
    Barometer,
    Imu,
    Input,
)
from interfaces.logs.source import Source
from interfaces.logs.timeline import steady
from interfaces.mavlink.mission import Firmware, Mission
from interfaces.mavlink.rangefinders import Rangefinders
from interfaces.mavlink.sensors import InvalidValueError
from interfaces.mavlink.settings import LinkSettings
from interfaces.mavlink.streams import STREAMS
from interfaces.mavlink.vehicle import Vehicle

MAX_WAITING = 4000  # records kept until the first time stamp

Fields = dict[str, Any]
Record = tuple[str, float, Fields]  # name, age when written, fields
Handler = Callable[[float, Fields], list[Input] | None]

# A log is thinned to the rates of a live link, so that a replay sees what a flight would.
_PERIODS = {
    kind: 1 / STREAMS[Firmware.ARDUPILOT][name].rate
    for kind, name in {
        Imu: "RAW_IMU",
        Attitude: "ATTITUDE",
        AutopilotEstimate: "GLOBAL_POSITION_INT",
        AltimeterRange: "DISTANCE_SENSOR",
        AirData: "VFR_HUD",
        Barometer: "SCALED_PRESSURE",
    }.items()
}
# These logs have no checksums and describe their own fields, so damage can take any shape.
_DAMAGE = (InvalidValueError, KeyError, TypeError, ValueError, OverflowError)


class OnboardReader(ABC):
    def __init__(self, source: Source, settings: LinkSettings, mission: Mission | None) -> None:
        self.vehicle = Vehicle(mission)
        self._source = source
        self._settings = settings
        self._rangefinders = Rangefinders(self.vehicle.installation)
        self._due: dict[tuple[type, int], float] = {}

    @abstractmethod
    def _records(self) -> Iterator[tuple[float, Record]]:
        """Each with the time at which it was written."""

    @abstractmethod
    def _handlers(self) -> dict[str, Handler]: ...

    def __iter__(self) -> Iterator[tuple[float, Input]]:
        handlers, vehicle = self._handlers(), self.vehicle
        for arrival, (name, age, fields) in steady(self._records(), self._source):
            try:
                inputs = handlers[name](arrival - age, fields)
            except _DAMAGE:
                self._source.counters["invalid"] += 1
                continue
            for item in inputs or ():
                if arrival - item.time > self._settings.max_age:
                    self._source.counters["stale"] += 1
                elif self._has_turn(item):
                    yield arrival, item
            for item in vehicle.plan(arrival) + vehicle.status(arrival, repeat=True):
                yield arrival, item

    def _has_turn(self, item: Input) -> bool:
        period = _PERIODS.get(type(item))
        if period is None:
            return True
        stream = (type(item), getattr(item, "sensor", 0))
        due = self._due.get(stream, -math.inf)
        if item.time < due:
            return False
        self._due[stream] = max(due, item.time - period / 2) + period
        return True


def vector(fields: Fields, x: str, y: str, z: str) -> tuple[float, float, float]:
    values = (fields[x], fields[y], fields[z])
    if not math.isfinite(sum(values)):
        raise InvalidValueError
    return values


def positive(value: float | None) -> float | None:
    """Logs write 0, a negative number or NaN for unknown."""
    return value if value is not None and 0 < value < math.inf else None
