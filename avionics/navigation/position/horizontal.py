"""The filter bank for east and north: GPS, the IMU and the autopilot's estimate."""

import math
from functools import lru_cache

import numpy as np

from avionics.arrays import Floats, Vector
from avionics.inputs import GpsFix
from avionics.navigation import faults
from avionics.navigation.kalman.events import Catalogue, Event
from avionics.navigation.kalman.monitor import Monitor
from avionics.navigation.position.kinematics import (
    CREEP_SPEED,
    CREEPING_SHARE,
    GIVING_IN_RATE,
    REPEAT_RATE,
    UPSET_SIGMA,
    GpsStates,
    MotionBank,
    gps_shift,
    kick,
    reset,
)
from avionics.navigation.sensors.inertial import Inertial
from avionics.navigation.settings import NavigationSettings
from avionics.units import HOUR

# Each but the last is the east state of a pair.
(
    POSITION,
    VELOCITY,
    IMU_CORRECTION,
    GPS_ERROR,
    GPS_FAULT,
    GPS_DRIFT,
    GPS_VELOCITY_FAULT,
    GPS_VELOCITY_ERROR,
    GPS_VELOCITY_SCALE,
    AUTOPILOT_WANDER,
    AUTOPILOT_FAULT,
    AUTOPILOT_DRIFT,
    GPS_LATENCY,
) = range(0, 26, 2)
_SIZE = GPS_LATENCY + 1
_AXES = range(2)

_JUMP_SIGMA = 20.0  # m
_IGNORED_SHARE = 0.1  # of drifts, that the autopilot does not follow
_LEVEL_UPSET_SHARE = 0.1  # jolts are mostly vertical
_FOLLOWING_LAG = 1.5  # m by which the autopilot may trail a drift
_LATENCY_WALK = 0.002  # s in a second
_LATENCY_SPREAD = 0.03  # s between the latencies of a fix's position and its velocity
_WANDER_TIME, _TWO_RECEIVERS_TIME = 20.0, 100.0  # s
_VELOCITY_KICK, _WANDER_KICK = 3.0, 5.0  # times the usual errors
_STUMBLE_RATE = 1e-4  # per second, at which the IMU misses more than its noise allows
_RESETS, _STUMBLES = "reset to GPS", "IMU stumbles"
_ROUGHEST = {IMU_CORRECTION: 0.5, GPS_ERROR: 1.0, GPS_VELOCITY_ERROR: 0.05, AUTOPILOT_WANDER: 2.0}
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


def _reset() -> Event:
    """The filter is moved onto the GPS and the autopilot, and their faults are struck out."""
    moved = (
        (POSITION, GPS_FAULT, 1),
        (VELOCITY, GPS_VELOCITY_FAULT, 1),
        (AUTOPILOT_WANDER, AUTOPILOT_FAULT, 1),
        (AUTOPILOT_WANDER, GPS_FAULT, -1),
    )
    struck = (GPS_FAULT, GPS_DRIFT, GPS_VELOCITY_FAULT, AUTOPILOT_FAULT, AUTOPILOT_DRIFT)
    both = [(state + axis, source + axis, gain) for state, source, gain in moved for axis in _AXES]
    cleared = faults.GPS | faults.AUTOPILOT | faults.MANNER
    return reset(_RESETS, faults.GPS, cleared, both, _pairs(*struck))


