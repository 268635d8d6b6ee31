"""Low approaches without end, among circling traffic: a steady load for timing and fault runs.

The path is drawn, not flown. It is in still air, and takes no notice of advice.
"""

import math

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from avionics.arrays import Floats
from avionics.geodesy import GeoPoint, LocalFrame
from avionics.inputs import FlightPhase, FlightStatus, Input, LandingPlan
from avionics.processor import TICK
from avionics.units import DEGREE, GRAVITY
from hil.sim.sensors import Sensors, SensorSettings
from hil.sim.traffic import Change, Intruder, Traffic, TrafficScript
from hil.sim.truth import Truth
from interfaces.profiles import Profile

_FIELD = GeoPoint(47.0, 8.0, 0.0)  # at sea level, where true and indicated airspeed agree
_SLOPE = math.tan(4 * DEGREE)
_LOWEST = 6.0  # m
_TURN_TICKS = 600
_EASING_TICKS = 25  # the standard deviation of the smoothing between legs
_MARGIN_TICKS = 4 * _EASING_TICKS
_STATUS_TICKS = 10
_FOR_EVER = 1e9  # s


class Circuit:
    """Each `step` is one TICK. It starts at the top of the final, which points north."""

    def __init__(
        self, profile: Profile, start: float, *, height: float = 40.0, intruders: int = 0
    ) -> None:
        self.frame = LocalFrame(_FIELD)
        self.announces_landing = True
        self._start, self._ticks = start, 0
        self._speed = profile.autopilot.approach_speed
        self._final_ticks = round((height - _LOWEST) / (self._speed * _SLOPE) / TICK)
        self._draw_lap(profile, height)
        self._sensors = Sensors(SensorSettings(), self.frame, seed=1)
        self._traffic = Traffic(TrafficScript(intruders=_circling(intruders)), self.frame, seed=2)
        self.plan = LandingPlan(
            start,
            self.frame.point(self._position[0]),
            self.frame.point(np.array([0, -profile.autopilot.aim_offset, 0])),
        )

    @property
    def time(self) -> float:
        return self._start + self._ticks * TICK

    @property
    def final_left(self) -> float:
        """Seconds until the climb away; zero elsewhere in the circuit."""
        return max(self._final_ticks - self._ticks % len(self._position), 0) * TICK

    def position(self, time: float) -> Floats:
        return np.array(self._position[round((time - self._start) / TICK) % len(self._position)])

    def step(self) -> list[Input]:
        """Move on to the next `time`, and return what the aircraft then reports."""
        inputs: list[Input] = [] if self._ticks else [self.plan]
        self._ticks += 1
        if self._ticks % _STATUS_TICKS == 1:
            landing = self.announces_landing and self.final_left > 0
            phase = FlightPhase.LANDING if landing else FlightPhase.IN_AIR
            inputs.append(FlightStatus(self.time, phase, armed=True, automatic=True))
        row = self._ticks % len(self._position)
        attitude, rates, force = map(tuple, self._body[row].tolist())
        truth = Truth(
            self.time,
            self._position[row],
            self._velocity[row],
            attitude,
            rates,
            force,
            ground_elevation=0.0,
            airspeed=self._speed,
            throttle=float(self._throttle[row]),
        )
        return inputs + self._sensors.read(truth) + self._traffic.read(truth)

    def _draw_lap(self, profile: Profile, height: float) -> None:
        """Two equal straights and two equal turns close on themselves, however they are eased."""
        speed, straight = self._speed, self._final_ticks + 4 * _MARGIN_TICKS
        half_lap = np.repeat([0, math.pi / (_TURN_TICKS * TICK)], [straight, _TURN_TICKS])
        turn_rate = _eased(np.tile(half_lap, 2), 2 * _MARGIN_TICKS)
        descending = np.arange(len(turn_rate)) < self._final_ticks + _MARGIN_TICKS
        climb = speed * _SLOPE * (descending.mean() - descending) / (1 - descending.mean())
        climb = _eased(climb, _MARGIN_TICKS)
        heading = np.cumsum(turn_rate) * TICK
        self._velocity = np.column_stack([speed * np.sin(heading), speed * np.cos(heading), climb])
        self._position = np.cumsum(self._velocity, axis=0) * TICK
        self._position += np.array([0, -height / _SLOPE, height]) - self._position[0]

        aircraft, roll = profile.aircraft, np.arctan(speed * turn_rate / GRAVITY)
        lift = (aircraft.stall_speed / speed) ** 2 / np.cos(roll)  # as a share of the most
        attack = aircraft.zero_lift_angle + lift * (aircraft.stall_angle - aircraft.zero_lift_angle)
        pitch = climb / speed + attack
        fast = (speed / aircraft.best_glide_speed) ** 2
        drag = (fast + 1 / fast) / (2 * aircraft.best_glide_ratio)
        self._throttle = (drag + climb / speed) / aircraft.thrust_to_weight

        body = Rotation.from_euler("ZYX", np.column_stack([heading, pitch, roll]))
        rates = (body.inv() * body[np.roll(np.arange(len(roll)), -1)]).as_rotvec() / TICK
        east, north, up = np.gradient(self._velocity, TICK, axis=0).T
        force = body.inv().apply(np.column_stack([north, east, -up - GRAVITY]))
        self._body = np.stack([np.column_stack([roll, pitch, heading]), rates, force], axis=1)


def _eased(steps: Floats, lead: int) -> Floats:
    """Smoothed round the lap, and brought forward by `lead` ticks."""
    eased: Floats = gaussian_filter1d(steps, _EASING_TICKS, mode="wrap")
    return np.roll(eased, -lead)


def _circling(count: int) -> tuple[Intruder, ...]:
    """All have ADS-B, so that all are tracked even while the radar looks away."""
    uniform = np.random.default_rng(3).uniform
    return tuple(
        Intruder(
            east=uniform(-4000, 4000),
            north=uniform(-4000, 4000),
            altitude=uniform(60, 600),
            course=uniform(0, math.tau),
            speed=uniform(25, 60),
            icao=0xA00000 + number,
            changes=(Change(start=0, duration=_FOR_EVER, turn_rate=uniform(1, 3) * DEGREE),),
        )
        for number in range(count)
    )
