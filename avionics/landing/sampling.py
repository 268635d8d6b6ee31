"""From standard normal numbers to the start of a flight, under one failure condition.

Everything but the onsets and durations is linear in those numbers. The bound from inflated
samples needs that: a bounded or rarely harmful input would not grow with the rest.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from avionics.arrays import Bools, Floats
from avionics.compiled import kernel
from avionics.flight.lanes import unpack
from avionics.flight.rollout import FLIGHT_ROWS
from avionics.flight.state import Flight, Onset
from avionics.landing.behaviour import Axis
from avionics.landing.conditions import Condition, Failure
from avionics.landing.situation import ApproachSettings, Situation
from avionics.landing.start import Draw, StartDistribution

# Each field holds the number of its own row in a packed flight.
_ROWS = unpack(Flight, np.arange(FLIGHT_ROWS))
_HOLDS = dict(zip(Axis, _ROWS.case.uncorrected, strict=True))


class _Coming(NamedTuple):
    """Part of a failure that begins at a time spread evenly over the exposure."""

    rows: Onset
    time_draw: int
    size: float
    size_draw: int = 0
    size_sigma: float = 0.0


class StartSampler:
    """`present` is that of the condition's hypothesis, for a caller that has it already."""

    def __init__(
        self,
        settings: ApproachSettings,
        situation: Situation,
        condition: Condition,
        exposure: float,
        present: StartDistribution | None = None,
    ) -> None:
        present = present or StartDistribution(settings, situation, condition.hypothesis)
        self.mean, self.turbulence = present.mean, present.turbulence
        self._offset, self._map = present.offset.copy(), present.map.copy()
        self._uniform = np.zeros(Draw.COUNT, bool)
        if condition.thrust_lost:
            self._offset[_ROWS.case.faults.thrust_left] = situation.belief.air.thrust_fraction
            self._map[_ROWS.case.faults.thrust_left] = 0.0
        for axis in condition.uncorrected:
            _, typical, luck = _HOLDS[axis]
            self._offset[typical] = present.behaviour.departures[axis].typical_rest
            self._uniform[Draw.HELD_FOR] = True
            self._offset[luck], self._map[luck, Draw.HELD_FOR] = 0.0, 1.0
        for rows, time_draw, size, size_draw, size_sigma in _coming(settings, condition.future):
            self._uniform[time_draw] = True
            self._offset[rows.time], self._map[rows.time, time_draw] = 0.0, exposure
            self._offset[rows.size], self._map[rows.size, size_draw] = size, size_sigma

    def flights(self, normal: Floats) -> Flight:
        """`normal` has Draw.COUNT rows, and a column for each flight."""
        return unpack(Flight, self.packed(normal))

    def packed(self, normal: Floats) -> Floats:
        """The same flights, as the rows that the rollout takes."""
        normal = np.ascontiguousarray(normal, np.float32)
        if len(normal) != Draw.COUNT:
            raise ValueError(f"a start takes {Draw.COUNT:d} numbers, not {len(normal)}")
        return _starts(self._offset, self._map, self._uniform, normal)


def _coming(settings: ApproachSettings, future: tuple[Failure, ...]) -> Iterator[_Coming]:
    failures, faults = settings.landing.failures, _ROWS.case.faults
    if Failure.ENGINE in future:
        yield _Coming(faults.engine_failure, Draw.ENGINE_FAILURE, 1 / settings.aircraft.engines)
    for failure, rows, draw, ramp in (
        (Failure.WIND_SHEAR, _ROWS.case.weather.new_shear, Draw.WIND_SHEAR, failures.wind_shear),
        (Failure.GPS_DRIFT, faults.new_height_drift, Draw.GPS_DRIFT, failures.gps_drift),
        (
            Failure.ALTIMETER_DRIFT,
            faults.new_altimeter_drift,
            Draw.ALTIMETER_DRIFT,
            failures.altimeter_drift,
        ),
    ):
        if failure in future:
            yield _Coming(rows, draw, ramp.gradient, draw + 1, ramp.gradient_sigma)
    if Failure.GPS_DRIFT in future:
        sigma = failures.gps_drift.gradient_sigma
        yield _Coming(faults.new_track_drift, Draw.GPS_DRIFT, 0.0, Draw.GPS_DRIFT + 2, sigma)


@kernel
def _starts(offset: Floats, linear: Floats, uniform: Bools, normal: Floats) -> Floats:
    count = normal.shape[1]
    inputs = np.empty(normal.shape, np.float32)
    for draw in range(len(normal)):
        for i in range(count):
            inputs[draw, i] = normal[draw, i]
        for i in range(count if uniform[draw] else 0):
            inputs[draw, i] = math.erfc(-normal[draw, i] / math.sqrt(2.0)) / 2
    rows = np.empty((len(offset), count), np.float32)
    for row in range(len(offset)):
        for i in range(count):
            rows[row, i] = offset[row]
        for column in range(len(inputs)):
            gain = linear[row, column]
            for i in range(count if gain != 0 else 0):  # nine in ten are zero
                rows[row, i] += gain * inputs[column, i]
    return rows