def _events(settings: NavigationSettings) -> list[Event]:
    recovery, autopilot_rate = 1 / settings.fault_duration, settings.autopilot.fault_rate / 2
    drifts = _pairs(GPS_DRIFT, GPS_VELOCITY_FAULT, AUTOPILOT_DRIFT)
    gps_states = _pairs(GPS_FAULT, GPS_DRIFT, GPS_VELOCITY_FAULT)
    autopilot_states = _pairs(AUTOPILOT_FAULT, AUTOPILOT_DRIFT)
    return [
        *_gps_drifts(settings),
        _own_error(),
        _reset(),
        gps_shift(_pairs(GPS_ERROR), settings.gps.horizontal_sigma),
        kick(_pairs(GPS_VELOCITY_ERROR), _VELOCITY_KICK * settings.gps.velocity_sigma),
        kick(
            _pairs(AUTOPILOT_WANDER),
            _WANDER_KICK * settings.autopilot.horizontal_wander,
            faults.AUTOPILOT,
        ),
        kick([GPS_LATENCY], settings.gps.latency_sigma / 2),
        Event(
            _STUMBLE_RATE,
            spreads=_both({VELOCITY: 1.0}),
            jumps=faults.VELOCITY_FOLLOWS,
            tag=_STUMBLES,
        ),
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
        roughest = {state + axis: most for state, most in _ROUGHEST.items() for axis in _AXES}
        gps = GpsStates(
            _pairs(GPS_ERROR), _pairs(GPS_VELOCITY_ERROR), settings.gps.horizontal_sigma
        )
        start = position[:2].tolist()
        super().__init__(settings, inertial, _AXES, catalogue(settings), time, start, gps, roughest)
        self.paces[self.tagged[_RESETS]] = self.paces[self.tagged[_STUMBLES]] = 0.0
        for axis in _AXES:
            self.start_markov(GPS_VELOCITY_ERROR + axis, settings.gps.velocity_sigma, _WANDER_TIME)
            self.start_markov(GPS_VELOCITY_SCALE + axis, settings.gps.velocity_scale_sigma, HOUR)
            self.start_markov(
                AUTOPILOT_WANDER + axis, settings.autopilot.horizontal_wander, _WANDER_TIME
            )
            self.link(GPS_FAULT + axis, GPS_DRIFT + axis)
            self.link(AUTOPILOT_FAULT + axis, AUTOPILOT_DRIFT + axis)
        self.acceleration: Vector = (0.0, 0.0, 0.0)  # at the last fix
        self._last_velocity: tuple[float, tuple[float, float] | None] = time, None
        self.set_state(GPS_LATENCY, settings.gps.latency, settings.gps.latency_sigma)
        self.set_walk(GPS_LATENCY, min(_LATENCY_WALK, settings.gps.latency_sigma))
        self.expose(self.paces * settings.fault_duration, self.scales)
        continuity = settings.continuity_risk
        self.gps = Monitor(faults.GPS, _GPS_INTERVAL, continuity, axes=2)
        self.gps_velocity = Monitor(faults.VELOCITY_FOLLOWS, _GPS_INTERVAL, continuity, axes=2)
        self.autopilot = Monitor(faults.AUTOPILOT, _AUTOPILOT_INTERVAL, continuity, axes=2)

    @property
    def speed(self) -> float:
        return math.hypot(*self.velocity)

    @property
    def velocity(self) -> Floats:
        return self.best[VELOCITY:IMU_CORRECTION]

    @property
    def gps_latency(self) -> float:
        return min(max(float(self.best[GPS_LATENCY]), 0.0), _MAX_LATENCY)

    def fuse_gps(self, fix: GpsFix, position: Floats, velocity: tuple[float, float] | None) -> None:
        """`position` and `velocity` are the fix's, in the filter's frame."""
        is_first = self.gps.newest == -math.inf
        if not self.gps.admits(fix.time):
            return
        self.advance(fix.time)
        gps, latency = self.settings.gps, self.gps_latency
        felt = self._inertial.acceleration(fix.time - latency)
        self.acceleration = felt or self._differenced(fix.time, velocity)
        self._last_velocity = fix.time, velocity
        self.rate_gps(fix.horizontal_sigma, fix, self.acceleration)
        if is_first:  # old receivers lag by up to half a second
            self.widen(GPS_LATENCY, (self.gps_quality.poorness**2 - 1) * gps.latency_sigma**2)
        if velocity is not None and self.gps_velocity.admits(fix.time):
            # A stumble is branched only where a velocity weighs it at once. Beside a poor
            # receiver, the autopilot's attitude is poor too.
            self.paces[self.tagged[_STUMBLES]] = self.gps_quality.poorness**3
            self._fuse_velocity(fix, velocity, latency, felt=felt is not None)
            self.paces[self.tagged[_STUMBLES]] = 0.0
        for axis in _AXES:
            row, offset, variance = self.position_at(fix.time - latency, axis)
            speed = self.best[VELOCITY + axis]
            row[GPS_ERROR + axis] = row[GPS_FAULT + axis] = 1.0
            row[GPS_DRIFT + axis] = fix.time - self.time
            row[GPS_LATENCY] = -speed  # linearised about the best estimate (Kendall Eq 2.36)
            value = float(position[axis] - offset - speed * latency)
            noise = gps.horizontal_noise**2 + variance + self.timing_variance(axis)
            self.fuse(self.gps, fix.time, row, value, noise, axis)

    def _fuse_velocity(
        self, fix: GpsFix, velocity: tuple[float, float], latency: float, *, felt: bool
    ) -> None:
        """If the IMU `felt` the acceleration, its path refers the reading to its own time."""
        noise = max(fix.speed_sigma or 0.0, self.settings.gps.velocity_noise) ** 2
        slow = self.settings.gps.velocity_sigma * self.gps_quality.grade * self.gps_quality.poorness
        for axis in _AXES:
            self.set_markov(GPS_VELOCITY_ERROR + axis, slow, _WANDER_TIME)
            row, offset, variance = self.velocity_at(fix.time - latency, axis)
            row[GPS_VELOCITY_FAULT + axis] = row[GPS_VELOCITY_ERROR + axis] = 1.0
            row[GPS_VELOCITY_SCALE + axis] = velocity[axis]
            acceleration = self.acceleration[axis]
            row[GPS_LATENCY] = -acceleration
            value = velocity[axis] - (offset + acceleration * latency if felt else 0.0)
            variance += noise + (acceleration * _LATENCY_SPREAD) ** 2
            self.fuse(self.gps_velocity, fix.time, row, value, variance, axis)

    def learn(self, span: float) -> None:
        super().learn(span)
        self.scales[self.tagged[_STUMBLES]] = self._inertial.stumble

    def expect_two_receivers(self) -> None:
        """The autopilot may follow the other one, whose error is its own."""
        gps = self.settings.gps
        for state in _pairs(AUTOPILOT_WANDER):
            self.widen(state, 2 * gps.horizontal_sigma**2)
            self.set_markov(state, math.sqrt(2) * gps.horizontal_sigma, _TWO_RECEIVERS_TIME)

    def change_receiver(self) -> None:
        super().change_receiver()
        self.widen(GPS_LATENCY, self.settings.gps.latency_sigma**2)
        for state in _pairs(AUTOPILOT_WANDER):
            self.widen(state, 2 * self.gps_quality.sigma**2)

    def reset_to_gps(self, probability: float) -> bool:
        """Take the GPS for right after all, if it agrees with itself and with the autopilot."""
        best, held = self.best, self.best_faults
        drifts = held & faults.GPS_DRIFT and not held & faults.VELOCITY_FOLLOWS
        error, followed = (best[state : state + 2] for state in (GPS_FAULT, AUTOPILOT_FAULT))
        disowned = math.dist(error, followed) > math.hypot(*error) / 2
        if drifts or (disowned and self.time - self.autopilot.newest < self.settings.stale_after):
            return False
        self.force(_RESETS, probability)
        return True

    def _differenced(self, time: float, velocity: tuple[float, float] | None) -> Vector:
        """The acceleration since the last fix."""
        then, before = self._last_velocity
        if velocity is None or before is None or time <= then:
            return 0.0, 0.0, 0.0
        span = max(time - then, _GPS_INTERVAL)
        return (velocity[0] - before[0]) / span, (velocity[1] - before[1]) / span, 0.0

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
        row[GPS_ERROR + axis] = row[AUTOPILOT_WANDER + axis] = row[AUTOPILOT_FAULT + axis] = 1.0
        return row
