"""Attitude at any recent time, and the IMU's accelerations integrated twice."""

import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple

from avionics.arrays import Vector
from avionics.inputs import Attitude, Imu
from avionics.navigation.sensors.trim import Trim
from avionics.navigation.settings import ImuSettings
from avionics.units import DEGREE, GRAVITY

_HISTORY = 4.0  # s
_MAX_SAMPLES = 400
_SHORTEST_STEP = 0.004  # s
_LONGEST_STEP = 0.7  # s across which a sample still says something
_LONGEST_TURN = 0.35  # s for which angular rates are trusted to last
_SMOOTHING_TIME = 0.15  # s
_MOMENT = 0.2  # s
_NOISE_RISE_TIME, _NOISE_FALL_TIME = 0.6, 1.0  # s
_STUMBLE_SIGMAS, _JOLT = 2.0, 3.0  # of a second's noise, and m/s² between two samples
_FROZEN_TIME = 0.3  # s for which no real IMU repeats itself exactly
_FROZEN_TURN = 3 * DEGREE
_STILL: Vector = (0.0, 0.0, 0.0)


class Attitudes:
    def __init__(self) -> None:
        self._times: list[float] = []
        self._samples: list[Attitude] = []
        self._unseen_turn = _STILL  # by the gyroscopes, since the attitude last changed

    @property
    def newest(self) -> float:
        return self._times[-1] if self._times else -math.inf

    def add(self, sample: Attitude, gyroscopes: Vector | None) -> bool:
        """False for a repeat, and for an attitude that stands still while the aircraft turns."""
        index = bisect_left(self._times, sample.time)
        if index < len(self._times) and self._times[index] == sample.time:
            return False
        if self._samples and self._is_frozen(sample, gyroscopes or sample.angular_rate):
            return False
        self._times.insert(index, sample.time)
        self._samples.insert(index, sample)
        if len(self._times) > _MAX_SAMPLES:
            del self._times[0], self._samples[0]
        return True

    def _is_frozen(self, sample: Attitude, rates: Vector) -> bool:
        last = self._samples[-1]
        if (sample.roll, sample.pitch, sample.heading) != (last.roll, last.pitch, last.heading):
            self._unseen_turn = _STILL
            return False
        if math.hypot(*self._unseen_turn) < _FROZEN_TURN:
            step = min(max(sample.time - last.time, 0.0), _LONGEST_STEP)
            x, y, z = self._unseen_turn
            self._unseen_turn = (x + rates[0] * step, y + rates[1] * step, z + rates[2] * step)
        return math.hypot(*self._unseen_turn) >= _FROZEN_TURN

    def at(self, time: float, max_age: float = _LONGEST_STEP) -> Attitude | None:
        """The nearest sample, turned on to `time` at its own rates."""
        if not self._times:
            return None
        index = min(bisect_left(self._times, time), len(self._times) - 1)
        if index and time - self._times[index - 1] < self._times[index] - time:
            index -= 1
        sample = self._samples[index]
        step = time - sample.time
        if abs(step) > max_age:
            return None
        if abs(step) < _SHORTEST_STEP:
            return sample
        step = min(max(step, -_LONGEST_TURN), _LONGEST_TURN)
        p, q, r = sample.angular_rate
        sin_roll, cos_roll = math.sin(sample.roll), math.cos(sample.roll)
        turn = (q * sin_roll + r * cos_roll) / max(math.cos(sample.pitch), 0.1)  # Kendall Eq 2.4
        return Attitude(
            time,
            sample.roll + (p + turn * math.sin(sample.pitch)) * step,
            sample.pitch + (q * cos_roll - r * sin_roll) * step,
            sample.heading + turn * step,
            sample.angular_rate,
        )


def to_local(body: Vector, roll: float, pitch: float, heading: float) -> Vector:
    """A vector in body axes, as east, north and up."""
    forward, right, down = body
    sine, cosine = math.sin(roll), math.cos(roll)
    right, down = right * cosine - down * sine, right * sine + down * cosine
    sine, cosine = math.sin(pitch), math.cos(pitch)
    forward, down = forward * cosine + down * sine, down * cosine - forward * sine
    sine, cosine = math.sin(heading), math.cos(heading)
    return forward * sine + right * cosine, forward * cosine - right * sine, -down


class _Point(NamedTuple):
    acceleration: Vector
    velocity: Vector
    position: Vector


def _coast(start: _Point, acceleration: Vector, step: float) -> tuple[Vector, Vector]:
    """Position and velocity a step on. The acceleration lapses if the step is too long."""
    held = min(step, _LONGEST_STEP) if step > 0 else 0.0
    lever = held * (step - held / 2)
    (x, y, z), (u, v, w), (a, b, c) = start.position, start.velocity, acceleration
    return (
        (x + u * step + a * lever, y + v * step + b * lever, z + w * step + c * lever),
        (u + a * held, v + b * held, w + c * held),
    )


