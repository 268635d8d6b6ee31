"""The filter bank for east and north: GPS, the IMU and the autopilot's estimate."""

import math
from functools import lru_cache

import numpy as np

from avionics.arrays import Floats
from avionics.inputs import GpsFix
from avionics.navigation import faults
from avionics.navigation.events import Catalogue, Event
from avionics.navigation.inertial import Inertial
from avionics.navigation.monitor import Monitor
from avionics.navigation.motion import (
    CREEP_SPEED,
    CREEPING_SHARE,
    GIVING_IN_RATE,
    REPEAT_RATE,
    UPSET_SIGMA,
    MotionBank,
    gps_shift,
)
from avionics.navigation.settings import NavigationSettings

# Each but the last is the east state of a pair.
(
    POSITION,
    VELOCITY,
    IMU_CORRECTION,
    GPS_ERROR,
    GPS_FAULT,
    GPS_DRIFT,
    GPS_VELOCITY_FAULT,
    AUTOPILOT_FAULT,
    AUTOPILOT_DRIFT,
    GPS_LATENCY,
) = range(0, 20, 2)
_SIZE = GPS_LATENCY + 1
_AXES = range(2)

_JUMP_SIGMA = 20.0  # m
_IGNORED_SHARE = 0.1  # of drifts, that the autopilot does not follow
_LEVEL_UPSET_SHARE = 0.1  # jolts are mostly vertical
_FOLLOWING_LAG = 1.5  # m by which the autopilot may trail a drift
_LATENCY_WALK = 0.002  # s in a second
_MAX_LATENCY = 0.6  # s
_OWN_ERROR_RATE = 1e-5  # per second for which the GPS seems faulty
_GPS_INTERVAL, _AUTOPILOT_INTERVAL = 0.1, 0.5  # s; closer samples share their errors


def _both(*spreads: dict[int, float]) -> list[dict[int, float]]:
    return [{s + axis: sigma for s, sigma in each.items()} for each in spreads for axis in _AXES]


def _pairs(*states: int) -> list[int]:
    return [state + axis for state in states for axis in _AXES]


def _gps_drifts(settings: NavigationSettings) -> list[Event]:
    """The receiver's velocity may or may not go along with a drift, and so may the autopilot."""
    gps, whole = settings.gps, faults.AUTOPILOT_DRIFT | faults.VELOCITY_FOLLOWS
    events = []
    for rate, kind in (
        (gps.position_drift_rate * (1 - _IGNORED_SHARE), faults.AUTOPILOT_DRIFT),
        (gps.position_drift_rate * _IGNORED_SHARE, 0),
        (gps.drift_rate * (1 - CREEPING_SHARE - _IGNORED_SHARE), whole),
        (gps.drift_rate * CREEPING_SHARE, whole | faults.CREEPING),
        (gps.drift_rate * _IGNORED_SHARE, faults.VELOCITY_FOLLOWS),
    ):
        speed = settings.drift_sigma * (CREEP_SPEED if kind & faults.CREEPING else 1.0)
        spreads = [{GPS_DRIFT: speed}]
        if kind & faults.VELOCITY_FOLLOWS:
            spreads[0][GPS_VELOCITY_FAULT] = speed
        if kind & faults.AUTOPILOT_DRIFT:
            spreads[0][AUTOPILOT_DRIFT] = speed
            spreads.append({AUTOPILOT_FAULT: _FOLLOWING_LAG * speed / settings.drift_sigma})
        # Only the IMU tells a change in GPS velocity from a manoeuvre, so those stay rare.
        repeat_rate = None if kind & faults.VELOCITY_FOLLOWS else REPEAT_RATE / 3
        sets = faults.GPS_DRIFT | kind
        events.append(Event(rate, sets, repeat_rate=repeat_rate, spreads=_both(*spreads)))
    return events


def _own_error() -> Event:
    """The same readings, with the GPS right: a clock at the wrong pace can do that.

    No reading tells the two apart. It stays flagged as a fault, or in time it would outlast a real
    offset of the GPS, whose account loses weight for as long as it does not end.
    """
    moved = ((POSITION, 1), (AUTOPILOT_FAULT, -1), (GPS_FAULT, -1))
    shifts = [(state + axis, GPS_FAULT + axis, gain) for state, gain in moved for axis in _AXES]
    own = faults.OWN_ERROR
    return Event(_OWN_ERROR_RATE, own, needs=faults.GPS, barred_by=own, shifts=shifts)


