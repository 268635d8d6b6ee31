"""One fit: measure, match the touchdowns, then widen the sigmas by the fit's own doubt."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri, stdtrit

from avionics.arrays import Floats
from avionics.landing.situation import ApproachSettings
from hil.calibration import measures
from hil.calibration.parameters import (
    BEHAVIOUR,
    MISSES,
    SPREADS,
    Parameter,
    Values,
    changed,
    value_of,
)
from hil.calibration.prediction import observed
from hil.calibration.records import Landing
from hil.calibration.scoring import Likelihood

_FITTED_PER_QUANTITY = 2  # about as many values shape each of along, right and sink
_BIAS_PRIOR = 0.15  # of the distance in which the glide path descends through the flare height
_UNMODELLED_SHARE = 0.5  # of the touchdowns' scatter, before the fit
_RAREST = 1e-3
_MEASURED_SIGMAS = ("autopilot.approach_speed_sigma", "autopilot.aim_sigma")
_BIAS = "autopilot.touchdown_along_bias"
_MISS_KEYS = [miss.key for miss in MISSES]


def widening(landings: int) -> float:
    """How much wider than the scatter seen a prediction must be, after this many landings.

    A new landing follows Student's t. This is the normal that agrees with it at one in 1000.
    """
    tail = stdtrit(landings - _FITTED_PER_QUANTITY, _RAREST) / ndtri(_RAREST)
    return float(tail) * math.sqrt(1 + _FITTED_PER_QUANTITY / landings)


def fit_landings(base: ApproachSettings, landings: Sequence[Landing]) -> Values:
    factor = widening(len(landings))
    values = measures.approach_speed(base, landings) | measures.aim(base, landings)
    values |= {key: factor * values[key] for key in _MEASURED_SIGMAS if key in values}
    # From zero these would never move, so they start from the data.
    scatter = _UNMODELLED_SHARE * np.std([each.touchdown for each in landings], axis=0)
    start = changed(base, values | dict(zip(_MISS_KEYS, scatter.tolist(), strict=True)))
    likelihood = Likelihood(start, [observed(start, each) for each in landings])
    parameters = (*BEHAVIOUR, *SPREADS, *MISSES)
    bias_prior = _BIAS_PRIOR * max(base.autopilot.flare_height, 3.0) / landings[0].slope

    def values_at(point: Floats) -> Values:
        bias = {_BIAS: bias_prior * float(point[-1])}
        return _moved(start, parameters, point) | bias

    best = likelihood.maximise(values_at, len(parameters) + 1)
    # The fit has made its own misses smaller than a new landing's will be.
    unbiased = math.sqrt(len(landings) / (len(landings) - _FITTED_PER_QUANTITY))
    widened = dict(best)
    for quantity in reversed(range(len(MISSES))):  # the flare's sink also moves the touchdown
        key = _MISS_KEYS[quantity]
        widened[key] = likelihood.scatter(widened, key, quantity, factor * unbiased)
        # A soft flare floats further than a firm one falls short, so scatter shifts the mean.
        widened[_BIAS] = likelihood.recentred(widened, _BIAS, like=best)
    return values | widened


def _moved(start: ApproachSettings, parameters: Sequence[Parameter], point: Floats) -> Values:
    return {
        parameter.key: parameter.moved(value_of(start, parameter.key), float(deviations))
        for parameter, deviations in zip(parameters, point, strict=False)
    }
