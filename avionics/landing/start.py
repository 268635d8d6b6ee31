"""The aircraft, air and sensors under one hypothesis, as a linear map of standard normals."""

import math
from enum import IntEnum

import numpy as np

from avionics.arrays import Floats
from avionics.flight.atmosphere import height_factors
from avionics.flight.lanes import Real, pack
from avionics.flight.state import (
    Angles,
    Body,
    Case,
    Deviations,
    DiscreteGust,
    Errors,
    Faults,
    Flight,
    Hold,
    Triple,
    Uncorrected,
    Weather,
)
from avionics.geodesy import wrap_angle
from avionics.landing.behaviour import Axis, Joint, Normal
from avionics.landing.expectation import behaviour_of, wind_response
from avionics.landing.situation import WIND_LAG, ApproachSettings, Situation
from avionics.navigation.belief import Hypothesis, State

_SIDESLIP_SIGMA = 0.05  # rad, with the error of the heading
_LEAST_SLOPE = 0.002  # so that a level path still has a point at which it meets the ground


class Draw(IntEnum):
    """The first of each group of standard normal numbers that a start takes."""

    BELIEF = 0
    WIND = len(State)  # mean along and right, then the gusts along and right
    AIR_DATA = WIND + 4
    UPDRAUGHT = AIR_DATA + 2  # the present gust, the wind that lasts, and the climb's correction
    TURBULENCE = UPDRAUGHT + 3
    SHEAR = TURBULENCE + 1
    PATH = SHEAR + 1
    TRACK = PATH + 2
    SPEED = TRACK + 1
    FORCES = SPEED + 1
    STALL = FORCES + 2
    HELD = STALL + 1
    HELD_FOR = HELD + len(Axis)
    GROUND_EFFECT = HELD_FOR + 1
    NAVIGATION_NOISE = GROUND_EFFECT + 1
    SIDE_GUST = NAVIGATION_NOISE + 2
    VERTICAL_GUST = SIDE_GUST + 1
    SCATTER = VERTICAL_GUST + 1
    ENGINE_FAILURE = SCATTER + 3
    WIND_SHEAR = ENGINE_FAILURE + 1
    GPS_DRIFT = WIND_SHEAR + 2
    ALTIMETER_DRIFT = GPS_DRIFT + 3
    COUNT = ALTIMETER_DRIFT + 2


_PROBES = np.eye(Draw.COUNT, Draw.COUNT + 1)  # each input alone, and then none


