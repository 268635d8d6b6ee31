"""What the assessor's own rollouts predict of a recorded approach, if nothing fails."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from avionics.arrays import Floats
from avionics.flight.state import Outcome
from avionics.landing.conditions import Condition
from avionics.landing.option import Option, OptionMargin, go_around_option, landing_option
from avionics.landing.present import Draw
from avionics.landing.sampling import StartSampler
from avionics.landing.situation import ApproachSettings, Situation
from hil.calibration.records import GoAround, Landing

_STREAMS = 8  # of random numbers, so that their errors differ between landings
_ROWS_AT_ONCE = 2048


def touchdowns(
    settings: ApproachSettings, landing: Landing, gate: float, samples: int, stream: int
) -> Floats:
    """(QUANTITIES, samples). The same `stream` always meets the same gusts."""
    situation = _aimed(settings, landing.gates[gate], landing.fix)
    outcome = _fly(settings, situation, landing_option(settings, situation), samples, stream)
    return np.array([outcome.position.along, outcome.position.right, outcome.sink], float)


def unseen_errors(
    settings: ApproachSettings, landing: Landing, gate: float, samples: int, stream: int
) -> Floats:
    """The part of `touchdowns` that navigation cannot see: its GPS errs there as it did before."""
    situation = landing.gates[gate]
    sampler = StartSampler(settings, situation, _sound(situation), 0.0)
    start = sampler.flights(_normals(Draw.COUNT, samples, stream)).body.position
    along, right = start.along - sampler.mean[0], start.right - sampler.mean[1]
    return np.array([along, right, np.zeros(samples)])


def turbulence(settings: ApproachSettings, situation: Situation) -> float:
    """The σ of the vertical gusts that the rollouts meet."""
    return StartSampler(settings, situation, _sound(situation), 0.0).turbulence


def lowest_height(settings: ApproachSettings, go_around: GoAround, samples: int) -> float:
    """The mean, over many such go-arounds."""
    situation = _aimed(settings, go_around.situation, go_around.fix)
    outcome = _fly(settings, situation, go_around_option(settings, go_around.delay), samples, 0)
    return float(outcome.lowest.mean())


def _aimed(
    settings: ApproachSettings, situation: Situation, fix: tuple[float, float] | None
) -> Situation:
    """A mission's glide path runs from its final fix to the aim point, which the fit moves."""
    if fix is None:
        return situation
    distance, height = fix
    return replace(situation, slope=height / max(distance + settings.autopilot.aim_offset, height))


def _sound(situation: Situation) -> Condition:
    return Condition(situation.belief.hypotheses[0], False, (), 1.0, "")


def _fly(
    settings: ApproachSettings, situation: Situation, option: Option, samples: int, stream: int
) -> Outcome:
    margin = OptionMargin(settings, situation, option, _sound(situation))
    return margin.outcomes(_normals(margin.dim, samples, stream).T)


def _normals(rows: int, samples: int, stream: int) -> Floats:
    whole = math.ceil(rows / _ROWS_AT_ONCE) * _ROWS_AT_ONCE
    return _drawn(whole, samples, stream % _STREAMS)[:rows]


@lru_cache(maxsize=4 * _STREAMS)
def _drawn(rows: int, samples: int, stream: int) -> Floats:
    """More rows leave the first ones as they were."""
    return np.random.default_rng(stream).standard_normal((rows, samples), np.float32)
