"""What the assessor's own rollouts predict of a recorded approach, if nothing fails."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from avionics.arrays import Floats
from avionics.flight.state import Outcome
from avionics.landing.conditions import Condition
from avionics.landing.observer.observer import Observer
from avionics.landing.option import Option, OptionMargin, go_around_option, landing_option
from avionics.landing.sampling import StartSampler
from avionics.landing.situation import ApproachSettings, Situation
from avionics.landing.start import Draw
from avionics.navigation.belief import State
from avionics.rare.noise import Noise
from hil.calibration.records import GoAround, Landing

_STREAMS = 8  # of random numbers, so that their errors differ between landings
_ROWS_AT_ONCE = 2048


def observed(settings: ApproachSettings, landing: Landing) -> Landing:
    """With what an observer of these settings would have seen of it by each gate."""
    seen = {each.belief.time: each for each in _followed(settings, landing.situations, landing.fix)}
    gates = {gate: seen[situation.belief.time] for gate, situation in landing.gates.items()}
    return replace(landing, gates=gates)


def many_landings(settings: ApproachSettings, situation: Situation, samples: int) -> Outcome:
    """Their noise is drawn as they fly, so there may be more than would fit in memory with it."""
    margin = OptionMargin(
        settings, situation, landing_option(settings, situation), _sound(situation)
    )
    noise = Noise((0,), margin.dim)
    return margin.outcomes(noise.undrawn(noise.take(samples)))


def touchdowns(
    settings: ApproachSettings, landing: Landing, gate: float, samples: int, stream: int
) -> Floats:
    """(QUANTITIES, samples), of an `observed` landing. A `stream` always meets the same gusts."""
    situation = landing.gates[gate]
    outcome = _fly(settings, situation, landing_option(settings, situation), samples, stream)
    return np.array([outcome.position.along, outcome.position.right, outcome.sink], float)


def unseen_errors(
    settings: ApproachSettings, landing: Landing, gate: float, samples: int, stream: int
) -> Floats:
    """The true touchdown minus the one that navigation sees.

    Its GPS errs there as it did before, and its sink is as blurred as it was at the last gate.
    """
    situation = landing.gates[gate]
    sampler = StartSampler(settings, situation, _sound(situation), 0.0)
    start = sampler.flights(_normals(Draw.COUNT, samples, stream)).body.position
    along, right = start.along - sampler.mean[0], start.right - sampler.mean[1]
    covariance = landing.gates[min(landing.gates)].belief.hypotheses[0].covariance
    blur = math.sqrt(covariance[State.VELOCITY_UP, State.VELOCITY_UP])
    return np.array([along, right, blur * _normals(1, samples, stream + 1)[0]])


def lowest_height(settings: ApproachSettings, go_around: GoAround, samples: int) -> float:
    """The mean, over many such go-arounds."""
    situation = _followed(settings, go_around.situations, go_around.fix)[-1]
    outcome = _fly(settings, situation, go_around_option(settings, go_around.delay), samples, 0)
    return float(outcome.lowest.mean())


def _followed(
    settings: ApproachSettings, situations: Sequence[Situation], fix: tuple[float, float] | None
) -> list[Situation]:
    observer = Observer(settings)
    return [observer.observe(_aimed(settings, situation, fix)) for situation in situations]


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
