"""What the horizontal and vertical filters share: position, velocity and accelerometer bias."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from avionics.arrays import Floats, Vector
from avionics.navigation import faults
from avionics.navigation.bank import Bank
from avionics.navigation.events import Catalogue, Event
from avionics.navigation.gaussians import extrapolate
from avionics.navigation.inertial import Inertial
from avionics.navigation.settings import NavigationSettings

UNKNOWN_POSITION = 1000.0  # m, as a sigma
REPEAT_RATE = 0.03  # per second, at which a fault that is there changes
GIVING_IN_RATE = 0.1  # per second, at which an autopilot takes up a sensor's jump
CREEPING_SHARE = 0.3  # of GPS drifts are too gentle for any IMU to feel
CREEP_SPEED = 0.1  # times the usual
UPSET_SIGMA = 3.0  # m/s of velocity that the IMU may miss
_UNKNOWN_VELOCITY = 200.0  # m/s
_SHIFT_RATE, _SHIFT_KEEPS = 1e-3, 0.85  # per second; of the error before
_MAX_CLAIM = 100.0  # m
_CLAIM_MEMORY = 30.0  # s


def gps_shift(states: Sequence[int], sigma: float) -> Event:
    """A satellite rises or sets, and part of the GPS's ordinary error is drawn anew."""
    fresh = sigma * math.sqrt(1 - _SHIFT_KEEPS**2)
    return Event(
        _SHIFT_RATE,
        jumps=faults.GPS,
        shrinks=dict.fromkeys(states, _SHIFT_KEEPS),
        spreads=[{state: fresh} for state in states],
    )


class Reading(NamedTuple):
    """A true quantity at some past time is `row` times the present state, plus `offset`."""

    row: Floats
    offset: float
    variance: float


class MotionBank(Bank):
    """Its first states are the positions, the velocities, and corrections to the IMU."""

    def __init__(
        self,
        settings: NavigationSettings,
        inertial: Inertial,
        axes: range,
        catalogue: Catalogue,
        time: float,
        position: Sequence[float],
    ) -> None:
        super().__init__(catalogue, time)
        self.settings = settings
        self._inertial = inertial
        self._axes = axes  # of east, north and up
        self._vertical = len(axes) == 1
        self._path = inertial.at(time)
        self._drive = np.zeros((len(axes), 3))
        self._gps_sigma = 0.0
        self._gps_claimed = time
        for axis, start in enumerate(position):
            velocity, correction = axis + len(axes), axis + 2 * len(axes)
            self.set_state(axis, start, UNKNOWN_POSITION)
            self.set_state(velocity, 0.0, _UNKNOWN_VELOCITY)
            self.start_markov(correction, settings.imu.bias_sigma, settings.imu.correlation_time)
            self.link(axis, velocity)
            self.link(axis, correction, order=2)
            self.link(velocity, correction)

    def advance(self, time: float) -> None:
        """Predict to `time`, unless the filter is there already."""
        if time > self.time:
            path = self._inertial.at(time)
            self.predict(time, self._drive_to(time, path))
            self._path = path

    def _drive_to(self, time: float, path: tuple[Vector, Vector]) -> Floats:
        """What the IMU adds to each axis's position and velocity, and the density of its noise."""
        (start, start_rate), (end, end_rate) = self._path, path
        step, density, drive = time - self.time, self._density(time), self._drive
        for axis, i in enumerate(self._axes):
            drive[axis, 0] = end[i] - start[i] - start_rate[i] * step
            drive[axis, 1] = end_rate[i] - start_rate[i]
            drive[axis, 2] = density
        return drive

    def position_at(self, time: float, axis: int = 0) -> Reading:
        """Refers a late reading to its own time, or looks a short way ahead."""
        step, axes, i = time - self.time, len(self._axes), self._axes[axis]
        row = np.zeros(self.size)
        row[axis], row[axis + axes], row[axis + 2 * axes] = 1.0, step, step * step / 2
        if step == 0:
            return Reading(row, 0.0, 0.0)
        offset = self._inertial.at(time)[0][i] - self._path[0][i] - self._path[1][i] * step
        return Reading(row, offset, self._density(time) * abs(step) ** 3 / 3)

    def velocity_at(self, time: float, axis: int = 0) -> Reading:
        step, axes, i = time - self.time, len(self._axes), self._axes[axis]
        row = np.zeros(self.size)
        row[axis + axes], row[axis + 2 * axes] = 1.0, step
        if step == 0:
            return Reading(row, 0.0, 0.0)
        offset = self._inertial.at(time)[1][i] - self._path[1][i]
        return Reading(row, offset, self._density(time) * abs(step))

    def _density(self, time: float) -> float:
        return self._inertial.density(min(time, self.time), max(time, self.time), self._vertical)

    def estimate(self, time: float, path: tuple[Vector, Vector], moments: Floats) -> None:
        """Fill in this filter's part of `moments`, given the inertial path at `time`."""
        drive = self._drive_to(time, path)
        extrapolate(self.gaussians, time - self.time, drive, self._axes[0], moments)

    def claim_gps_accuracy(self, states: Sequence[int], claim: float | None, floor: float) -> None:
        """A worse claim widens the GPS error at once; a better one is believed gradually."""
        sigma = min(max(claim or 0.0, floor), _MAX_CLAIM)
        elapsed, self._gps_claimed = self.time - self._gps_claimed, self.time
        if sigma == self._gps_sigma:
            return
        growth = sigma**2 - self._gps_sigma**2
        if growth < 0:
            sigma += (self._gps_sigma - sigma) * _CLAIM_MEMORY / (_CLAIM_MEMORY + elapsed)
        self._gps_sigma = sigma
        for state in states:
            self.widen(state, max(growth, 0.0))
            self.set_markov(state, sigma, self.settings.gps.correlation_time)

    def timing_variance(self, axis: int = 0) -> float:
        """What a stamp's jitter adds to the variance of a position."""
        return float(self.best.item(axis + len(self._axes)) * self.settings.timing_sigma) ** 2
