"""An autoland of nested PID loops that moves control surfaces. It is not the assessor's model."""

import math
from dataclasses import replace
from typing import NamedTuple

from avionics.arrays import Vector
from avionics.units import DEGREE, GRAVITY
from hil.sim.jsbsim.fleet import AircraftType

_TRACK_DAMPING = 0.9
_FLARE_BANK = 5 * DEGREE
_PITCH_AUTHORITY = 15 * DEGREE  # either side of trim
_STEEPEST_CAPTURE = 3 * DEGREE  # either side of the glide path
_CLIMB_PER_SPARE_SPEED = 0.8
_AIRSPEED_LAG = 1.0  # s
_GO_AROUND_ACCELERATION = 0.25 * GRAVITY


class Readings(NamedTuple):
    """What the autopilot believes, in the runway frame."""

    position: Vector  # along, right, height
    velocity: Vector
    attitude: Vector  # roll, pitch, crab
    rates: Vector  # body axes
    airspeed: float  # indicated
    sideslip: float


class Controls(NamedTuple):
    """With JSBSim's signs: positive is nose down, roll right and nose left."""

    elevator: float
    aileron: float
    rudder: float
    throttle: float


class Autopilot:
    """Flies a straight path down to the landing point, and flares onto the runway beyond it."""

    def __init__(
        self, aircraft: AircraftType, slope: float, trim: Controls, trim_pitch: float, step: float
    ) -> None:
        self.going_around = False
        self._aircraft, self._gains, self._slope, self._step = aircraft, aircraft.gains, slope, step
        self._trim, self._trim_pitch = trim, trim_pitch
        self._airspeed = aircraft.approach_speed
        self._climb = 0.0  # as last commanded
        self._flaring = False
        self._pitch_sum = self._elevator_sum = self._throttle_sum = 0.0

    def flare_now(self, height: float) -> None:
        if not self._flaring:
            self._aircraft = replace(self._aircraft, flare_height=height, idle_height=2 * height)
            self._flaring = True

    def controls(self, now: Readings) -> Controls:
        self._airspeed += (now.airspeed - self._airspeed) * self._step / _AIRSPEED_LAG
        self._flaring |= now.position[2] < self._aircraft.flare_height
        self._climb = self._wanted_climb(now)
        # From the trimmed descent.
        path_angle = (self._climb + self._slope * now.velocity[0]) / self._airspeed
        return Controls(
            self._elevator(now, self._wanted_pitch(now, path_angle)),
            self._aileron(now),
            self._rudder(now),
            self._throttle(now, path_angle),
        )

    def _wanted_climb(self, now: Readings) -> float:
        aircraft, (along, _, height), speed = self._aircraft, now.position, now.velocity[0]
        path_sink = self._slope * speed
        affordable = _CLIMB_PER_SPARE_SPEED * (self._airspeed - aircraft.slowest_speed)
        if self.going_around:
            eased = self._climb + _GO_AROUND_ACCELERATION * self._step
            return min(eased, aircraft.go_around_climb, affordable)
        if self._flaring:
            share = max(height, 0.0) / aircraft.flare_height
            return -aircraft.touchdown_sink - share * (path_sink - aircraft.touchdown_sink)
        low = -along * self._slope - height
        capture = _limited(self._gains.height * low, _STEEPEST_CAPTURE * speed)
        return min(capture, affordable) - path_sink

    def _wanted_pitch(self, now: Readings, path_angle: float) -> float:
        error = (self._climb - now.velocity[2]) / self._airspeed
        self._pitch_sum += self._gains.climb_integral * error * self._step
        self._pitch_sum = _limited(self._pitch_sum, _PITCH_AUTHORITY / 2)
        change = path_angle + self._gains.climb * error + self._pitch_sum
        return self._trim_pitch + _limited(change, _PITCH_AUTHORITY)

    def _elevator(self, now: Readings, pitch: float) -> float:
        gains, high = self._gains, now.attitude[1] - pitch
        self._elevator_sum = _limited(self._elevator_sum + gains.pitch_integral * high * self._step)
        damping = gains.pitch_rate * now.rates[1]
        return _limited(self._trim.elevator + gains.pitch * high + damping + self._elevator_sum)

    def _aileron(self, now: Readings) -> float:
        gains, frequency = self._gains, self._gains.track_frequency
        push = -frequency * (frequency * now.position[1] + 2 * _TRACK_DAMPING * now.velocity[1])
        bank = _limited(push / GRAVITY, _FLARE_BANK if self._flaring else self._aircraft.max_bank)
        correction = gains.roll * (bank - now.attitude[0]) - gains.roll_rate * now.rates[0]
        return _limited(self._trim.aileron + correction)

    def _rudder(self, now: Readings) -> float:
        decrab = now.position[2] < self._aircraft.decrab_height and not self.going_around
        nose_right = now.attitude[2] if decrab else -now.sideslip
        turn = GRAVITY * math.sin(now.attitude[0]) / self._airspeed
        damping = self._gains.yaw_rate * (now.rates[2] - turn)
        return _limited(self._trim.rudder + self._gains.yaw * nose_right + damping)

    def _throttle(self, now: Readings, path_angle: float) -> float:
        if self.going_around:
            return 1.0
        if now.position[2] < self._aircraft.idle_height:
            return 0.0
        gains, slow = self._gains, self._aircraft.approach_speed - self._airspeed
        self._throttle_sum = _limited(self._throttle_sum + gains.speed_integral * slow * self._step)
        change = gains.speed * slow + gains.path_throttle * path_angle + self._throttle_sum
        return min(max(self._trim.throttle + change, 0.0), 1.0)


def _limited(value: float, limit: float = 1.0) -> float:
    return min(max(value, -limit), limit)