class Inertial:
    """The path that the accelerations alone trace out, from rest at the origin.

    It wanders off, but its change between two recent times is the aircraft's, less a steady
    velocity. That both drives the filters and refers a late reading to its own time.
    """

    def __init__(self, settings: ImuSettings, trim: Trim) -> None:
        self._settings, self._trim = settings, trim
        self._times: list[float] = []
        self._points: list[_Point] = []
        self._smoothed = _STILL
        self._aliasing = ([0.0, 0.0], [0.0, 0.0])  # two measures, horizontal and vertical
        self._densities = [settings.noise_density**2] * 2
        self._asked, self._answer = math.nan, (_STILL, _STILL)
        self._changed: Imu | None = None
        self._gap = (math.inf, math.inf)  # the last span with no samples

    @property
    def newest(self) -> float:
        return self._times[-1] if self._times else -math.inf

    def gyroscopes(self, time: float) -> Vector | None:
        sample = self._changed
        return sample.angular_rate if sample and time - sample.time < _FROZEN_TIME else None

    def add(self, sample: Imu, attitude: Attitude, convergence: float) -> bool:
        """False if the sample is a repeat, or frozen."""
        if self._is_frozen(sample):
            return False
        times, index = self._times, bisect_left(self._times, sample.time - _SHORTEST_STEP)
        if index < len(times) and (index == 0 or times[index] < sample.time + _SHORTEST_STEP):
            return False
        heading = attitude.heading - convergence
        force = to_local(sample.specific_force, self._trim.roll, self._trim.pitch, 0.0)
        force = force[1], force[0], -force[2]
        east, north, up = to_local(force, attitude.roll, attitude.pitch, heading)
        acceleration = (east, north, up - GRAVITY)
        if sample.time - self.newest >= _LONGEST_STEP:
            self._gap = (self.newest, sample.time)
        if times and index == len(times):
            self._learn(acceleration, sample.time - times[-1])
        self._asked = math.nan
        times.insert(index, sample.time)
        self._points.insert(index, _Point(acceleration, _STILL, _STILL))
        for later in range(max(index, 1), len(times)):
            self._integrate(later)
        if self._gap[1] == sample.time:
            self._smoothed = _STILL
        if len(times) > _MAX_SAMPLES or (len(times) > 2 and times[1] < times[-1] - _HISTORY):
            del times[0], self._points[0]
        return True

    def _is_frozen(self, sample: Imu) -> bool:
        last = self._changed
        if last and (last.specific_force, last.angular_rate) == (
            sample.specific_force,
            sample.angular_rate,
        ):
            return sample.time - last.time > _FROZEN_TIME
        self._changed = sample
        return False

    def _integrate(self, index: int) -> None:
        start, end = self._points[index - 1], self._points[index].acceleration
        step = self._times[index] - self._times[index - 1]
        a, b, c = start.acceleration
        mean = ((a + end[0]) / 2, (b + end[1]) / 2, (c + end[2]) / 2)
        # Across a gap, keep to the path that the filters were given meanwhile.
        position, velocity = _coast(start, mean if step < _LONGEST_STEP else self._smoothed, step)
        self._points[index] = _Point(end, velocity, position)

    def _learn(self, acceleration: Vector, step: float) -> None:
        """Telemetry samples the IMU without averaging it, so what lies between is noise."""
        if step >= _LONGEST_STEP:
            return
        east, north, up = acceleration
        # Differences of single samples and of pairs agree on white noise. The first overstates a
        # vibration, which cancels in the integral, and the second overstates a manoeuvre.
        one, two, three = (self._points[max(-back, -len(self._points))][0] for back in (1, 2, 3))
        singles = [(acceleration[i] - one[i]) ** 2 / 2 for i in range(3)]
        pairs = [(acceleration[i] + one[i] - two[i] - three[i]) ** 2 / 4 for i in range(3)]
        rise, fall = step / (step + _NOISE_RISE_TIME), step / (step + _NOISE_FALL_TIME)
        for densities, (x, y, z) in zip(self._aliasing, (singles, pairs), strict=True):
            for axis, variance in enumerate(((x + y) / 2, z)):
                excess = variance * step - densities[axis]
                densities[axis] += excess * (rise if excess > 0 else fall)
        floor = self._settings.noise_density**2
        self._densities = [floor + min(pair) for pair in zip(*self._aliasing, strict=True)]
        gain = step / (step + _SMOOTHING_TIME)
        a, b, c = self._smoothed
        self._smoothed = (a + gain * (east - a), b + gain * (north - b), c + gain * (up - c))

    def at(self, time: float) -> tuple[Vector, Vector]:
        """Position and velocity on the path."""
        if time != self._asked:
            self._asked, self._answer = time, self._interpolate(time)
        return self._answer

    def _interpolate(self, time: float) -> tuple[Vector, Vector]:
        if not self._times:
            return _STILL, _STILL
        index = max(bisect_right(self._times, time) - 1, 0)
        start, step = self._points[index], time - self._times[index]
        if index + 1 == len(self._times):
            return _coast(start, self._smoothed, step)
        span = min(self._times[index + 1] - self._times[index], _LONGEST_STEP)
        (u, v, w), (x, y, z) = start.velocity, self._points[index + 1].velocity
        return _coast(start, ((x - u) / span, (y - v) / span, (z - w) / span), step)

    def acceleration(self, time: float) -> Vector | None:
        """Over a moment about `time`. None where the samples are too sparse to tell."""
        if time - self.newest >= _LONGEST_STEP or self._gap[1] == self.newest:
            return None
        start, end = self.at(time - _MOMENT / 2)[1], self.at(time + _MOMENT / 2)[1]
        east, north, up = ((b - a) / _MOMENT for a, b in zip(start, end, strict=True))
        return east, north, up

    @property
    def stumble(self) -> float:
        """The level velocity that the path may miss at once, as a sigma."""
        step = self._times[-1] - self._times[-2] if len(self._times) > 1 else 0.0
        return _STUMBLE_SIGMAS * math.sqrt(self._densities[0]) + _JOLT * min(step, _LONGEST_STEP)

    def density(self, start: float, end: float, vertical: bool) -> float:
        """How fast the variance of the path's velocity grows between two times, in m²/s³."""
        blind = min(max(end - self.newest, 0.0) / _LONGEST_STEP, 1.0) ** 4
        if start < self._gap[1] and end > self._gap[0]:
            blind = 1.0
        return self._densities[vertical] + blind * self._settings.manoeuvre_density**2