def _events(settings: NavigationSettings) -> list[Event]:
    recovery, autopilot_rate = 1 / settings.fault_duration, settings.autopilot.fault_rate / 2
    drifts = _pairs(GPS_DRIFT, GPS_VELOCITY_FAULT, AUTOPILOT_DRIFT)
    gps_states = _pairs(GPS_FAULT, GPS_DRIFT, GPS_VELOCITY_FAULT)
    autopilot_states = _pairs(AUTOPILOT_FAULT, AUTOPILOT_DRIFT)
    return [
        *_gps_drifts(settings),
        _own_error(),
        gps_shift(_pairs(GPS_ERROR), settings.gps.horizontal_sigma),
        Event(
            settings.gps.jump_rate,
            faults.GPS_JUMP,
            repeat_rate=REPEAT_RATE,
            spreads=_both({GPS_FAULT: _JUMP_SIGMA}),
            jumps=faults.GPS,
        ),
        Event(
            autopilot_rate,
            faults.AUTOPILOT_JUMP,
            repeat_rate=REPEAT_RATE,
            spreads=_both({AUTOPILOT_FAULT: _JUMP_SIGMA}),
            jumps=faults.AUTOPILOT,
        ),
        Event(
            GIVING_IN_RATE,
            faults.AUTOPILOT_JUMP,
            needs=faults.GPS_JUMP,
            barred_by=faults.AUTOPILOT_JUMP,
            copies={AUTOPILOT_FAULT + axis: GPS_FAULT + axis for axis in _AXES},
            jumps=faults.AUTOPILOT,
        ),
        Event(
            autopilot_rate / 10,
            faults.AUTOPILOT_DRIFT,
            spreads=_both({AUTOPILOT_DRIFT: settings.drift_sigma}),
        ),
        Event(
            REPEAT_RATE,
            faults.GPS_JUMP,
            clears=faults.GPS_DRIFT | faults.MANNER,
            needs=faults.GPS_DRIFT,
            zeroes=drifts,
        ),
        Event(
            REPEAT_RATE,
            faults.AUTOPILOT_JUMP,
            clears=faults.AUTOPILOT_DRIFT,
            needs=faults.AUTOPILOT_DRIFT,
            barred_by=faults.GPS_DRIFT,
            zeroes=_pairs(AUTOPILOT_DRIFT),
        ),
        Event(
            recovery,
            clears=faults.GPS | faults.MANNER,
            needs=faults.GPS,
            ends=True,
            zeroes=gps_states,
            jumps=faults.GPS,
        ),
        Event(
            REPEAT_RATE,
            clears=faults.AUTOPILOT,
            needs=faults.AUTOPILOT,
            barred_by=faults.GPS,
            ends=True,
            zeroes=autopilot_states,
            jumps=faults.AUTOPILOT,
        ),
        Event(settings.imu.upset_rate * _LEVEL_UPSET_SHARE, spreads=_both({VELOCITY: UPSET_SIGMA})),
    ]


@lru_cache
def catalogue(settings: NavigationSettings) -> Catalogue:
    return Catalogue(_events(settings), _SIZE)


class HorizontalBank(MotionBank):
    def __init__(
        self, settings: NavigationSettings, inertial: Inertial, time: float, position: Floats
    ) -> None:
        super().__init__(
            settings, inertial, _AXES, catalogue(settings), time, position[:2].tolist()
        )
        for axis in _AXES:
            self.link(GPS_FAULT + axis, GPS_DRIFT + axis)
            self.link(AUTOPILOT_FAULT + axis, AUTOPILOT_DRIFT + axis)
        self.set_state(GPS_LATENCY, settings.gps.latency, settings.gps.latency_sigma)
        self.set_walk(GPS_LATENCY, min(_LATENCY_WALK, settings.gps.latency_sigma))
        self.claim_gps_accuracy(_pairs(GPS_ERROR), None, settings.gps.horizontal_sigma)
        self.expose(self.paces * settings.fault_duration, self.scales)
        continuity = settings.continuity_risk
        self.gps = Monitor(faults.GPS, _GPS_INTERVAL, continuity, axes=2)
        self.gps_velocity = Monitor(faults.VELOCITY_FOLLOWS, _GPS_INTERVAL, continuity, axes=2)
        self.autopilot = Monitor(faults.AUTOPILOT, _AUTOPILOT_INTERVAL, continuity, axes=2)

    @property
    def speed(self) -> float:
        return math.hypot(*self.best[VELOCITY:IMU_CORRECTION])

    @property
    def gps_latency(self) -> float:
        return min(max(float(self.best[GPS_LATENCY]), 0.0), _MAX_LATENCY)

    def fuse_gps(self, fix: GpsFix, position: Floats, velocity: tuple[float, float] | None) -> None:
        """`position` and `velocity` are the fix's, in the filter's frame."""
        if not self.gps.admits(fix.time):
            return
        self.advance(fix.time)
        gps, latency = self.settings.gps, self.gps_latency
        self.claim_gps_accuracy(_pairs(GPS_ERROR), fix.horizontal_sigma, gps.horizontal_sigma)
        if velocity is not None and self.gps_velocity.admits(fix.time):
            noise = max(fix.speed_sigma or 0.0, gps.velocity_noise) ** 2
            for axis in _AXES:
                row, offset, variance = self.velocity_at(fix.time - latency, axis)
                row[GPS_VELOCITY_FAULT + axis] = 1.0
                value = velocity[axis] - offset
                self.fuse(self.gps_velocity, fix.time, row, value, noise + variance, axis)
        for axis in _AXES:
            row, offset, variance = self.position_at(fix.time - latency, axis)
            speed = self.best[VELOCITY + axis]
            row[GPS_ERROR + axis] = row[GPS_FAULT + axis] = 1.0
            row[GPS_DRIFT + axis] = fix.time - self.time
            row[GPS_LATENCY] = -speed  # linearised about the best estimate (Kendall Eq 2.36)
            value = float(position[axis] - offset - speed * latency)
            noise = gps.horizontal_noise**2 + variance + self.timing_variance(axis)
            self.fuse(self.gps, fix.time, row, value, noise, axis)

    def fuse_autopilot(self, time: float, position: Floats) -> None:
        """Its estimate shares the GPS's slow error, but not its latency."""
        self.advance(time)
        for axis in _AXES:
            row, offset, variance = self.position_at(time, axis)
            row += self.autopilot_error(axis)
            row[AUTOPILOT_DRIFT + axis] = time - self.time
            variance += self.settings.autopilot.horizontal_noise**2 + self.timing_variance(axis)
            self.fuse(self.autopilot, time, row, float(position[axis] - offset), variance, axis)

    def autopilot_error(self, axis: int) -> Floats:
        row = np.zeros(_SIZE)
        row[GPS_ERROR + axis] = row[AUTOPILOT_FAULT + axis] = 1.0
        return row
