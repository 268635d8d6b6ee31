"""One fit: measure, match the touchdowns, then set the scatter by the misses and the prior."""

from collections.abc import Sequence

import numpy as np

from avionics.arrays import Floats
from hil.calibration import measures
from hil.calibration.evidence import Evidence
from hil.calibration.parameters import BEHAVIOUR, MISSES, SPREADS, Values, changed, value_of
from hil.calibration.prediction import observed
from hil.calibration.records import Landing
from hil.calibration.scatter import with_scatter
from hil.calibration.scoring import Likelihood
from interfaces.profiles import Profile

_BIAS_PRIOR = 0.15  # of the distance in which the glide path descends through the flare height
_UNMODELLED_SHARE = 0.5  # of the touchdowns' scatter, before the fit
_LEAST_MISSES = (2.0, 0.2, 0.1)  # to start from; a sigma of zero would never move
_DRIFT_PRIOR = 10.0  # s, about as long as the last third of a final lasts
_BIAS, _DRIFT = "autopilot.touchdown_along_bias", "autopilot.touchdown_along_drift"
_MISS_KEYS = [miss.key for miss in MISSES]
_PARAMETERS = (*BEHAVIOUR, *SPREADS, *MISSES)


def fit_landings(base: Profile, landings: Sequence[Landing]) -> Values:
    if not landings:
        return {}
    evidence = Evidence(base.calibration.landings, len(landings))
    values = measures.approach_speed(base, landings) | measures.aim(base, landings)
    prior = {key: value_of(base, key) for key in (_BIAS, _DRIFT, *(p.key for p in _PARAMETERS))}
    scatter = _UNMODELLED_SHARE * np.std([each.touchdown for each in landings], axis=0)
    misses = np.max([scatter, _LEAST_MISSES, [prior[key] for key in _MISS_KEYS]], axis=0)
    first = prior | dict(zip(_MISS_KEYS, misses.tolist(), strict=True))
    start = changed(base, values | first)
    likelihood = Likelihood(start, [observed(start, each) for each in landings])
    bias_prior = _BIAS_PRIOR * max(base.autopilot.flare_height, 3.0) / landings[0].slope

    def values_at(point: Floats) -> Values:
        *deviations, bias, drift = (evidence.narrowing * point).tolist()
        moved = zip(_PARAMETERS, deviations, strict=True)
        return {each.key: each.moved(first[each.key], by) for each, by in moved} | {
            _BIAS: prior[_BIAS] + bias_prior * bias,
            _DRIFT: prior[_DRIFT] + _DRIFT_PRIOR * drift,
        }

    best = likelihood.maximise(values_at, len(_PARAMETERS) + 2)
    return values | with_scatter(likelihood, best, prior, evidence)
