"""The risk of the approach that would follow a go-around: in the same air, with nothing wrong."""

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

from avionics.flight.atmosphere import height_factors
from avionics.landing.conditions import Condition
from avionics.landing.expectation import behaviour_of, expected_behaviour
from avionics.landing.option import OptionMargin, landing_option
from avionics.landing.situation import WIND_LAG, ApproachSettings, Situation, textbook_situation
from avionics.landing.term import Term
from avionics.navigation.belief import State

_START = 3.0  # flare heights


def fresh_approach(settings: ApproachSettings, situation: Situation) -> Situation:
    """On the planned path. It keeps this approach's wind, gusts and knowledge of its position."""
    belief = situation.belief
    mean, covariance = belief.hypotheses[0].mean, belief.hypotheses[0].covariance
    right = situation.rotation[1]
    profile = height_factors(max(float(mean[State.HEIGHT]), 0.0) + WIND_LAG)[0]
    tailwind, crosswind = situation.rotation @ belief.air.wind / profile
    fresh = textbook_situation(
        settings,
        _START * settings.autopilot.flare_top,
        slope=math.atan(situation.slope),
        tailwind=tailwind,
        crosswind=crosswind,
        height_sigma=math.sqrt(covariance[State.HEIGHT, State.HEIGHT]),
        track_sigma=math.sqrt(right @ covariance[: State.HEIGHT, : State.HEIGHT] @ right),
        altimeter=belief.altimeter_range is not None,
    )
    seen, expected = behaviour_of(settings, situation), expected_behaviour(settings, fresh)
    behaviour = replace(expected, aircraft=seen.aircraft, turbulence=seen.turbulence)
    return replace(fresh, behaviour=behaviour)


def count_retry(
    settings: ApproachSettings,
    situation: Situation,
    flights: float,
    seed: tuple[int, ...],
    executor: Executor | None,
) -> Iterator[float | None]:
    """Fly a fresh approach about that many times. Yields None after each batch, then the risk.

    With a faulty sensor there is no figure, since the doubt that it causes would excuse it.
    """
    if situation.belief.hypotheses[0].fault or situation.belief.air.pitot_fault:
        return
    fresh = fresh_approach(settings, situation)
    margin_of = partial(OptionMargin, settings, fresh, landing_option(settings, fresh))
    sound = Condition(fresh.belief.hypotheses[0], False, (), 1.0, "nothing unusual")
    term = Term(margin_of, sound, settings.landing.threshold, seed, executor)
    while term.can_count and (term.estimate is None or term.estimate.calls < flights):
        term.count()
        yield None
    if term.estimate is not None and not term.estimate.nan_calls:
        yield term.probability