class StartDistribution:
    """A packed `Flight` to which no failure is yet to come is `offset` + `map` @ inputs."""

    def __init__(
        self, settings: ApproachSettings, situation: Situation, hypothesis: Hypothesis
    ) -> None:
        self._settings = settings
        self._belief, self._slope = situation.belief, situation.slope
        self.behaviour = behaviour_of(settings, situation)
        self._altimeter_stuck = hypothesis.altimeter_stuck
        self._yaw = wrap_angle(self._belief.attitude[2] - situation.course)

        mean, covariance = _in_runway_frame(situation, hypothesis)
        self.mean = mean
        self._mean, self._spread = _single(mean[:, None]), _single(_square_root(covariance))
        variance = max(covariance[State.VELOCITY_UP, State.VELOCITY_UP], 1e-12)
        # The share of the climb's σ that the behaviour's correction does not stand for.
        self._slow = math.sqrt(max(1 - self.behaviour.climb_noise**2 / variance, 0.0))

        air, rotation = self._belief.air, situation.rotation
        height = max(float(mean[State.HEIGHT]), 0.0)
        felt, gust_ratio = height_factors(height)
        self._wind_profile = profile = height_factors(height + WIND_LAG)[0]
        self.turbulence = self.behaviour.turbulence.mean
        self._shear = _unusual_shear(air.shear, float((rotation @ air.wind)[0]) / profile, mean)
        self._wind_mean, self._wind_spread = self._wind_given_air_data(
            rotation @ air.wind,
            rotation @ air.wind_covariance @ rotation.T,
            felt / profile,
            self.turbulence * gust_ratio,
        )
        probed = pack(self._start(_PROBES), _PROBES.shape[1], np.float64)
        self.offset, self.map = _single(probed[:, -1]), _single(probed[:, :-1] - probed[:, -1:])

    def _wind_given_air_data(
        self, wind: Floats, covariance: Floats, share_felt: float, gust_sigma: float
    ) -> tuple[Floats, Floats]:
        """The mean wind and present gust, as a mean and a linear map of six normal numbers.

        Airspeed and heading show their sum, so a Kalman update is applied to each draw. The
        estimate is of the wind higher up: the rollout feels only a share of it, as must that sum.
        """
        mean = np.concatenate([wind, [0, 0]])
        spread = np.eye(4, 6)
        spread[:2, :2] = _square_root(covariance)
        if self.behaviour.airspeed is not None:
            airspeed, sigma = self.behaviour.airspeed
            sin, cos = math.sin(self._yaw), math.cos(self._yaw)
            velocity = self.mean[State.VELOCITY_EAST : State.VELOCITY_UP]
            seen = velocity - airspeed * np.array([cos, sin])
            total = np.hstack([share_felt * np.eye(2), gust_sigma * np.eye(2)])
            innovation = total @ spread
            sigmas = [sigma, max(_SIDESLIP_SIGMA * airspeed, sigma)]
            innovation[:, 4:] = np.array([[cos, -sin], [sin, cos]]) * sigmas
            gain = spread @ innovation.T @ np.linalg.inv(innovation @ innovation.T)
            mean += gain @ (seen - total @ mean)
            spread -= gain @ innovation
        return _single(mean[:, None]), _single(spread)

    def _start(self, normal: Floats) -> Flight:
        """It must be linear in its argument, since only that map of it is kept."""
        state = self._mean + self._spread @ normal[: Draw.WIND]
        wind = self._wind_mean + self._wind_spread @ normal[Draw.WIND : Draw.UPDRAUGHT]
        gust, updraught, correction = _joint(self.behaviour.vertical_wind, normal[Draw.UPDRAUGHT :])
        climb = self._mean[State.VELOCITY_UP]
        state[State.VELOCITY_UP] = climb + self._slow * (state[State.VELOCITY_UP] - climb)
        state[State.VELOCITY_UP] += correction
        roll_rate, _, yaw_rate = self._belief.angular_rate
        body = Body(
            _triple(state, State.EAST),
            _triple(state, State.VELOCITY_EAST),
            Angles(self._belief.attitude[0], 0.0, self._yaw),
            Angles(roll_rate, 0.0, yaw_rate),
        )
        errors = Errors(
            _triple(state, State.AUTOPILOT_ERROR_EAST),
            state[State.ALTIMETER_ERROR],
            *normal[Draw.NAVIGATION_NOISE : Draw.SIDE_GUST],
        )
        weather = self._weather(normal, wind[:2] / self._wind_profile, updraught)
        gusts = Triple(wind[2], wind[3], gust / max(self.turbulence, 1e-3))
        return Flight(body, self._case(normal, state, weather), gusts, errors=errors)

    def _case(self, normal: Floats, state: Floats, weather: Weather) -> Case:
        autopilot, behaviour = self._settings.autopilot, self.behaviour
        higher, steeper = _joint(behaviour.path, normal[Draw.PATH :])
        thrust, drag = _joint(behaviour.forces, normal[Draw.FORCES :])
        # The path was measured in whatever wind there is, so another wind means another target.
        lifted = wind_response(autopilot) * weather.updraught
        expected = wind_response(autopilot) * behaviour.vertical_wind.mean[1]
        higher -= autopilot.height_lag * (lifted - expected)
        slope = max(self._slope + behaviour.path.mean[1], _LEAST_SLOPE)
        along, aside, harder = normal[Draw.SCATTER : Draw.ENGINE_FAILURE]
        further = autopilot.touchdown_along_bias + autopilot.touchdown_along_sigma * along
        if self._belief.air.airspeed is not None:  # or the wind near the ground is not measured
            further += autopilot.touchdown_along_drift * weather.tailwind
        climb, bank, acceleration = (
            _normal(behaviour.departures[axis].held, normal[Draw.HELD + number])
            for number, axis in enumerate(Axis)
        )
        return Case(
            target_speed=_normal(behaviour.target_speed, normal[Draw.SPEED]),
            aim=autopilot.aim_offset + higher / slope + further,
            ground_effect=ground_effect(self._settings, normal[Draw.GROUND_EFFECT]),
            weather=weather,
            faults=Faults(
                thrust_left=thrust,
                drift=_triple(state, State.AUTOPILOT_DRIFT_EAST),
                altimeter_drift=state[State.ALTIMETER_DRIFT],
                altimeter_stuck=float(self._altimeter_stuck),
            ),
            deviations=Deviations(
                slope=slope - self._slope + steeper - behaviour.path.mean[1],
                track=_normal(behaviour.track, normal[Draw.TRACK])
                + autopilot.touchdown_right_sigma * aside,
                touchdown_sink=autopilot.touchdown_sink_sigma * harder,
                drag=drag,
                turbulence=behaviour.turbulence.sigma * normal[Draw.TURBULENCE],
            ),
            uncorrected=Uncorrected(Hold(climb - lifted), Hold(bank), Hold(acceleration)),
        )

    def _weather(self, normal: Floats, wind: Floats, updraught: Floats) -> Weather:
        landing, air = self._settings.landing, self._belief.air
        return Weather(
            tailwind=wind[0],
            crosswind=wind[1],
            updraught=updraught,
            shear=self._shear + air.shear_sigma * normal[Draw.SHEAR],
            shear_limit=landing.weather.shear_limit,
            side_gust=discrete_gust(self._settings, normal[Draw.SIDE_GUST]),
            vertical_gust=discrete_gust(self._settings, normal[Draw.VERTICAL_GUST]),
        )


