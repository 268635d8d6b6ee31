"""What the horizontal and vertical filters share: position, velocity and accelerometer bias."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from avionics.arrays import Floats, Vector
from avionics.inputs import GpsFix
from avionics.navigation import faults
from avionics.navigation.kalman.bank import Bank
from avionics.navigation.kalman.events import Catalogue, Event
from avionics.navigation.kalman.gaussians import extrapolate
from avionics.navigation.kalman.roughness import Roughness
from avionics.navigation.sensors.gps_quality import GpsQuality
from avionics.navigation.sensors.inertial import Inertial
from avionics.navigation.settings import NavigationSettings

UNKNOWN_POSITION = 1000.0  # m, as a sigma
REPEAT_RATE = 0.03  # per second, at which a fault that is there changes
GIVING_IN_RATE = 0.1  # per second, at which an autopilot takes up a sensor's jump
CREEPING_SHARE = 0.3  # of GPS drifts are too gentle for any IMU to feel
CREEP_SPEED = 0.1  # times the usual
UPSET_SIGMA = 3.0  # m/s of velocity that the IMU may miss
_UNKNOWN_VELOCITY = 200.0  # m/s
_SHIFT_RATE, _SHIFT_KEEPS = 1e-3, 0.85  # per second; of the error before
_KICK_RATE = 1e-3  # per second
_MOST_GROWTH = 3.0  # of a rough sensor's steps
_SLIP_DOUBT = 0.5  # of a step in the clock


def gps_shift(states: Sequence[int], sigma: float) -> Event:
    """A satellite rises or sets, and part of the GPS's ordinary error is drawn anew."""
    fresh = sigma * math.sqrt(1 - _SHIFT_KEEPS**2)
    return Event(
        _SHIFT_RATE,
        jumps=faults.GPS,
        shrinks=dict.fromkeys(states, _SHIFT_KEEPS),
        spreads=[{state: fresh} for state in states],
        grows_with=states[0],
    )


def kick(states: Sequence[int], sigma: float, jumps: int = 0) -> Event:
    """A sound sensor's error takes a step that is far beyond its usual ones."""
    spreads = [{state: sigma} for state in states]
    return Event(_KICK_RATE, spreads=spreads, jumps=jumps, grows_with=states[0])


def reset(
    tag: str, needs: int, clears: int, shifts: Sequence[tuple[int, int, int]], struck: Sequence[int]
) -> Event:
    """Errors that were put down to faults move to other states, and no reading can tell.

    It happens only when it is forced, and then to every account that it applies to.
    """
    shifts = [*shifts, *((state, state, -1) for state in struck)]
    return Event(
        1.0, clears=clears, needs=needs, ends=True, least_parent=0.0, shifts=shifts, tag=tag
    )


class Reading(NamedTuple):
    """A true quantity at some past time is `row` times the present state, plus `offset`."""

    row: Floats
    offset: float
    variance: float


class GpsStates(NamedTuple):
    """Where a bank keeps a sound receiver's errors."""

    errors: Sequence[int]  # of position
    rates: Sequence[int]  # at which position and velocity part
    sigma: float  # the floor under the claims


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
        gps: GpsStates,
        roughest: Mapping[int, float],
    ) -> None:
        """`roughest` has the states whose process noise is learnt, with the most for each."""
        super().__init__(catalogue, time)
        self.settings = settings
        self._inertial = inertial
        self._axes = axes  # of east, north and up
        self._vertical = len(axes) == 1
        self._path = inertial.at(time)
        self._drive = np.zeros((len(axes), 3))
        self._roughness = Roughness(roughest)
        self._gps = gps
        self.gps_quality = GpsQuality(gps.sigma, settings.gps.correlation_time, time)
        for state in gps.errors:
            self.start_markov(state, gps.sigma, settings.gps.correlation_time)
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

    def slip(self, step: float) -> None:
        """The stamps have gained `step` on the aircraft's own time, so that much was not flown."""
        unfelt = np.zeros_like(self._drive)
        unfelt[:, 2] = self.settings.imu.manoeuvre_density**2
        self.elapse(-step, unfelt)
        for axis in range(len(self._axes)):
            self.widen(axis, (_SLIP_DOUBT * step * self.best.item(axis + len(self._axes))) ** 2)

    def learn(self, span: float) -> None:
        """Match the errors' process noise, and the size of their steps, to what has been seen."""
        account = self.best_faults & ~faults.FEATURE
        self._roughness.learn(span, self._errors(), account, self.usual_densities)
        for state in self._roughness.states:
            usual = self.usual_densities.item(state)
            excess = self._roughness.excess(state, usual)
            self.roughen(state, excess)
            of_gps = state in self._gps.errors or state in self._gps.rates
            least = self.gps_quality.grade if of_gps else 1.0
            growth = min(least * math.sqrt(1 + excess / usual), _MOST_GROWTH)
            self.scales[self._catalogue.growing[state]] = max(least, growth)

    def _errors(self) -> Floats:
        """The estimate from which roughness is learnt."""
        return self.best

    def force(self, tag: str, probability: float) -> None:
        """Let the events with this tag, whose rate is one, happen now."""
        exposures = np.zeros(len(self.paces))
        exposures[self.tagged[tag]] = -math.log1p(-probability)
        self.expose(exposures, self.scales)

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

    def rate_gps(self, claim: float | None, fix: GpsFix, acceleration: Vector) -> None:
        """Set the GPS's slow errors by what a fix claims, and by how hard the aircraft turns."""
        quality = self.gps_quality
        growth = quality.claim(self.time, claim, fix.speed_sigma)
        for state in self._gps.errors:
            if growth:
                self.widen(state, growth)
            self.set_markov(state, quality.sigma, quality.correlation_time)
            self._roughness.assume(state, quality.shaken(acceleration))
            self.roughen(state, self._roughness.excess(state, self.usual_densities.item(state)))

    def change_receiver(self) -> None:
        """The fixes from now on have another receiver's error."""
        for state in self._gps.errors:
            self.widen(state, 2 * self.gps_quality.sigma**2)

    def timing_variance(self, axis: int = 0) -> float:
        """What a stamp's jitter adds to the variance of a position."""
        return float(self.best.item(axis + len(self._axes)) * self.settings.timing_sigma) ** 2
