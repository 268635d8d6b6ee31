"""Air data, checked and turned into wind and thrust estimates."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from avionics.arrays import Vector
from avionics.inputs import AirData
from avionics.navigation.air_data import pitot, thrust
from avionics.navigation.air_data.pitot import Lift, PitotMonitor, Reference
from avionics.navigation.air_data.thrust import ThrustMonitor
from avionics.navigation.air_data.wind import WindFilter
from avionics.navigation.atmosphere import density_ratio
from avionics.navigation.belief import Air
from avionics.navigation.performance import PerformanceFit, TakeOff
from avionics.navigation.settings import NavigationSettings
from avionics.units import GRAVITY

FLYING = 0.45  # of the approach speed
_ON_THE_WING = 0.7  # of the approach speed
_AIRSPEED_SMOOTHING = 0.2  # s
_LONGEST_INTERVAL = 2.5  # s over which the energy is balanced
_KEPT_WINDS, _KEEPING_INTERVAL = 5, 1.0  # s: together, longer than a pitot takes to be named
_UNSUSPECTED = 0.01  # probability of a pitot fault


class Motion(NamedTuple):
    """What the air estimates need from the own-ship filter, at one time."""

    altitude: float
    velocity: Vector
    variance: float  # of the velocity
    heading: float | None
    felt: Vector  # the velocity by the IMU alone, less a steady one
    lift: Lift | None


class AirEstimator:
    """Directions are true, not those of the filters' frame."""

    def __init__(self, settings: NavigationSettings, engines: int) -> None:
        self._settings = settings
        self._wind = WindFilter(settings.air)
        self._thrust = ThrustMonitor(settings, engines)
        self.fit = PerformanceFit(settings.thrust)
        self.cruising = False  # in the air, and not on an approach
        self._take_off = TakeOff()
        self._last = AirData(-math.inf, None)
        self.pitot: PitotMonitor | None = None  # once it has been read in flight
        self.pitot_fault: str | None = None
        self.pitot_heard = -math.inf
        self._checked: Motion | None = None  # when the pitot last was
        self._earlier_winds = deque([(-math.inf, self._wind.copy())], maxlen=_KEPT_WINDS)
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
        if sample.throttle is not None:  # as a share of the most that the autopilot asks for
            share = min(sample.throttle, 1.0) / self._settings.thrust.max_throttle
            sample = AirData(sample.time, sample.airspeed, share)
        due = sample.time - self._wind_updated >= pitot.INTERVAL
        motion = motion_at(sample.time) if due else None
        if sample.airspeed is not None:
            self.pitot_heard = sample.time
            if due:
                self._check_pitot(sample.time, sample.airspeed, motion)
        airspeed = None if self.pitot_fault else sample.airspeed
        self._smooth(airspeed, sample.throttle, min(step, _LONGEST_INTERVAL))
        self._last = sample
        if not due:
            return True
        self._wind_updated = sample.time
        speed = airspeed or (math.hypot(*motion.velocity) if motion else 0.0)
        if motion is None or not self._is_flying(speed):
            self._balanced = None
            return True
        if airspeed is not None and motion.heading is not None:
            true_airspeed = airspeed / math.sqrt(density_ratio(motion.altitude))
            self._wind.update(
                sample.time, motion.velocity, true_airspeed, motion.heading, motion.altitude
            )
        elif motion.heading is not None and not self.pitot_fault:
            self._wind.update(sample.time, motion.velocity, None, motion.heading, motion.altitude)
        self._balance_energy(sample, motion)
        return True

    def _is_flying(self, speed: float) -> bool:
        return speed >= FLYING * self._settings.thrust.approach_speed

    def _check_pitot(self, time: float, reading: float, motion: Motion | None) -> None:
        """Judge a reading. When the pitot is blamed, go back to the wind as it was before."""
        if motion is None:
            return
        reference = self._reference(time, motion, self._checked or motion)
        self._checked = motion
        flying = self._is_flying(max(reading, min(reference.speed, math.hypot(*motion.velocity))))
        broken_off = self.pitot and time - self.pitot.bank.time > pitot.LONGEST_GAP
        if (broken_off or not flying) and not self.pitot_fault:
            self.pitot = None
        if not flying:
            return
        self.pitot = self.pitot or PitotMonitor(self._settings, time)
        self.pitot.update(time, reading, reference, motion.lift)
        was_believed, self.pitot_fault = self.pitot_fault is None, self.pitot.fault
        winds = self._earlier_winds
        if self.pitot_fault and was_believed:
            self._wind = winds[0][1].copy()
        elif self.pitot.probability < _UNSUSPECTED and time - winds[-1][0] >= _KEEPING_INTERVAL:
            winds.append((time, self._wind.copy()))

    def _reference(self, time: float, motion: Motion, before: Motion) -> Reference:
        wind, scale = self._wind, math.sqrt(density_ratio(motion.altitude))
        air = (*wind.wind.tolist(), 0.0)
        speed = math.dist(motion.velocity, air)
        along = np.subtract(motion.velocity, air)[:2] / max(speed, 1.0)
        # What the IMU did not feel may be a correction of the estimate, which no pitot follows.
        unfelt = math.dist(
            np.subtract(motion.velocity, before.velocity), np.subtract(motion.felt, before.felt)
        )
        return Reference(
            scale * speed,
            math.sqrt(along @ wind.wind_covariance(time) @ along + wind.turbulence**2),
            scale * (speed - math.dist(before.velocity, air)),
            unfelt**2,
            scale,
            wind.turbulence,
            wind.walk,
        )

    def _smooth(self, airspeed: float | None, throttle: float | None, step: float) -> None:
        if airspeed is None or self._airspeed is None:
            self._airspeed = airspeed
        else:
            self._airspeed += (airspeed - self._airspeed) * step / (step + _AIRSPEED_SMOOTHING)
        if throttle is None:
            self._spooled = 0.0  # it may have been in reverse
        else:
            lag = throttle - self._spooled
            self._spooled += lag * step / (step + self._settings.thrust.spool_time)
            self._throttle_seconds += max(self._spooled, 0.0) * step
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
        variance += (GRAVITY * pitot.VERTICAL_GUSTS * self._wind.turbulence / speed) ** 2
        if self._airspeed is None:
            variance += engine.model_sigma**2  # for not knowing the wind
        # Without a pitot the autopilot may fly far from the approach speed, or chase a bad one.
        airspeed = self._airspeed or speed * math.sqrt(density_ratio(motion.altitude))
        airspeed = max(airspeed, FLYING * engine.approach_speed)
        push, throttle = float(force @ airflow) / speed, throttle_seconds / span
        load_factor = math.sqrt(max(force @ force - push**2, 0.0)) / GRAVITY
        self._thrust.update(span, push, variance, throttle, airspeed, load_factor)
        on_the_wing = self.cruising and airspeed > _ON_THE_WING * engine.approach_speed
        is_free = self._take_off.is_over(sample.time, motion.altitude, on_the_wing=on_the_wing)
        if is_free and self._spooled >= 0 and self.thrust_loss_probability < 0.5:
            self.fit.has_pitot = self._airspeed is not None
            self._thrust.heed(self.fit.add(push, variance, throttle, airspeed, load_factor))

    def is_fresh(self, now: float) -> bool:
        return now - self._last.time <= self._settings.stale_after

    def has_wind(self, now: float) -> bool:
        """Whether the wind is being estimated, or is held while the pitot is not believed."""
        return self.pitot_fault is not None or now - self._wind.time <= self._settings.stale_after

    @property
    def thrust_loss_probability(self) -> float:
        return self._thrust.loss()[0]

    def air(self, now: float, altitude: float) -> Air:
        fresh, density = self.is_fresh(now), density_ratio(altitude)
        airspeed, throttle = self._airspeed if fresh else None, self._last.throttle
        return Air(
            None if airspeed is None else airspeed / math.sqrt(density),
            density,
            throttle if fresh and throttle is not None and throttle >= 0 else None,
            self._wind.wind,
            self._wind.wind_covariance(now, altitude),
            self._wind.turbulence,
            *self._wind.shear,
            *self._thrust.loss(),
            self.pitot_fault,
            self.fit.performance,
        )
