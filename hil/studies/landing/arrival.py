"""The descent and turns before the final, which warm up the navigation filter (Kendall 4.2)."""

import math
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from avionics.arrays import Floats
from avionics.geodesy import GeoPoint, LocalFrame, wrap_angle
from avionics.inputs import (
    AltimeterRange,
    Attitude,
    Barometer,
    GpsFix,
    Imu,
    Input,
)
from avionics.navigation import Hypothesis, Navigator, State
from avionics.navigation.atmosphere import pressure_at
from avionics.units import GRAVITY
from hil.sim.truth import in_body_axes
from hil.studies.landing.case import LandingCase, SensorSet
from interfaces.errors import InputError
from interfaces.profiles import Profile

_PROBE = 1e-4  # a gradient so slight that the filter takes it for ordinary error


@dataclass(frozen=True, slots=True)
class Steering:
    """The errors of what the autopilot steers on, at the start of the assessed final."""

    track_sigma: float
    height_sigma: float
    altimeter_sigma: float | None  # None unless it steers on the raw altimeter as well
    climb_sigma: float
    gps_share: float  # of a GPS drift, that it follows
    altimeter_share: float


@dataclass(frozen=True, slots=True)
class Track:
    """A row for each reading, down to the aim point of a runway that faces north."""

    time: Floats  # 0 at the aim point
    to_go: Floats
    position: Floats
    velocity: Floats
    acceleration: Floats


def arrival_track(case: LandingCase, final_speed: float) -> Track:
    """Laid out backwards from the aim point. The speed changes evenly along each leg."""
    step, legs = 1 / case.sensor_rate, case.arrival[::-1]
    joins = np.cumsum([0.0, case.final_length, *(leg.length for leg in legs)])
    speeds = [final_speed, final_speed, *(leg.speed for leg in legs)]
    headings = -np.cumsum([0.0, 0.0, *(leg.turn for leg in legs)])
    distances = [0.0]
    while distances[-1] < joins[-1]:
        distances.append(distances[-1] + step * float(np.interp(distances[-1], joins, speeds)))
    to_go = np.array(distances)
    heading = np.interp((to_go[1:] + to_go[:-1]) / 2, joins, headings)
    moves = np.diff(to_go)[:, None] * np.column_stack([np.sin(heading), np.cos(heading)])
    level = np.vstack([[0.0, 0.0], -np.cumsum(moves, axis=0)])
    position = np.column_stack([level, to_go * math.tan(case.slope)])[::-1]
    velocity = np.gradient(position, step, axis=0)
    time = step * np.arange(1 - len(to_go), 1)
    return Track(time, to_go[::-1], position, velocity, np.gradient(velocity, step, axis=0))


def steering_of(case: LandingCase, profile: Profile, sensors: SensorSet) -> Steering:
    """Readings are free of noise: a Kalman filter's covariance does not depend on their values."""
    flight = _Flight(case, profile, sensors)
    start = flight.fly_to(case.start_height)
    sigmas = np.sqrt(np.diag(start.covariance)).tolist()
    track, height = max(sigmas[: State.HEIGHT]), sigmas[State.HEIGHT]
    climb = sigmas[State.VELOCITY_UP]
    if sensors.fused:
        return Steering(track, height, None, climb, *flight.shares_followed())
    navigation = profile.navigation
    on_gps = navigation.autopilot.height_source == "gps"
    source = navigation.gps.vertical_sigma if on_gps else navigation.barometer.sigma
    altimeter = navigation.altimeter.bias_sigma if sensors.altimeter else None
    height = math.hypot(
        source, navigation.autopilot.vertical_wander, navigation.terrain.elevation_sigma
    )
    return Steering(track, height, altimeter, climb, float(on_gps), 1.0)


class _Flight:
    """The onboard navigator, flown along the track."""

    def __init__(self, case: LandingCase, profile: Profile, sensors: SensorSet) -> None:
        speed = profile.autopilot.approach_speed + case.tailwind
        self._track, self._sensors = arrival_track(case, speed), sensors
        self._reach, self._final_length = profile.navigation.altimeter.max_range, case.final_length
        self._runway = GeoPoint(0.0, 0.0, case.elevation)
        self._frame, self._gps = LocalFrame(self._runway), profile.navigation.gps
        self._navigator, self._row = Navigator(profile.navigation, profile.aircraft.engines), 0

    def fly_to(self, height: float, gps: float = 0.0, altimeter: float = 0.0) -> Hypothesis:
        """The fault-free hypothesis there, with those two sensors drifting from here on."""
        track, first = self._track, self._row
        self._row = int(np.count_nonzero(track.position[:, 2] >= height))
        belief = None
        for row in range(first, self._row):
            now, flown = float(track.time[row]), float(track.to_go[first] - track.to_go[row])
            self._navigator.update(now, list(self._readings(row, gps * flown, altimeter * flown)))
            if track.to_go[row] <= self._final_length:  # asking is what begins an approach
                belief = self._navigator.belief(now, self._runway)
        if belief is None or belief.hypotheses[0].fault:
            why = belief.hypotheses[0].fault if belief else self._navigator.unavailable(now)
            raise InputError(
                f"sensors {self._sensors.name}: the filter is not sound after the arrival "
                f"({why}); make its turns and changes of speed gentler, or sensor_rate higher"
            )
        return belief.hypotheses[0]

    def shares_followed(self) -> tuple[float, float]:
        """Of a drift in GPS, and in the altimeter, that lasts from here to the ground.

        The share grows with time, so this overstates it for a drift that begins later.
        """
        error = _PROBE * float(self._track.to_go[self._row])
        sound, gps, altimeter = (
            deepcopy(self).fly_to(0.0, *drifts).mean[State.HEIGHT]
            for drifts in ((0.0, 0.0), (_PROBE, 0.0), (0.0, _PROBE))
        )
        return float(gps - sound) / error, float(altimeter - sound) / error

    def _readings(self, row: int, gps_error: float, altimeter_error: float) -> Iterator[Input]:
        track = self._track
        now, position = float(track.time[row]), track.position[row]
        east, north, _ = track.velocity[row].tolist()
        a_east, a_north, a_up = track.acceleration[row].tolist()
        turn_rate = (north * a_east - east * a_north) / (east**2 + north**2)
        roll = math.atan(turn_rate * math.hypot(east, north) / GRAVITY)
        attitude = (roll, 0.0, wrap_angle(math.atan2(east, north)))
        rates = in_body_axes((0.0, 0.0, -turn_rate), attitude)
        yield Attitude(now, *attitude, rates)
        yield Imu(now, in_body_axes((a_east, a_north, a_up + GRAVITY), attitude), rates)
        point = self._frame.point(
            position + np.array([0.0, 0.0, self._runway.altitude + gps_error])
        )
        yield GpsFix(
            now, point, (east, north), self._gps.horizontal_sigma, self._gps.vertical_sigma
        )
        if self._sensors.barometer:
            yield Barometer(now, pressure_at(self._runway.altitude + float(position[2])))
        if self._sensors.altimeter:
            slant = (float(position[2]) + altimeter_error) / math.cos(roll)
            yield AltimeterRange(now, slant if slant < self._reach else None, self._reach)
