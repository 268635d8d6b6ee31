"""The risk of an undershoot, or of touching the ground in a go-around, at one value of a sweep."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from avionics import rare
from avionics.arrays import Floats
from avionics.flight.model import NEVER
from avionics.flight.state import NOISE_CHANNELS
from avionics.landing.conditions import Condition, Failure
from avionics.landing.option import Option, OptionMargin, go_around_option
from avionics.landing.settings import Ramp
from avionics.landing.situation import ApproachSettings, Situation, textbook_situation
from avionics.landing.start import Draw
from avionics.navigation import Hypothesis, State
from avionics.navigation.atmosphere import density_ratio
from hil.sim.start import Sigmas, uncertain_start
from hil.studies.aircraft import GUST_CHANNELS
from hil.studies.landing.arrival import Steering
from hil.studies.landing.case import LandingCase, Sweep
from interfaces.profiles import Profile

_CALLS, _RELATIVE_ERROR = 160_000, 0.12
_GO_AROUND_GRAIN = 0.25  # m of descent in a step, since an order takes effect on a whole one
_START_GUSTS = [Draw.WIND + 2, Draw.WIND + 3, Draw.UPDRAUGHT]


class Risk:
    """Each estimate starts its search from the failure points of the one before.

    It searches every input: slow modes alone would miss the quick gusts that matter most at the
    bottom of a go-around.
    """

    def __init__(
        self, case: LandingCase, profile: Profile, steering: Steering, sweep: Sweep, seed: int
    ) -> None:
        self._case, self._profile, self._steering, self._sweep = case, profile, steering, sweep
        self._seed, self._count = seed, 0
        self._situation = _at_the_start(case, profile, steering)
        sink = -float(self._start.mean[State.VELOCITY_UP])
        self._to_aim_point, self._step = case.start_height / sink, profile.landing.step
        if sweep.parameter == "decision_height":
            self._step = min(self._step, _GO_AROUND_GRAIN / sink)
        self._points: Floats | None = None

    @property
    def _start(self) -> Hypothesis:
        return self._situation.belief.hypotheses[0]

    def __call__(self, value: float) -> rare.Estimate:
        flights = self._flights(value)
        self._count += 1
        estimate = rare.estimate(
            lambda normal: self._clearance(flights, value, normal),
            flights.dim,
            seed=(self._seed, self._count),
            max_calls=_CALLS,
            plain_calls=0,  # a sweep makes many estimates, each of long flights
            relative_error=_RELATIVE_ERROR,
            start=self._points,
            dtype=np.float32,
        )
        if estimate.bound is rare.Bound.SAMPLING:
            self._points = estimate.points[:3]
        return estimate

    def _clearance(self, flights: OptionMargin, value: float, normal: Floats) -> Floats:
        if (share := self._sweep.turbulence) != 1:
            normal[:, _START_GUSTS] *= share
            for channel in range(GUST_CHANNELS):
                normal[:, Draw.COUNT + channel :: NOISE_CHANNELS] *= share
        outcome = flights.outcomes(normal)
        if self._sweep.parameter == "decision_height":
            return np.asarray(outcome.lowest)
        aim_point = value if self._sweep.parameter == "aim_point" else self._case.aim_point
        return np.asarray(outcome.position.along + aim_point)

    def _flights(self, value: float) -> OptionMargin:
        """Every value of a sweep has the same duration, and so the same inputs."""
        settings, failures = self._failures(value)
        option = Option(NEVER, self._case.exposure, self._to_aim_point)
        if self._sweep.parameter == "decision_height":
            times, heights = self._descent
            decided = float(np.interp(-value, -heights, times))
            option = replace(go_around_option(settings, decided), duration=option.duration)
        return self._margin(settings, option, failures)

    def _margin(
        self, settings: ApproachSettings, option: Option, failures: tuple[Failure, ...] = ()
    ) -> OptionMargin:
        condition = Condition(self._start, False, failures, 1.0, self._sweep.parameter)
        return OptionMargin(settings, self._situation, option, condition, self._step)

    def _failures(self, value: float) -> tuple[ApproachSettings, tuple[Failure, ...]]:
        steering, landing = self._steering, self._profile.landing
        failures = (Failure.ENGINE,) if self._sweep.engine_failure else ()
        match self._sweep.parameter:
            case "wind_shear":
                failure = Failure.WIND_SHEAR
            case "gps_drift":
                failure, value = Failure.GPS_DRIFT, value * steering.gps_share
            case "altimeter_drift":
                # A fused estimate is one height, which the rollout knows by the GPS's name.
                fused = steering.altimeter_sigma is None
                failure = Failure.GPS_DRIFT if fused else Failure.ALTIMETER_DRIFT
                value *= steering.altimeter_share
            case _:
                return self._profile, failures
        ramp = {failure.name.lower(): Ramp(rate=0, gradient=value, gradient_sigma=0)}
        landing = landing.model_copy(update={"failures": landing.failures.model_copy(update=ramp)})
        return self._profile.model_copy(update={"landing": landing}), (*failures, failure)

    @cached_property
    def _descent(self) -> tuple[Floats, Floats]:
        """Times and heights of an undisturbed landing. A go-around is ordered by the clock."""
        step, heights = self._step, [self._case.start_height]
        while heights[-1] > 0 and len(heights) * step <= self._case.exposure:
            flight = self._margin(self._profile, Option(NEVER, (len(heights) - 0.5) * step, 0.0))
            outcome = flight.outcomes(np.zeros((1, flight.dim), np.float32))
            heights.append(float((outcome.position.up * outcome.airborne)[0]))
        return step * np.arange(len(heights)), np.minimum.accumulate(heights)


def _at_the_start(case: LandingCase, profile: Profile, steering: Steering) -> Situation:
    """On the glide path as far as the autopilot knows, with its errors and the gusts to draw."""
    situation = textbook_situation(
        profile,
        case.start_height,
        slope=case.slope,
        tailwind=case.tailwind,
        crosswind=case.crosswind,
    )
    mean, density = situation.belief.hypotheses[0].mean.copy(), density_ratio(case.elevation)
    gain = profile.autopilot.approach_speed * (density**-0.5 - 1)
    mean[State.VELOCITY_NORTH] += gain
    mean[State.VELOCITY_UP] -= gain * math.tan(case.slope)

    altimeter = steering.altimeter_sigma
    reach = None if altimeter is None else profile.navigation.altimeter.max_range
    sigmas = Sigmas(
        steering.track_sigma, steering.height_sigma, altimeter or 0, steering.climb_sigma
    )
    return uncertain_start(
        situation, profile.autopilot, mean, sigmas, density_ratio=density, altimeter_range=reach
    )
