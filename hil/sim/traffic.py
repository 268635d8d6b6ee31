"""Scripted intruders, as a radar and an ADS-B receiver on the own ship would report them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from avionics.arrays import Floats, Vector
from avionics.geodesy import LocalFrame, wrap_angle
from avionics.inputs import AdsbReport, Input, RadarDetection, RadarScan
from avionics.settings import (
    Acceleration,
    Angle,
    AngularRate,
    Duration,
    Length,
    Rate,
    Settings,
    Speed,
)
from avionics.units import DEGREE, FOOT, NAUTICAL_MILE
from hil.sim.truth import Truth, in_body_axes

_EARTH_RADIUS = 6.371e6
_FLIGHT_STEP = 0.5  # s, while manoeuvring
_ALTITUDE_STEP = 25 * FOOT  # of a transponder
_CLUTTER_RANGE_RATE = 200.0  # m/s either way
_ROUNDING = 1e-6  # s


class Change(Settings):
    """A manoeuvre of an intruder. Changes that overlap add up."""

    start: Duration = Field(ge=0)  # after the intruder appears
    duration: Duration = Field(gt=0)
    turn_rate: AngularRate = 0.0  # positive to the right
    acceleration: Acceleration = 0.0
    vertical_acceleration: Acceleration = 0.0


class Intruder(Settings):
    """Where an aircraft is when it appears, in the simulation's frame, and how it flies on."""

    east: Length
    north: Length
    altitude: Length  # above mean sea level
    course: Angle
    speed: Speed = Field(ge=0)
    climb_rate: Speed = 0.0
    icao: int | None = Field(default=None, ge=0, le=0xFFFFFF)  # without one it sends no ADS-B
    callsign: str | None = Field(default=None, max_length=8)
    appears: Duration = Field(default=0.0, ge=0)  # after the first reading
    vanishes: Duration | None = Field(default=None, gt=0)
    changes: tuple[Change, ...] = ()


class RadarModel(Settings):
    """The defaults are Jamoom's nominal sensor, with missed scans and clutter added."""

    rate: Rate = Field(default=1.0, gt=0, le=50)
    range_sigma: Length = Field(default=5 * FOOT, ge=0)
    azimuth_sigma: Angle = Field(default=0.05 * DEGREE, ge=0)
    elevation_sigma: Angle = Field(default=0.05 * DEGREE, ge=0)
    range_rate_sigma: Speed | None = Field(default=5 * FOOT, ge=0)  # None: it is not measured
    max_range: Length = Field(default=8 * NAUTICAL_MILE, gt=0)
    azimuth_limit: Angle = Field(default=110 * DEGREE, gt=0, le=180 * DEGREE)
    elevation_limit: Angle = Field(default=15 * DEGREE, gt=0, le=90 * DEGREE)
    detection_probability: float = Field(default=0.95, ge=0, le=1)
    false_alarms: float = Field(default=0.1, ge=0, le=1000)  # a scan


class AdsbModel(Settings):
    rate: Rate = Field(default=1.0, gt=0, le=50)
    position_sigma: Length = Field(default=5.0, ge=0)
    velocity_sigma: Speed = Field(default=0.3, ge=0)
    latency: Duration = Field(default=0.3, ge=0)  # which the report does not admit to
    max_range: Length = Field(default=20 * NAUTICAL_MILE, gt=0)
    reception_probability: float = Field(default=0.95, ge=0, le=1)
    repeat_probability: float = Field(default=0.05, ge=0, le=1)  # of the last report, sent again
    spike_probability: float = Field(default=0.0, ge=0, le=1)  # of an altitude that is wildly wrong
    pressure_offset: Length | None = None  # pressure altitude minus altitude; None: geometric


class TrafficScript(Settings):
    intruders: tuple[Intruder, ...] = ()
    sensors: tuple[Literal["radar", "adsb"], ...] = ("radar", "adsb")
    radar: RadarModel = RadarModel()
    adsb: AdsbModel = AdsbModel()


