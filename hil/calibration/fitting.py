"""One fit: measure, match the touchdowns, then set the scatter by the misses and the prior."""

import math
from collections.abc import Sequence

import numpy as np

from avionics.arrays import Floats
from hil.calibration import measures
from hil.calibration.evidence import Evidence
from hil.calibration.parameters import (
    BEHAVIOUR,
    BIAS,
    DRIFT,
    MISSES,
    SPREADS,
    Values,
    changed,
    value_of,
)
from hil.calibration.prediction import observed
from hil.calibration.records import Landing
from hil.calibration.scatter import with_scatter
from hil.calibration.scoring import Likelihood
from interfaces.profiles import Profile

_BIAS_PRIOR = 0.15  # of the distance in which the glide path descends through the flare height
_UNMODELLED_SHARE = 0.5  # of the touchdowns' scatter, before the fit
_LEAST_MISSES = (2.0, 0.2, 0.1)  # to start from; a sigma of zero would never move
_DRIFT_PRIOR = 10.0  # s, about as long as the last third of a final lasts
_AIM_SIGMA, _AIM_PRIOR = "autopilot.aim_sigma", 1.0  # and the σ of its logarithm
_AIM_STEPS = (0.0, -0.5, -1.0)  # of that σ
_MISS_KEYS = [miss.key for miss in MISSES]
_PARAMETERS = (*BEHAVIOUR, *SPREADS, *MISSES)


def fit_landings(base: Profile, landings: Sequence[Landing]) -> Values:
    if not landings:
        return {}
    evidence = Evidence(base.calibration.landings, len(landings))
    values = measures.approach_speed(base, landings) | measures.aim(base, landings)
    prior = {key: value_of(base, key) for key in (BIAS, DRIFT, *(p.key for p in _PARAMETERS))}
    scatter = _UNMODELLED_SHARE * np.std([each.touchdown for each in landings], axis=0)
    misses = np.max([scatter, _LEAST_MISSES, [prior[key] for key in _MISS_KEYS]], axis=0)
    first = prior | dict(zip(_MISS_KEYS, misses.tolist(), strict=True))
    values[_AIM_SIGMA], likelihood = _likeliest_aim(
        changed(base, values | first), landings, evidence
    )
    bias_prior = _BIAS_PRIOR * max(base.autopilot.flare_height, 3.0) / landings[0].slope

    def values_at(point: Floats) -> Values:
        *deviations, bias, drift = (evidence.narrowing * point).tolist()
        moved = zip(_PARAMETERS, deviations, strict=True)
        return {each.key: each.moved(first[each.key], by) for each, by in moved} | {
            BIAS: prior[BIAS] + bias_prior * bias,
            DRIFT: prior[DRIFT] + _DRIFT_PRIOR * drift,
        }

    best = likelihood.maximise(values_at, len(_PARAMETERS) + 2)
    return values | with_scatter(likelihood, best, prior, evidence)


def _likeliest_aim(
    start: Profile, landings: Sequence[Landing], evidence: Evidence
) -> tuple[float, Likelihood]:
    """The aim's sigma, and the likelihood with it.

    It says how much of a stray high on the final is expected to last. The touchdowns may show that
    less does than the paths suggest. Each value needs the finals observed anew, so few are tried.
    """
    tried = []
    for step in _AIM_STEPS:
        sigma = start.autopilot.aim_sigma * math.exp(evidence.narrowing * _AIM_PRIOR * step)
        settings = changed(start, {_AIM_SIGMA: sigma})
        likelihood = Likelihood(settings, [observed(settings, each) for each in landings])
        tried.append((likelihood.misfit() + step**2 / 2, sigma, likelihood))
    return min(tried, key=lambda each: each[0])[1:]
