"""Wind, turbulence and shear, from the difference between ground and air velocity."""

import copy
import math

import numpy as np

from avionics.arrays import Floats, Vector
from avionics.navigation.settings import AirSettings
from avionics.units import DEGREE

_EAST, _NORTH, _SHEAR, _AIRSPEED = range(4)  # the last is level, and counts without a pitot
_AIRSPEED_WALK, _UNSEEN_WIND_WALK = 0.45, 0.3  # m/s in a second, without a pitot
_UNKNOWN_AIRSPEED = 100.0  # m/s
_PROVEN = 2.5  # s of readings: a link may pass on an estimate until it learns that it is one
_SURGE_FADE = 0.1  # m/s², at which a gain of speed is accepted as the aircraft's own
_WIND_WALK = 0.15  # m/s in a second, in smooth air
_WALK_PER_TURBULENCE = 0.3
_FRONT = 4.0  # sigmas, at which a change is a new wind and not a gust
_GUST_TIME = 1.0  # s for which readings share a gust
_TURBULENCE_MEMORY = 20.0  # s
_SHEAR_LENGTH = 600.0  # m over which a shear lasts
_SIDESLIP_SIGMA = 3 * DEGREE  # from one reading to the next
_LONGEST_STEP = 600.0  # s
_WIND_DEPTH, _MOST_CHANGE = 40.0, 0.5  # m in which the wind may die away, and the most as a sigma


