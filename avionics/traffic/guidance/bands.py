"""Which courses, climb rates and altitudes lead to a loss of well clear."""

import math

import numpy as np

from avionics.arrays import Floats
from avionics.compiled import inlined, kernel
from avionics.traffic.guidance.paths import CLIMB, RISE, TURN, agility, exposure, legs_of, level_of
from avionics.traffic.report import Band, Region
from avionics.traffic.settings import LOOK_AHEAD, GuidanceSettings
from avionics.traffic.tracking.aircraft_filter import Records
from avionics.traffic.well_clear import WARNING

_CLEAR, _RECOVERY = Region.CLEAR.value, Region.RECOVERY.value
_REGIONS = tuple(Region)
_NEARLY_AS_GOOD = 1.5  # times the least exposure
_RECOVERY_VALUES = 40  # at most; exposure changes smoothly, and costs more than a level
_ALTITUDE_REACH = 90.0  # s of climb or descent
_ROUNDING = 1e-9

Pair = tuple[float, float]


@kernel
def _steps(low: float, high: float, origin: float, step: float) -> Floats:
    """Both ends, and between them the whole steps from `origin`."""
    first = math.floor((low - origin) / step + _ROUNDING)
    last = math.ceil((high - origin) / step - _ROUNDING)
    values = np.empty(max(last - first + 1, 2))
    for index in range(len(values)):
        values[index] = origin + (first + index) * step
    values[0], values[-1] = low, high
    return values


@inlined
def _aim(plan: Floats, axis: int, value: float, rates: Pair, clearance: float) -> bool:
    """Set one axis of the plan. Returns whether it is a descent that the ground ends."""
    plan[axis] = value
    if axis == RISE:
        plan[CLIMB] = rates[1] if value > 0 else rates[0]
        return False
    grounded = bool(-plan[CLIMB] * LOOK_AHEAD > clearance)
    plan[RISE] = -clearance if grounded else math.nan
    return grounded


@kernel
def _sweep(
    obstacles: Records,
    velocity: Floats,
    limits: Pair,
    axis: int,
    values: Floats,
    rates: Pair,
    clearance: float,
) -> Floats:
    """Rows of low, high and region. A stretch between two values is as bad as the worse of them."""
    plan, regions = np.array([0.0, velocity[2], math.nan]), np.empty(len(values))
    for index in range(len(values)):
        grounded = _aim(plan, axis, values[index], rates, clearance)
        regions[index] = level_of(obstacles, legs_of(velocity, limits, plan))
        if grounded and regions[index] != WARNING:
            plan[RISE] = math.nan  # as for the alerts, the ground ahead may fall away
            unstopped = level_of(obstacles, legs_of(velocity, limits, plan))
            regions[index] = max(regions[index], unstopped)

    if regions.min() != _CLEAR:
        stride = len(values) // _RECOVERY_VALUES + 1
        exposures, good_enough = np.empty(len(values)), math.inf
        for index in range(0, len(values), stride):
            _aim(plan, axis, values[index], rates, clearance)
            exposures[index] = exposure(obstacles, legs_of(velocity, limits, plan), good_enough)
            good_enough = min(good_enough, _NEARLY_AS_GOOD * exposures[index])
        for index in range(0, len(values), stride):
            if exposures[index] <= good_enough:
                regions[max(index - stride // 2, 0) : index + stride // 2 + 1] = _RECOVERY

    bands, count = np.empty((len(values), 3)), 0
    for index in range(len(values) - 1):
        region = max(regions[index], regions[index + 1])
        if _RECOVERY in (regions[index], regions[index + 1]):
            region = _RECOVERY  # or the one best value would vanish
        if count == 0 or bands[count - 1, 2] != region:
            bands[count, 0], bands[count, 2] = values[index], region
            count += 1
        bands[count - 1, 1] = values[index + 1]
    return bands[:count]


class Bands:
    """Each axis is swept with the other two held as they are."""

    def __init__(self, settings: GuidanceSettings) -> None:
        self._settings, self._limits = settings, agility(settings)
        self._rates = (-settings.descent_rate, settings.climb_rate)
        self._turns = _steps(-math.pi, math.pi, 0.0, settings.course_step)

    def courses(
        self, obstacles: Records, velocity: Floats, course: float, clearance: float
    ) -> tuple[Band, ...]:
        """From 0 to 2π, where `course` is the present one."""
        pieces = []
        for low, high, region in self._sweep(obstacles, velocity, TURN, self._turns, clearance):
            for lap in (course - math.tau, course, course + math.tau):
                if high + lap > 0 and low + lap < math.tau:
                    pieces.append((max(low + lap, 0.0), min(high + lap, math.tau), region))
        bands: list[Band] = []
        for low, high, region in sorted(pieces):
            if bands and bands[-1].region.value == region:
                low = bands.pop().low
            bands.append(Band(low, high, _REGIONS[int(region)]))
        return tuple(bands)

    def climbs(self, obstacles: Records, velocity: Floats, clearance: float) -> tuple[Band, ...]:
        values = _steps(*self._rates, float(velocity[2]), self._settings.climb_step)
        return _shifted(self._sweep(obstacles, velocity, CLIMB, values, clearance), 0.0)

    def altitudes(
        self, obstacles: Records, velocity: Floats, altitude: float, room: tuple[float, float]
    ) -> tuple[Band, ...]:
        """`room` is the lowest and the highest change of height that is allowed."""
        low = max(self._rates[0] * _ALTITUDE_REACH, room[0])
        high = max(min(self._rates[1] * _ALTITUDE_REACH, room[1]), low)
        values = _steps(low, high, -altitude, self._settings.altitude_step)
        return _shifted(self._sweep(obstacles, velocity, RISE, values, math.inf), altitude)

    def _sweep(
        self, obstacles: Records, velocity: Floats, axis: int, values: Floats, clearance: float
    ) -> list[list[float]]:
        rows = _sweep(obstacles, velocity, self._limits, axis, values, self._rates, clearance)
        return list(rows.tolist())


def _shifted(rows: list[list[float]], shift: float) -> tuple[Band, ...]:
    return tuple(Band(low + shift, high + shift, _REGIONS[int(code)]) for low, high, code in rows)
