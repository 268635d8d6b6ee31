"""Mumm's disturbances around the onboard rollout: from standard normal numbers to touchdowns."""

import math
from enum import IntEnum

import numpy as np

from avionics.arrays import Floats
from avionics.flight.atmosphere import TURBULENCE_PER_WIND, height_factors
from avionics.flight.model import Conditions, build_model
from avionics.flight.rollout import roll_out
from avionics.flight.state import (
    NOISE_CHANNELS,
    Angles,
    Body,
    Case,
    Deviations,
    DiscreteGust,
    Errors,
    Flight,
    Outcome,
    Triple,
    Weather,
)
from avionics.rare import truncated_normal, uniform
from hil.studies.aircraft import GUST_CHANNELS, MOST_STEPS, MOST_WIND
from hil.studies.touchdown.case import TouchdownCase, Wind
from interfaces.errors import InputError
from interfaces.profiles import Profile

_HALF_WIDTH = 15 / 16 * math.sqrt(2 * math.pi)  # σs; the rollout's gust then has a bell's area
_OVERRUN = 1.5  # a rollout has the time to go this many times as far as the long limit


class Input(IntEnum):
    """What is drawn once for a landing. Each step's noise follows these."""

    TAILWIND = 0
    CROSSWIND = 1
    GROUND_EFFECT = 2
    ALTIMETER_BIAS = 3
    SIDE_GUST_POSITION = 4
    SIDE_GUST_WIDTH = 5
    SIDE_GUST = 6
    VERTICAL_GUST_POSITION = 7
    VERTICAL_GUST_WIDTH = 8
    VERTICAL_GUST = 9
    TRACK_ERROR = 10
    HEIGHT_ERROR = 11
    SPEED_ERROR = 12
    AIM_ERROR = 13
    SCATTER_ALONG = 14
    SCATTER_ACROSS = 15
    SCATTER_IN_SINK = 16


_FIRST_NOISE = slice(len(Input), len(Input) + NOISE_CHANNELS)  # the state that the noise starts in


class Landings:
    def __init__(self, case: TouchdownCase, profile: Profile) -> None:
        self._case, self._autopilot = case, profile.autopilot
        self._least_turbulence = profile.landing.weather.least_turbulence
        self._felt, self.slope = height_factors(case.start_height)[0], math.tan(case.slope)
        step, reach = profile.landing.step, profile.navigation.altimeter.max_range
        # Turbulence differs from one landing to the next, so it is put into their noise.
        conditions = Conditions(self.slope, turbulence=1.0, altimeter_range=reach)
        self._model = build_model(profile.aircraft, profile.autopilot, conditions, step)
        self._on_altimeter = (
            self._autopilot.altimeter_use == "approach" and case.start_height < reach
        )
        self.dim = _FIRST_NOISE.stop + NOISE_CHANNELS * self._steps(step)

    def _steps(self, step: float) -> int:
        case, speed = self._case, self._autopilot.approach_speed
        winds = case.disturbances.tailwind.most, case.disturbances.crosswind.most
        if self._felt * max(winds) > MOST_WIND * speed:
            raise InputError(
                f"case {case.name}: the wind is too strong for {case.profile} to land in"
            )
        slowest = math.sqrt(speed**2 - (self._felt * winds[1]) ** 2) - self._felt * winds[0]
        beyond = _OVERRUN * max(case.limits.long, case.aim_point) - case.aim_point
        steps = math.ceil((case.start_distance + beyond) / (slowest * step))
        if steps > MOST_STEPS:
            raise InputError(
                f"case {case.name}: a landing would take over {MOST_STEPS} of the profile's "
                "steps; lower start_height or limits.long"
            )
        return steps

    def inputs(self, normal: Floats) -> Floats:
        """A row for each `Input`, in its own units, from a column of normals for each landing."""
        given, autopilot = self._case.disturbances, self._autopilot
        gust = (given.gust_position, given.gust_width, given.gust_amplitude)
        spans = (given.ground_effect, given.altimeter_bias, *gust, *gust)
        sigmas = (
            given.track_sigma,
            given.height_sigma,
            autopilot.approach_speed_sigma,
            autopilot.aim_sigma,
            autopilot.touchdown_along_sigma,
            autopilot.touchdown_right_sigma,
            autopilot.touchdown_sink_sigma,
        )
        return np.array(
            [
                _wind(normal[Input.TAILWIND], given.tailwind),
                _wind(normal[Input.CROSSWIND], given.crosswind),
                *(uniform(normal[n], *span) for n, span in enumerate(spans, Input.GROUND_EFFECT)),
                *(sigma * normal[n] for n, sigma in enumerate(sigmas, Input.TRACK_ERROR)),
            ]
        )

    def fly(self, normal: Floats) -> Outcome:
        """`normal` has a row for each landing. Distances are from the threshold."""
        rows = np.array(normal.T, np.float32, order="C")
        drawn = self.inputs(rows)
        wind = np.hypot(drawn[Input.TAILWIND], drawn[Input.CROSSWIND])
        turbulence = np.maximum(TURBULENCE_PER_WIND * wind, self._least_turbulence)
        noise = rows[len(Input) :].reshape(-1, NOISE_CHANNELS, len(normal))
        noise[:, :GUST_CHANNELS] *= turbulence.astype(np.float32)
        start = self._start(drawn, rows[_FIRST_NOISE])
        return roll_out(self._model, start, 1.0, rows[_FIRST_NOISE.stop :])

    def _start(self, drawn: Floats, noise: Floats) -> Flight:
        """Steady on the glide path, as far as the autopilot knows."""
        case, autopilot = self._case, self._autopilot
        tailwind, crosswind = drawn[Input.TAILWIND], drawn[Input.CROSSWIND]
        speed = autopilot.approach_speed + drawn[Input.SPEED_ERROR]
        speed += autopilot.headwind_share * np.maximum(-tailwind, 0)
        crab = np.arcsin(np.clip(-self._felt * crosswind / speed, -1, 1))
        ground_speed = speed * np.cos(crab) + self._felt * tailwind
        aim = case.aim_point + autopilot.aim_offset + drawn[Input.AIM_ERROR]
        track, height, bias = drawn[[Input.TRACK_ERROR, Input.HEIGHT_ERROR, Input.ALTIMETER_BIAS]]
        true_height = case.start_height - (bias if self._on_altimeter else height)
        body = Body(
            Triple(aim - case.start_distance, -track, true_height),
            Triple(ground_speed, 0.0, -self.slope * ground_speed),
            Angles(yaw=crab),
        )
        weather = Weather(
            tailwind,
            crosswind,
            side_gust=_gust(drawn[Input.SIDE_GUST_POSITION :]),
            vertical_gust=_gust(drawn[Input.VERTICAL_GUST_POSITION :]),
        )
        further, aside, harder = drawn[Input.SCATTER_ALONG :]
        deviations = Deviations(track=aside, touchdown_sink=harder)
        return Flight(
            body,
            Case(
                speed,
                aim + autopilot.touchdown_along_bias + further,
                drawn[Input.GROUND_EFFECT],
                weather,
                deviations=deviations,
            ),
            Triple(*noise[:GUST_CHANNELS]),
            errors=Errors(Triple(0.0, track, height), bias, *noise[GUST_CHANNELS:]),
        )


def _wind(normal: Floats, wind: Wind) -> Floats:
    return truncated_normal(normal, wind.mean, wind.sigma, -wind.most, wind.most)


def _gust(drawn: Floats) -> DiscreteGust:
    position, width, amplitude = drawn[:3]
    return DiscreteGust(position, _HALF_WIDTH * width, amplitude)
