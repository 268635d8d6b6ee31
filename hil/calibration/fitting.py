"""One fit: measure, match the touchdowns, then widen the sigmas by the fit's own doubt."""

import math
from collections.abc import Sequence
from statistics import median

from scipy.special import ndtri, stdtrit

from avionics.arrays import Floats
from avionics.landing.situation import ApproachSettings
from hil.calibration import measures
from hil.calibration.parameters import BEHAVIOUR, SPREADS, Parameter, Values, changed, value_of
from hil.calibration.prediction import turbulence
from hil.calibration.records import Landing
from hil.calibration.scoring import Likelihood

_FITTED_PER_QUANTITY = 2  # about as many values shape each of along, right and sink
_AIM_PRIOR = 0.15  # of the distance in which the glide path descends through the flare height
_RAREST = 1e-3
_SPEED_SIGMA = "autopilot.approach_speed_sigma"


def widening(landings: int) -> float:
    """How much wider than the scatter seen a prediction must be, after this many landings.

    A new landing follows Student's t. This is the normal that agrees with it at one in 1000.
    """
    tail = stdtrit(landings - _FITTED_PER_QUANTITY, _RAREST) / ndtri(_RAREST)
    return float(tail) * math.sqrt(1 + _FITTED_PER_QUANTITY / landings)


def fit_landings(base: ApproachSettings, landings: Sequence[Landing]) -> Values:
    # A floor that no landing rests on would never move, so it starts where half of them do.
    met = [turbulence(base, situation) for each in landings for situation in each.gates.values()]
    base = changed(base, {"landing.weather.least_turbulence": median(met)})
    values = measures.approach_speed(base, landings)
    likelihood = Likelihood(changed(base, values), landings)
    aim, parameters = measures.aim_offset(base, landings), (*BEHAVIOUR, *SPREADS)
    aim_prior = _AIM_PRIOR * max(base.autopilot.flare_height, 3.0) / landings[0].slope

    def best_at(point: Floats) -> Values:
        moved_aim = {"autopilot.aim_offset": aim + aim_prior * float(point[-1])}
        return _moved(base, parameters, point) | moved_aim

    best = likelihood.maximise(best_at, len(parameters) + 1)
    factor, fitted = widening(len(landings)), changed(base, best)
    values |= likelihood.widen(
        lambda point: best | _moved(fitted, SPREADS, point), len(SPREADS), factor
    )
    if _SPEED_SIGMA in values:
        values[_SPEED_SIGMA] *= factor
    return values


def _moved(start: ApproachSettings, parameters: Sequence[Parameter], point: Floats) -> Values:
    return {
        parameter.key: parameter.moved(value_of(start, parameter.key), float(deviations))
        for parameter, deviations in zip(parameters, point, strict=False)
    }
