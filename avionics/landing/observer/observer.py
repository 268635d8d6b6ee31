"""Follows one approach from cycle to cycle, and turns each belief into a `Behaviour`."""

import math
from dataclasses import replace

import numpy as np

from avionics.landing.behaviour import Axis, Behaviour, Departure, Joint, Normal
from avionics.landing.expectation import expected_behaviour, wind_response
from avionics.landing.observer.forces import Forces
from avionics.landing.observer.loop import ControlLoop, Response, Sample
from avionics.landing.observer.motion import Motion, motion_of
from avionics.landing.observer.remarks import remarks_on
from avionics.landing.observer.vertical_wind import GUST, LASTING, VerticalWind
from avionics.landing.situation import ApproachSettings, Situation
from avionics.units import DEGREE, GRAVITY

_FLARE_ZONE = 1.5  # flare heights, below which the real flare may have begun
_FLARE_DOUBT = 1.3  # σ of the climb that it asks for, over the glide path's sink
_AIM_DOUBT = 2.0  # times the profile's scatter, since its mean aim may be a guess too
_SLOPE_SIGMA = 0.05  # of the flown slope, as a share of the planned one
_SPEED_SIGMA = 0.07  # of an airspeed that is not measured, as a share of it
_ADDED_SPEED_DOUBT = 0.5  # of what the autopilot adds to its speed for a headwind
_ENTRY_SPEED_DOUBT = 0.3  # of the approach speed, since a final often begins at the cruise speed
_WIND_TIME = 10.0  # s, over which a change in ground speed is put down to wind if there is no pitot
_PITOT_SIGMA = 0.5  # m/s
_BAD_PITOT_DOUBT = 0.25  # of the speed that the autopilot goes on to hold
_WITH_A_FAULT = 30.0  # times the usual rate of departures from the model
_ATTACK_DOUBT = 0.5  # of the angle of attack that a change of load factor is taken to need
_BANK_SIGMA, _BANK_TIME = 3 * DEGREE, 0.5  # and s for which a roll goes on
_EXPLAINED_LEVEL = 1.5  # of a loop's disturbance, for each m/s of turbulence


class Observer:
    """Give it every cycle's situation, and it adds what the approach has been seen to do."""

    def __init__(self, settings: ApproachSettings) -> None:
        self._settings = settings
        self._approach: _Approach | None = None

    def observe(self, situation: Situation) -> Situation:
        approach = self._approach
        if approach is None or not approach.goes_on_to(situation):
            approach = self._approach = _Approach(self._settings, situation)
        else:
            approach.update(situation)
        return replace(situation, behaviour=approach.behaviour())