def discrete_gust(settings: ApproachSettings, normal: Real) -> DiscreteGust:
    """Always in the flare, where it does most harm."""
    weather = settings.landing.weather
    amplitude = weather.gust_sigma * normal
    return DiscreteGust(settings.autopilot.aim_offset, weather.gust_width / 2, amplitude)


def ground_effect(settings: ApproachSettings, normal: Real) -> Real:
    """With the mean and spread of a uniform draw up to the profile's figure."""
    return settings.aircraft.ground_effect * (0.5 + normal / math.sqrt(12))


def _unusual_shear(seen: float, tailwind: float, mean: Floats) -> float:
    """The rollout has the wind profile already, so leave out what a descent through it explains."""
    height = max(float(mean[State.HEIGHT]), WIND_LAG)
    descent = mean[State.VELOCITY_UP] / max(mean[State.VELOCITY_EAST], 1.0)
    usual = tailwind * (height_factors(height + 0.5)[0] - height_factors(height - 0.5)[0]) * descent
    return seen - float(np.clip(usual, min(seen, 0), max(seen, 0)))


def _in_runway_frame(situation: Situation, hypothesis: Hypothesis) -> tuple[Floats, Floats]:
    """The hypothesis, with along and right in place of every east and north."""
    turn = np.eye(len(State))
    for east in (
        State.EAST,
        State.VELOCITY_EAST,
        State.AUTOPILOT_ERROR_EAST,
        State.AUTOPILOT_DRIFT_EAST,
    ):
        turn[east : east + 2, east : east + 2] = situation.rotation
    return turn @ hypothesis.mean, turn @ hypothesis.covariance @ turn.T


def _square_root(covariance: Floats) -> Floats:
    """The symmetric root: unlike Cholesky's it allows states that are exactly tied."""
    values, vectors = np.linalg.eigh(covariance)
    root: Floats = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return root


def _normal(quantity: Normal, normal: Floats) -> Floats:
    return quantity.mean + quantity.sigma * normal


def _joint(quantities: Joint, normal: Floats) -> Floats:
    """From the first rows of `normal`."""
    mean, covariance = quantities
    return mean[:, None] + _square_root(covariance) @ normal[: len(mean)]


def _single(array: Floats) -> Floats:
    return array.astype(np.float32)


def _triple(state: Floats, first: State) -> Triple:
    return Triple(*state[first : first + 3])
