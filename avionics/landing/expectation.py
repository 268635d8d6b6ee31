"""What the profile alone expects of an approach: the prior that the flight then corrects."""

import math

import numpy as np

from avionics.flight.atmosphere import TURBULENCE_PER_WIND, height_factors
from avionics.flight.settings import AutopilotSettings
from avionics.landing.behaviour import Axis, Behaviour, Departure, Joint, Normal
from avionics.landing.situation import WIND_LAG, ApproachSettings, Situation
from avionics.navigation.belief import State

_PITOT_SIGMA = 0.5  # m/s
_HELD_SIGMAS = {Axis.HEIGHT: 0.7, Axis.TRACK: 0.05, Axis.SPEED: 0.7}  # m/s, rad and m/s²


def expected_behaviour(settings: ApproachSettings, situation: Situation) -> Behaviour:
    """The aircraft and the turbulence are taken as known, as a study wants them."""
    autopilot, air, mean = (
        settings.autopilot,
        situation.belief.air,
        situation.belief.hypotheses[0].mean,
    )
    height = max(float(mean[State.HEIGHT]), 0.0)
    # The root mean square, so that a wind that is not known does not pass for a calm.
    wind_speed = math.sqrt(air.wind @ air.wind + np.trace(air.wind_covariance))
    turbulence = max(
        settings.landing.weather.least_turbulence,
        TURBULENCE_PER_WIND * wind_speed / height_factors(height + WIND_LAG)[0],
        air.turbulence / height_factors(height)[1],
    )
    headwind = max(-float((situation.rotation @ air.wind)[0]), 0.0)
    speed = autopilot.approach_speed + autopilot.headwind_share * headwind
    true_per_indicated = air.density_ratio**-0.5
    held = {Axis.HEIGHT: float(mean[State.VELOCITY_UP])}
    return Behaviour(
        path=Joint.of(Normal(0.0, autopilot.aim_sigma * situation.slope), Normal(0.0)),
        track=Normal(0.0),
        target_speed=Normal(
            speed * true_per_indicated, autopilot.approach_speed_sigma * true_per_indicated
        ),
        airspeed=None if air.airspeed is None else Normal(air.airspeed, _PITOT_SIGMA),
        vertical_wind=Joint.of(Normal(0.0, turbulence), Normal(0.0), Normal(0.0)),
        aircraft=settings.aircraft,
        forces=Joint.of(Normal(1.0), Normal(1.0)),
        turbulence=Normal(turbulence),
        departures={a: Departure(Normal(held.get(a, 0.0), s)) for a, s in _HELD_SIGMAS.items()},
    )


def behaviour_of(settings: ApproachSettings, situation: Situation) -> Behaviour:
    """As it has been observed, or else as it is expected."""
    return situation.behaviour or expected_behaviour(settings, situation)


def wind_response(autopilot: AutopilotSettings) -> float:
    """The share of a steady updraught that the autopilot's inner loops let through as climb."""
    return (1 - autopilot.gust_rejection) / (1 + autopilot.climb_gain)
