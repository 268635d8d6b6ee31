"""Wind, turbulence and shear, from the difference between ground and air velocity."""

import copy
import math

import numpy as np

from avionics.arrays import Floats, Vector
from avionics.navigation.settings import AirSettings
from avionics.units import DEGREE

_EAST, _NORTH, _SHEAR = range(3)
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
    """A Kalman filter on the wind, and on how the tailwind grows along the track."""

    def __init__(self, settings: AirSettings) -> None:
        self._settings = settings
        self._time, self._altitude = -math.inf, 0.0
        self._mean = np.zeros(3)
        self._covariance = np.diag([settings.wind_sigma**2] * 2 + [settings.shear_sigma**2])
        self._calibration = np.zeros((2, 2))
        self._gust: Floats = np.zeros(3)  # how far the estimate is from its recent average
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
        growth = min(self.walk**2 * max(now - self._time, 0.0), self._settings.wind_sigma**2)
        covariance = self._covariance[:_SHEAR, :_SHEAR] + self._calibration
        for axis in (_EAST, _NORTH) if self._observed else ():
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
        self, time: float, velocity: Vector, airspeed: float, heading: float, altitude: float = 0.0
    ) -> None:
        """Take the true airspeed, which is along the heading but for sideslip."""
        step, self._time = min(time - self._time, _LONGEST_STEP), time
        (east, north, up), self._altitude = velocity, altitude
        if self._observed:
            self._predict(step, east, north)
        level_speed = math.sqrt(max(airspeed**2 - up**2, 0.0))
        sine, cosine = math.sin(heading), math.cos(heading)
        along, across = np.array([sine, cosine, 0.0]), np.array([cosine, -sine, 0.0])
        tailwind = east * sine + north * cosine - level_speed
        residual, white = tailwind - float(along @ self._mean), self._settings.airspeed_noise**2
        usual = self._scatter + white + float(along @ self._covariance @ along)
        is_front = residual**2 > _FRONT**2 * usual or not self._observed
        if is_front:
            self._covariance[:_SHEAR, :_SHEAR] += residual**2 * np.eye(2)

        before = self._mean.copy()
        noise = white + self.turbulence**2 * max(2 * _GUST_TIME / step, 1.0)
        self._correct(along, tailwind, noise)
        self._correct(
            across, east * cosine - north * sine, noise + (airspeed * _SIDESLIP_SIGMA) ** 2
        )

        step = min(step, _GUST_TIME)
        self._observed = min(self._observed + step, _TURBULENCE_MEMORY)
        if not is_front:
            gain = step / self._observed
            gust = residual + float(along @ self._gust) - self._trend
            self._scatter += gain * (gust**2 - self._scatter)
            self._trend += gain * gust
            self._gust = (1 - gain) * (self._gust + self._mean - before)
        errors = np.array(
            [
                along[:2] * self._settings.airspeed_scale_sigma,
                across[:2] * self._settings.heading_sigma,
            ]
        )
        self._calibration = airspeed**2 * errors.T @ errors

    def _predict(self, step: float, east: float, north: float) -> None:
        lasting = math.exp(-math.hypot(east, north) * step / _SHEAR_LENGTH)
        reach = step * math.sqrt(lasting)
        transition = np.array([[1, 0, east * reach], [0, 1, north * reach], [0, 0, lasting]])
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