class _Approach:
    def __init__(self, settings: ApproachSettings, situation: Situation) -> None:
        self._settings, self._situation = settings, situation
        aircraft, autopilot, landing = settings.aircraft, settings.autopilot, settings.landing
        self._motion = motion = motion_of(situation, autopilot)
        self._expected = expected = expected_behaviour(settings, situation)
        self._tailwind = motion.ground_speed - expected.target_speed.mean
        self._pitot_fault: str | None = None
        rate = self._departure_rate
        self._wind = VerticalWind(landing.weather.updraught_sigma)
        shown, failure_rate = situation.belief.air.performance, landing.failures.engine_rate
        self._forces = Forces(aircraft, shown, autopilot.approach_speed, failure_rate)
        self._heed_known_wind()
        self._update_wind(0.0)

        heave_lag = (aircraft.stall_angle - aircraft.zero_lift_angle) * self._airspeed.mean
        heave_lag /= GRAVITY * self._loading
        climb_lag = (
            autopilot.attitude_lag + aircraft.rate_lag + heave_lag / (1 + autopilot.climb_gain)
        )
        aim = Normal(0.0, _AIM_DOUBT * autopilot.aim_sigma * situation.slope)
        speed, speed_sigma = expected.target_speed
        added = speed - autopilot.approach_speed / math.sqrt(situation.belief.air.density_ratio)
        self._loops = {
            Axis.HEIGHT: ControlLoop(
                Response(autopilot.height_lag, climb_lag),
                self._height_sample(),
                aim,
                _SLOPE_SIGMA * situation.slope,
                rate,
            ),
            Axis.TRACK: ControlLoop(
                Response(autopilot.track_lag, autopilot.track_lag / 3),
                self._track_sample(),
                Normal(0.0, autopilot.track_noise),
                0.0,
                rate,
            ),
            Axis.SPEED: ControlLoop(
                Response(autopilot.speed_lag, aircraft.engine_lag),
                self._speed_sample(Normal(0.0, 1.0)),
                Normal(speed, math.hypot(speed_sigma, _ADDED_SPEED_DOUBT * added)),
                0.0,
                rate,
            ),
        }

    def goes_on_to(self, situation: Situation) -> bool:
        """A gap in the beliefs ends nothing: what was seen before it still counts."""
        same = situation.approach == self._situation.approach
        return same and situation.belief.time > self._motion.time

    def update(self, situation: Situation) -> None:
        before, throttle = self._motion, self._situation.belief.air.throttle
        self._situation, self._motion = situation, motion_of(situation, self._settings.autopilot)
        self._expected = expected_behaviour(self._settings, situation)
        motion, step = self._motion, self._motion.time - before.time
        self._follow_tailwind(step)
        self._update_wind(step)
        gain = (motion.ground_speed - before.ground_speed) / step
        acceleration = Normal(gain, motion.speed.sigma / step)
        self._update_forces(before, gain, throttle, step)
        if situation.belief.air.pitot_fault != self._pitot_fault:  # the autopilot holds its reading
            self._pitot_fault = situation.belief.air.pitot_fault
            self._loops[Axis.SPEED].doubt_target(_BAD_PITOT_DOUBT * self._airspeed.mean)
        samples = (self._height_sample(), self._track_sample(), self._speed_sample(acceleration))
        for loop, sample in zip(self._loops.values(), samples, strict=True):
            loop.update(sample, step, self._departure_rate)

    def behaviour(self) -> Behaviour:
        expected, motion, belief = self._expected, self._motion, self._situation.belief
        turbulence = self._turbulence
        height, track, speed = (self._target(axis, turbulence.mean) for axis in Axis)
        climb = self._loops[Axis.HEIGHT].uncorrected_rate()
        held = {
            Axis.HEIGHT: climb._replace(mean=climb.mean - self._path_sink),
            Axis.TRACK: Normal(
                belief.attitude[0] + _BANK_TIME * belief.angular_rate[0], _BANK_SIGMA
            ),
            Axis.SPEED: self._loops[Axis.SPEED].uncorrected_rate(),
        }
        behaviour = replace(
            expected,
            path=height,
            track=_first(track),
            target_speed=_first(speed),
            airspeed=self._airspeed,
            vertical_wind=self._vertical_wind,
            climb_noise=motion.climb.sigma,
            stall_sigma=self._settings.aircraft.stall_sigma,
            aircraft=self._forces.aircraft,
            forces=self._forces.estimate(),
            turbulence=turbulence,
            departures={
                axis: Departure(held[axis], loop.departed, loop.age, loop.test_ratio)
                for axis, loop in self._loops.items()
            },
        )
        return replace(
            behaviour, seen=remarks_on(self._settings, self._situation, motion, behaviour)
        )

    def _target(self, axis: Axis, turbulence: float) -> Joint:
        """A loop that is rougher than the air explains is likely to stray further, too."""
        autopilot, loop = self._settings.autopilot, self._loops[axis]
        lag, noise = {
            Axis.HEIGHT: (autopilot.height_lag, autopilot.height_noise),
            Axis.TRACK: (autopilot.track_lag, autopilot.track_noise),
            Axis.SPEED: (autopilot.speed_lag, 0.0),
        }[axis]
        mean, covariance = loop.target(self._motion.distance / max(self._motion.speed.mean, 1.0))
        explained = math.hypot(_EXPLAINED_LEVEL * turbulence, noise / lag)
        covariance[0, 0] += max(loop.level**2 - explained**2, 0.0) * lag**2 / 4
        return Joint(mean, covariance)

    @property
    def _departure_rate(self) -> float:
        """For each axis. How an autopilot meets a faulty sensor is what a profile knows least."""
        belief = self._situation.belief
        faulty = sum(each.probability for each in belief.hypotheses if each.fault)
        faulty = 1.0 if belief.air.pitot_fault else faulty
        return self._settings.landing.unmodelled_rate / len(Axis) * (1 + _WITH_A_FAULT * faulty)

    @property
    def _airspeed(self) -> Normal:
        air = self._situation.belief.air
        if air.airspeed is not None:
            return Normal(max(air.airspeed, 1.0), _PITOT_SIGMA)
        speed = max(self._motion.ground_speed - self._tailwind, 1.0)
        # Speed beyond what the autopilot holds may well be a tailwind that nothing has measured.
        excess = 0.0 if air.pitot_fault else max(speed - self._expected.target_speed.mean, 0.0)
        return Normal(speed, math.hypot(_SPEED_SIGMA * speed, excess / 2))

    def _heed_known_wind(self) -> None:
        """Weigh navigation's wind against the guess that the final begins at the approach speed."""
        air, rotation = self._situation.belief.air, self._situation.rotation
        variance = float((rotation @ air.wind_covariance @ rotation.T)[0, 0])
        doubt = (_ENTRY_SPEED_DOUBT * self._expected.target_speed.mean) ** 2
        tailwind = float((rotation @ air.wind)[0])
        self._tailwind += doubt / (doubt + variance) * (tailwind - self._tailwind)

    def _follow_tailwind(self, step: float) -> None:
        """With no pitot at all, the autopilot is taken to hold its speed while it seems to."""
        air, speed = self._situation.belief.air, self._motion.ground_speed
        if air.airspeed is not None:
            self._tailwind = speed - air.airspeed
        elif air.pitot_fault is not None:
            velocity = np.array([self._motion.speed.mean, self._motion.drift.mean])
            self._tailwind = speed - math.hypot(*(velocity - self._situation.rotation @ air.wind))
        elif not self._is_flaring:
            share = -math.expm1(-step / _WIND_TIME) * (1 - self._loops[Axis.SPEED].departed)
            self._tailwind += share * (speed - self._expected.target_speed.mean - self._tailwind)

    @property
    def _loading(self) -> float:
        """Dynamic pressure over its value at the stall."""
        ratio = self._airspeed.mean / self._settings.aircraft.stall_speed
        return max(ratio**2 * self._situation.belief.air.density_ratio, 1.0)

    @property
    def _updraught(self) -> float:
        return float(self._vertical_wind.mean[LASTING])

    @property
    def _path_sink(self) -> float:
        return self._situation.slope * self._motion.speed.mean

    @property
    def _is_flaring(self) -> bool:
        return self._motion.flare_height < _FLARE_ZONE * self._settings.autopilot.flare_top

    def _update_wind(self, step: float) -> None:
        aircraft, situation, climb = self._settings.aircraft, self._situation, self._motion.climb
        airspeed, (roll, pitch, _) = self._airspeed.mean, situation.belief.attitude
        per_g = (aircraft.stall_angle - aircraft.zero_lift_angle) / self._loading
        attack = aircraft.zero_lift_angle + per_g * situation.load_factor
        through_air = airspeed * math.sin(pitch - attack * math.cos(roll))
        doubt = _ATTACK_DOUBT * airspeed * per_g * (situation.load_factor - 1)
        unexplained = Normal(climb.mean - through_air, math.hypot(climb.sigma, doubt))
        weather = self._settings.landing.weather
        usual = Normal(self._expected.turbulence.mean, weather.turbulence_sigma)
        self._wind.update(unexplained, airspeed, self._motion.height, step, usual)
        self._vertical_wind, turbulence = self._wind.wind(climb.sigma), self._wind.turbulence()
        self._turbulence = turbulence._replace(mean=max(turbulence.mean, weather.least_turbulence))

    def _update_forces(self, before: Motion, gain: float, was: float | None, step: float) -> None:
        aircraft, air = self._forces.aircraft, self._situation.belief.air
        if was is None or air.throttle is None:
            return
        airspeed = self._airspeed.mean
        climb = (before.climb.mean + self._motion.climb.mean) / 2
        climb -= float(self._vertical_wind.mean[[GUST, LASTING]].sum())
        drag = aircraft.drag_at(aircraft.stall_speed * math.sqrt(self._loading))
        self._forces.update(gain + GRAVITY * climb / airspeed, (was, air.throttle), drag, step)

    def _height_sample(self) -> Sample:
        """Rates are from that of the planned path."""
        autopilot, motion, sink = self._settings.autopilot, self._motion, self._path_sink
        command = None
        if self._is_flaring:
            eased = 1 - min(max(motion.flare_height / autopilot.flare_height, 0.0), 1.0)
            command = Normal(eased * (sink - autopilot.touchdown_sink), _FLARE_DOUBT * sink)
        return Sample(
            motion.steered_above_path,
            Normal(motion.climb.mean + sink, math.hypot(motion.climb.sigma, self._wind.jitter)),
            (sink - autopilot.max_sink, sink + autopilot.max_climb),
            self._turbulence.mean,
            motion.distance,
            wind_response(autopilot) * self._updraught,
            command,
        )

    def _track_sample(self) -> Sample:
        steepest = abs(self._motion.speed.mean) / 2
        motion, turbulence = self._motion, self._turbulence.mean
        return Sample(motion.steered_right, motion.drift, (-steepest, steepest), turbulence)

    def _speed_sample(self, acceleration: Normal) -> Sample:
        aircraft, airspeed = self._forces.aircraft, self._airspeed.mean
        idling = GRAVITY / aircraft.best_glide_ratio * (self._loading + 1) / 2
        command = Normal(-idling / 2, idling / 2) if self._is_flaring else None
        push = GRAVITY * self._updraught / airspeed
        reach, turbulence = (-idling, aircraft.full_thrust), self._turbulence.mean
        return Sample(airspeed, acceleration, reach, turbulence, push=push, command=command)


def _first(joint: Joint) -> Normal:
    return Normal(float(joint.mean[0]), math.sqrt(joint.covariance[0, 0]))