class WindFilter:
    """A Kalman filter on the wind, and on how the tailwind grows along the track.

    With no pitot, the heading gives the wind across the path, and a turn gives the rest.
    """

    def __init__(self, settings: AirSettings) -> None:
        self._settings = settings
        self.time, self._altitude = -math.inf, 0.0
        self._mean = np.zeros(4)
        sigmas = [settings.wind_sigma, settings.wind_sigma, settings.shear_sigma, _UNKNOWN_AIRSPEED]
        self._unknown = np.diag(np.square(sigmas))
        self._covariance = self._unknown.copy()
        self._slowest = math.inf  # of the airspeed of late, while it is not measured
        self._calibration = np.zeros((2, 2))
        self._gust: Floats = np.zeros(4)  # how far the estimate is from its recent average
        self._trend = 0.0  # the steady part of that along the path, which is shear
        self._scatter = 0.0  # variance of the along-path readings about both
        self._observed = 0.0  # s

    def copy(self) -> "WindFilter":
        twin = copy.copy(self)
        twin._mean, twin._covariance = self._mean.copy(), self._covariance.copy()
        return twin

    @property
    def turbulence(self) -> float:
        return math.sqrt(max(self._scatter - self._settings.airspeed_noise**2, 0.0))

    @property
    def wind(self) -> Floats:
        return self._mean[:_SHEAR].copy()

    def wind_covariance(self, now: float, altitude: float | None = None) -> Floats:
        """Without readings it grows with time, and with any change of altitude since the last."""
        growth = min(self.walk**2 * max(now - self.time, 0.0), self._settings.wind_sigma**2)
        covariance: Floats = self._covariance[:_SHEAR, :_SHEAR] + self._calibration
        for axis in (_EAST, _NORTH) if self.time > -math.inf else ():
            covariance[axis, axis] += growth
        if altitude is not None:
            change = self.wind * min(abs(altitude - self._altitude) / _WIND_DEPTH, _MOST_CHANGE)
            covariance += np.outer(change, change)
        return covariance

    @property
    def shear(self) -> tuple[float, float]:
        """Its mean and sigma."""
        return float(self._mean[_SHEAR]), math.sqrt(self._covariance[_SHEAR, _SHEAR])

    @property
    def walk(self) -> float:
        """How far the wind wanders in a second."""
        return math.hypot(_WIND_WALK, _WALK_PER_TURBULENCE * self.turbulence)

    def update(
        self,
        time: float,
        velocity: Vector,
        airspeed: float | None,
        heading: float,
        altitude: float = 0.0,
    ) -> None:
        """Take the true airspeed, if it is measured. It is along the heading but for sideslip."""
        started = self.time > -math.inf
        step, self.time = min(time - self.time, _LONGEST_STEP), time
        self._altitude = altitude
        if started:
            self._predict(step, *velocity[:2])
        sine, cosine = math.sin(heading), math.cos(heading)
        along, across = np.array([sine, cosine, 0.0, 0.0]), np.array([cosine, -sine, 0.0, 0.0])
        ground = np.array([*velocity, 0.0])
        if airspeed is None:
            errors = self._infer(step if started else 0.0, ground, along, across)
        else:
            errors = self._measure(step, ground, airspeed, along, across)
        spread = np.array([along[:2] * errors[0], across[:2] * errors[1]])
        self._calibration = spread.T @ spread

    def _infer(
        self, step: float, ground: Floats, along: Floats, across: Floats
    ) -> tuple[float, float]:
        """Estimate the airspeed too. Returns the wind's further sigmas, along and across."""
        if 0 < self._observed < _PROVEN:
            self._observed, self._scatter, self._covariance = 0.0, 0.0, self._unknown.copy()
        walks = (_UNSEEN_WIND_WALK, _UNSEEN_WIND_WALK, 0.0, _AIRSPEED_WALK)
        self._covariance += np.diag(np.square(walks) * step)
        speed = math.hypot(*ground[:2])
        noise = (speed * _SIDESLIP_SIGMA) ** 2 * max(2 * _GUST_TIME / (step or _GUST_TIME), 1.0)
        self._correct(
            along + np.eye(4)[_AIRSPEED], float(along @ ground), self._settings.airspeed_noise**2
        )
        self._correct(across, float(across @ ground), noise)
        # Aircraft slow down to land, so a gain of speed may all be a new tailwind.
        airspeed = self._mean.item(_AIRSPEED)
        self._slowest = min(airspeed, self._slowest + _SURGE_FADE * step)
        return airspeed - self._slowest, speed * self._settings.heading_sigma

    def _measure(
        self, step: float, ground: Floats, airspeed: float, along: Floats, across: Floats
    ) -> tuple[float, float]:
        """Take a pitot's reading. Returns the wind's further sigmas, along and across."""
        level_speed = math.sqrt(max(airspeed**2 - ground.item(2) ** 2, 0.0))
        self._covariance[_AIRSPEED] = self._covariance[:, _AIRSPEED] = 0.0
        self._covariance[_AIRSPEED, _AIRSPEED] = self._settings.airspeed_noise**2
        self._mean[_AIRSPEED] = self._slowest = level_speed
        tailwind = float(along @ ground) - level_speed
        residual, white = tailwind - float(along @ self._mean), self._settings.airspeed_noise**2
        usual = self._scatter + white + float(along @ self._covariance @ along)
        is_front = residual**2 > _FRONT**2 * usual or not self._observed
        if is_front:
            self._covariance[:_SHEAR, :_SHEAR] += residual**2 * np.eye(2)

        before = self._mean.copy()
        noise = white + self.turbulence**2 * max(2 * _GUST_TIME / step, 1.0)
        self._correct(along, tailwind, noise)
        self._correct(across, float(across @ ground), noise + (airspeed * _SIDESLIP_SIGMA) ** 2)

        step = min(step, _GUST_TIME)
        self._observed = min(self._observed + step, _TURBULENCE_MEMORY)
        if not is_front:
            gain = step / self._observed
            gust = residual + float(along @ self._gust) - self._trend
            self._scatter += gain * (gust**2 - self._scatter)
            self._trend += gain * gust
            self._gust = (1 - gain) * (self._gust + self._mean - before)
        return (
            airspeed * self._settings.airspeed_scale_sigma,
            airspeed * self._settings.heading_sigma,
        )

    def _predict(self, step: float, east: float, north: float) -> None:
        lasting = math.exp(-math.hypot(east, north) * step / _SHEAR_LENGTH)
        reach = step * math.sqrt(lasting)
        transition = np.eye(4)
        transition[:_AIRSPEED, _SHEAR] = east * reach, north * reach, lasting
        self._mean = transition @ self._mean
        covariance = self._covariance = transition @ self._covariance @ transition.T
        covariance[_EAST, _EAST] += self.walk**2 * step
        covariance[_NORTH, _NORTH] += self.walk**2 * step
        covariance[_SHEAR, _SHEAR] += self._settings.shear_sigma**2 * (1 - lasting**2)

    def _correct(self, row: Floats, value: float, noise: float) -> None:
        cross = self._covariance @ row
        residual, sigma = float(value - row @ self._mean), math.sqrt(row @ cross + noise)
        cross /= sigma
        self._mean += cross * (residual / sigma)
        self._covariance -= cross[:, None] * cross
