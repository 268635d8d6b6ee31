"""The scatter that the model lacks, set for each side of each touchdown limit.

An aircraft that only floats long must not be predicted to fall as far short.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from hil.calibration.evidence import Evidence
from hil.calibration.parameters import BIAS, Values
from hil.calibration.records import GATES, QUANTITIES
from hil.calibration.scoring import Likelihood

_BELOW, _ABOVE = range(2)
_TOLERANCE = 0.02


class _Step(NamedTuple):
    """Find the least value of a key that makes these sides of a quantity wide enough."""

    key: str
    least: float
    most: float
    quantity: str
    sides: Sequence[int]
    from_height: float = max(GATES)  # the highest gate that has a say


_STEPS = (
    _Step("autopilot.touchdown_sink_sigma", 0.05, 4.0, "sink", [_ABOVE]),
    _Step("autopilot.touchdown_along_sigma", 0.0, 300.0, "along", [_BELOW]),
    _Step("autopilot.float_gain", 1.0, 50.0, "along", [_ABOVE], min(GATES)),
    # Whatever a soft flare cannot explain is the aim's after all.
    _Step("autopilot.touchdown_along_sigma", 0.0, 300.0, "along", [_BELOW, _ABOVE]),
    _Step("autopilot.touchdown_right_sigma", 0.0, 30.0, "right", [_BELOW, _ABOVE]),
)


def with_scatter(likelihood: Likelihood, best: Values, prior: Values, evidence: Evidence) -> Values:
    """`best`, predicting as widely as its misses and the `prior`'s own predictions call for."""
    before = likelihood.sides(prior).variances

    def shortfall(value: float, values: Values, step: _Step) -> float:
        variances, square_misses = likelihood.sides(values | {step.key: value})
        # Summed over the gates, so that one that is too low for a key to act has little say in it.
        cases = likelihood.gates <= step.from_height
        *wanted, given = np.array([before, square_misses, variances])[:, :, cases].sum(axis=2)
        ratios = np.array(wanted) / given
        quantity = QUANTITIES.index(step.quantity)
        return max(evidence.variance(*ratios[:, side, quantity]) for side in step.sides) - 1

    values = dict(best)
    for step in _STEPS:
        # A soft flare floats further than a firm one falls short, so scatter moves the middle.
        values[BIAS] = evidence.mean(prior[BIAS], values[BIAS] + likelihood.offset(values, BIAS))
        if shortfall(step.least, values, step) <= 0:
            values[step.key] = step.least
        elif shortfall(step.most, values, step) >= 0:
            values[step.key] = step.most
        else:
            bracket = (step.least, step.most, (values, step))
            values[step.key] = float(brentq(shortfall, *bracket, xtol=1e-3, rtol=_TOLERANCE))
    return values
