"""The profile keys that a calibration sets."""

import math
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeVar

from pydantic import BaseModel
from scipy.special import expit, logit

Model = TypeVar("Model", bound=BaseModel)
Values = dict[str, float]  # by dotted key, in SI units

_SMALLEST = 0.01  # a start from zero would never move


@dataclass(frozen=True, slots=True)
class Parameter:
    """It is fitted as a number of prior standard deviations from its starting value."""

    key: str
    prior: float  # that standard deviation: of the logarithm, or for a share of the log-odds
    share: bool = False

    def moved(self, start: float, deviations: float) -> float:
        if self.share:
            odds = logit(min(max(start, _SMALLEST), 1 - _SMALLEST))
            return float(expit(odds + self.prior * deviations))
        return max(start, _SMALLEST) * math.exp(self.prior * deviations)


# These also say how it meets a fault, which no sound landing shows, so their priors are tight.
BEHAVIOUR = (
    Parameter("autopilot.flare_height", 0.3),
    Parameter("autopilot.touchdown_sink", 0.5),
    Parameter("autopilot.height_lag", 0.3),
    Parameter("autopilot.climb_gain", 0.5),
    Parameter("autopilot.gust_rejection", 0.7, share=True),
    Parameter("autopilot.track_lag", 0.3),
)
SPREADS = (
    Parameter("autopilot.height_noise", 0.4),
    Parameter("autopilot.track_noise", 0.4),
    Parameter("landing.weather.gust_sigma", 0.7),
)
# What the model lacks, in the order of QUANTITIES.
MISSES = (
    Parameter("autopilot.touchdown_along_sigma", 0.7),
    Parameter("autopilot.touchdown_right_sigma", 0.7),
    Parameter("autopilot.touchdown_sink_sigma", 0.7),
)

BIAS, DRIFT = "autopilot.touchdown_along_bias", "autopilot.touchdown_along_drift"

UNITS = {
    "autopilot.approach_speed": "m/s",
    "autopilot.approach_speed_sigma": "m/s",
    "autopilot.headwind_share": "",
    "autopilot.aim_offset": "m",
    "autopilot.aim_sigma": "m",
    "autopilot.height_lag": "s",
    "autopilot.climb_gain": "",
    "autopilot.gust_rejection": "",
    "autopilot.track_lag": "s",
    "autopilot.flare_height": "m",
    "autopilot.touchdown_sink": "m/s",
    "autopilot.touchdown_along_bias": "m",
    "autopilot.touchdown_along_drift": "s",
    "autopilot.touchdown_along_sigma": "m",
    "autopilot.touchdown_right_sigma": "m",
    "autopilot.touchdown_sink_sigma": "m/s",
    "autopilot.float_gain": "",
    "autopilot.max_climb": "m/s",
    "autopilot.command_latency": "s",
    "autopilot.recovery_time": "s",
    "autopilot.height_noise": "m",
    "autopilot.track_noise": "m",
    "landing.weather.gust_sigma": "m/s",
}


def value_of(settings: BaseModel, key: str) -> float:
    value: Any = reduce(getattr, key.split("."), settings)
    return float(value)


def changed(settings: Model, values: Values) -> Model:
    for key, value in values.items():
        settings = _with(settings, key, value)
    return settings


def _with(settings: Model, key: str, value: float) -> Model:
    first, _, rest = key.partition(".")
    inner = _with(getattr(settings, first), rest, value) if rest else value
    return settings.model_copy(update={first: inner})
