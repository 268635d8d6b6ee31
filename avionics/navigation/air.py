"""Air data, turned into wind and thrust estimates."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from avionics.arrays import Vector
from avionics.inputs import AirData
from avionics.navigation import thrust
from avionics.navigation.atmosphere import density_ratio
from avionics.navigation.belief import Air
from avionics.navigation.settings import NavigationSettings
from avionics.navigation.thrust import ThrustMonitor
from avionics.navigation.wind import WindFilter
from avionics.units import GRAVITY

_WIND_INTERVAL = 0.18  # s
_FLYING = 0.45  # of the approach speed
_FROZEN_TIME = 3.0  # s for which no pitot in flight repeats itself exactly
_AIRSPEED_SMOOTHING = 0.2  # s
_LONGEST_INTERVAL = 2.5  # s over which the energy is balanced
_VERTICAL_GUSTS = 0.5  # of those along the path; they tilt the lift


class Motion(NamedTuple):
    """What the air estimates need from the own-ship filter, at one time."""

    altitude: float
    velocity: Vector
    variance: float  # of the velocity
    heading: float | None


class AirEstimator:
    """Directions are true, not those of the filters' frame."""

    def __init__(self, settings: NavigationSettings, engines: int) -> None:
        self._settings = settings
        self._wind = WindFilter(settings.air)
        self._thrust = ThrustMonitor(settings, engines)
        self._last = AirData(-math.inf, None)
        self._changed = -math.inf  # when the airspeed last did
        self._airspeed: float | None = None  # indicated, and smoothed
        self._spooled = 0.0
        self._wind_updated = -math.inf
        self._balanced: tuple[float, Vector] | None = None  # when, and the velocity then
        self._throttle_seconds = self._lag_seconds = 0.0

    def add(self, sample: AirData, motion_at: Callable[[float], Motion | None]) -> bool:
        """False for a sample that is no newer than the last."""
        step = sample.time - self._last.time
        if step <= 0:
            return False
        airspeed = self._usable_airspeed(sample)
        self._smooth(airspeed, sample.throttle, min(step, _LONGEST_INTERVAL))
        self._last = sample
        if sample.time - self._wind_updated < _WIND_INTERVAL:
            return True
        self._wind_updated = sample.time
        motion = motion_at(sample.time)
        speed = airspeed or (math.hypot(*motion.velocity) if motion else 0.0)
        if motion is None or speed < _FLYING * self._settings.thrust.approach_speed:
            self._balanced = None
            return True
        if airspeed is not None and motion.heading is not None:
            true_airspeed = airspeed / math.sqrt(density_ratio(motion.altitude))
            self._wind.update(sample.time, motion.velocity, true_airspeed, motion.heading)
        self._balance_energy(sample, motion)
        return True

    def _usable_airspeed(self, sample: AirData) -> float | None:
        if sample.airspeed != self._last.airspeed:
            self._changed = sample.time
        return None if sample.time - self._changed > _FROZEN_TIME else sample.airspeed

    def _smooth(self, airspeed: float | None, throttle: float | None, step: float) -> None:
        if airspeed is None or self._airspeed is None:
            self._airspeed = airspeed
        else:
            self._airspeed += (airspeed - self._airspeed) * step / (step + _AIRSPEED_SMOOTHING)
        if throttle is not None:
            lag = min(max(throttle, 0.0), 1.0) - self._spooled
            self._spooled += lag * step / (step + self._settings.thrust.spool_time)
            self._throttle_seconds += self._spooled * step
            self._lag_seconds += abs(lag) * step

    def _balance_energy(self, sample: AirData, motion: Motion) -> None:
        """The specific force along the path through the air is thrust less drag."""
        start = self._balanced
        if start is not None and sample.time - start[0] < thrust.INTERVAL:
            return
        throttle_seconds, lag_seconds = self._throttle_seconds, self._lag_seconds
        self._throttle_seconds = self._lag_seconds = 0.0
        self._balanced = None if sample.throttle is None else (sample.time, motion.velocity)
        if start is None or self._balanced is None or sample.time - start[0] > _LONGEST_INTERVAL:
            return
        span, before, after = sample.time - start[0], np.array(start[1]), np.array(motion.velocity)
        force, airflow = (after - before) / span, (after + before) / 2
        force[2] += GRAVITY
        airflow[:2] -= self._wind.wind
        speed = max(math.hypot(*airflow), 1.0)
        engine = self._settings.thrust
        assured = engine.assured_share * engine.full_thrust
        variance = 2 * motion.variance / span**2 + (assured * lag_seconds / span) ** 2
        variance += (GRAVITY * _VERTICAL_GUSTS * self._wind.turbulence / speed) ** 2
        if self._airspeed is None:
            variance += engine.model_sigma**2  # for not knowing the wind
        self._thrust.update(
            span,
            float(force @ airflow) / speed,
            variance,
            throttle_seconds / span,
            max(self._airspeed or engine.approach_speed, _FLYING * engine.approach_speed),
            math.hypot(*force) / GRAVITY,
        )

    def is_fresh(self, now: float) -> bool:
        return now - self._last.time <= self._settings.stale_after

    def air(self, now: float, altitude: float) -> Air:
        fresh, density = self.is_fresh(now), density_ratio(altitude)
        airspeed = self._airspeed if fresh else None
        return Air(
            None if airspeed is None else airspeed / math.sqrt(density),
            density,
            self._last.throttle if fresh else None,
            self._wind.wind,
            self._wind.wind_covariance(now),
            self._wind.turbulence,
            *self._wind.shear,
            *self._thrust.loss(),
        )