class Flight:
    """One intruder's true path."""

    def __init__(self, script: Intruder) -> None:
        self.script, self._age = script, 0.0
        self._position: Vector = (script.east, script.north, script.altitude)
        self._course, self._speed, self._climb = script.course, script.speed, script.climb_rate

    def present(self, elapsed: float) -> bool:
        return self.script.appears <= elapsed < (self.script.vanishes or math.inf)

    def state(self, elapsed: float) -> tuple[Vector, Vector]:
        """Position and velocity. Time must not run backwards."""
        while (left := elapsed - self.script.appears - self._age) > _ROUNDING:
            self._fly(left)
        return self._position, self._velocity()

    def _velocity(self) -> Vector:
        sin, cos = math.sin(self._course), math.cos(self._course)
        return self._speed * sin, self._speed * cos, self._climb

    def _fly(self, step: float) -> None:
        """Up to `step`, stopping where a change begins or ends."""
        turn = push = pull = 0.0
        for change in self.script.changes:
            to_start = change.start - self._age
            if to_start > _ROUNDING:
                step = min(step, to_start)
            elif to_start + change.duration > _ROUNDING:
                step = min(step, to_start + change.duration, _FLIGHT_STEP)
                turn, push = turn + change.turn_rate, push + change.acceleration
                pull += change.vertical_acceleration
        before = self._velocity()
        self._course += turn * step
        self._speed = max(self._speed + push * step, 0.0)
        self._climb += pull * step
        (x, y, z), after, half = self._position, self._velocity(), step / 2
        self._position = (
            x + (before[0] + after[0]) * half,
            y + (before[1] + after[1]) * half,
            z + (before[2] + after[2]) * half,
        )
        self._age += step


class TracedFlight(Flight):
    """An intruder with a transponder, whose position and velocity are given for each second."""

    def __init__(self, states: Floats) -> None:
        super().__init__(Intruder(east=0, north=0, altitude=0, course=0, speed=0, icao=1))
        self._states = states.tolist()

    def state(self, elapsed: float) -> tuple[Vector, Vector]:
        east, north, up, east_speed, north_speed, climb = self._states[round(elapsed)]
        return (east, north, up), (east_speed, north_speed, climb)


def true_detection(truth: Truth, position: Vector, velocity: Vector) -> RadarDetection:
    """What a perfect radar with no limits would measure."""
    own_position, own_velocity = truth.position.tolist(), truth.velocity.tolist()
    east, north, up = (a - b for a, b in zip(position, own_position, strict=True))
    up -= (east**2 + north**2) / (2 * _EARTH_RADIUS)
    distance = max(math.hypot(east, north, up), _ROUNDING)
    opening = sum(
        offset * (a - b)
        for offset, a, b in zip((east, north, up), velocity, own_velocity, strict=True)
    )
    forward, right, down = in_body_axes((east, north, up), truth.attitude)
    elevation = math.atan2(-down, math.hypot(forward, right))
    return RadarDetection(distance, math.atan2(right, forward), elevation, opening / distance)


class Traffic:
    def __init__(
        self,
        settings: TrafficScript,
        frame: LocalFrame,
        seed: int | Sequence[int],
        flights: Sequence[Flight] = (),
    ) -> None:
        """`flights` are in place of the script's intruders."""
        self._settings, self._frame = settings, frame
        self._random = np.random.default_rng(seed)
        self._flights = flights or [Flight(script) for script in settings.intruders]
        self._start: float | None = None
        self._next_scan = 0.0 if "radar" in settings.sensors else math.inf
        # Transponders are not in step with one another.
        self._next_report = (self._random.random(len(self._flights)) / settings.adsb.rate).tolist()
        self._last_report: dict[int, AdsbReport] = {}

    def read(self, truth: Truth) -> list[Input]:
        """What has come due since the last reading."""
        elapsed = self._elapsed(truth.time)
        inputs: list[Input] = []
        if elapsed >= self._next_scan - _ROUNDING:
            self._next_scan = _next(self._next_scan, elapsed, self._settings.radar.rate)
            inputs.append(self._scan(truth, elapsed))
        for index, flight in enumerate(self._flights if "adsb" in self._settings.sensors else ()):
            due = self._next_report[index]
            if flight.script.icao is not None and elapsed >= due:
                self._next_report[index] = _next(due, elapsed, self._settings.adsb.rate)
                if flight.present(elapsed) and (report := self._report(flight, truth, elapsed)):
                    inputs.append(report)
        return inputs

    def states(self, time: float) -> Floats:
        """Each intruder's true position and velocity, or NaN while it is absent."""
        elapsed, states = self._elapsed(time), np.full((len(self._flights), 6), math.nan)
        for index, flight in enumerate(self._flights):
            if flight.present(elapsed):
                states[index, :3], states[index, 3:] = flight.state(elapsed)
        return states

    def _elapsed(self, time: float) -> float:
        if self._start is None:
            self._start = time
        return time - self._start

    def _scan(self, truth: Truth, elapsed: float) -> RadarScan:
        radar, random, found = self._settings.radar, self._random, []
        for flight in self._flights:
            if not flight.present(elapsed):
                continue
            true = true_detection(truth, *flight.state(elapsed))
            if (
                true.range <= radar.max_range
                and abs(true.azimuth) <= radar.azimuth_limit
                and abs(true.elevation) <= radar.elevation_limit
                and random.random() < radar.detection_probability
            ):
                found.append(self._blurred(true))
        for _ in range(random.poisson(radar.false_alarms)):
            depth, across, above, rate = random.uniform(-1, 1, 4).tolist()
            clutter = RadarDetection(
                abs(depth) * radar.max_range,
                across * radar.azimuth_limit,
                above * radar.elevation_limit,
                rate * _CLUTTER_RANGE_RATE,
            )
            found.append(self._blurred(clutter))
        return RadarScan(truth.time, tuple(sorted(found, key=lambda each: each.azimuth)))

    def _blurred(self, true: RadarDetection) -> RadarDetection:
        radar, errors = self._settings.radar, self._random.standard_normal(4).tolist()
        rate = None
        if radar.range_rate_sigma is not None and true.range_rate is not None:
            rate = true.range_rate + radar.range_rate_sigma * errors[3]
        return RadarDetection(
            abs(true.range + radar.range_sigma * errors[0]),
            wrap_angle(true.azimuth + radar.azimuth_sigma * errors[1]),
            true.elevation + radar.elevation_sigma * errors[2],
            rate,
        )

    def _report(self, flight: Flight, truth: Truth, elapsed: float) -> AdsbReport | None:
        adsb, random, icao = self._settings.adsb, self._random, flight.script.icao
        assert icao is not None
        position, velocity = map(np.array, flight.state(elapsed))
        heard = random.random() < adsb.reception_probability
        if not heard or math.dist(position, truth.position) > adsb.max_range:
            return None
        if icao in self._last_report and random.random() < adsb.repeat_probability:
            return replace(self._last_report[icao], time=truth.time)
        position -= velocity * adsb.latency
        position[:2] += random.normal(0, adsb.position_sigma, 2)
        east, north, climb = (velocity + random.normal(0, adsb.velocity_sigma, 3)).tolist()
        point = self._frame.point(position)
        altitude = point.altitude + (adsb.pressure_offset or 0.0)
        if random.random() < adsb.spike_probability:
            altitude += random.uniform(1000 * FOOT, 30_000 * FOOT)
        report = self._last_report[icao] = AdsbReport(
            time=truth.time,
            icao=icao,
            latitude_deg=point.latitude_deg,
            longitude_deg=point.longitude_deg,
            altitude=round(altitude / _ALTITUDE_STEP) * _ALTITUDE_STEP,
            pressure_altitude=adsb.pressure_offset is not None,
            course=(math.atan2(east, north) + self._frame.convergence(point)) % math.tau,
            ground_speed=math.hypot(east, north),
            climb_rate=climb,
            callsign=flight.script.callsign,
        )
        return report


def _next(due: float, elapsed: float, rate: float) -> float:
    """The first time on the grid through `due` that is still to come."""
    return due + (math.floor((elapsed - due + _ROUNDING) * rate) + 1) / rate
