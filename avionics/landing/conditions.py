"""The failure conditions that an option's risk is summed over (Kendall 2.9, 4.1)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from itertools import combinations, product
from typing import TypeVar

import numpy as np

from avionics.landing.behaviour import Axis
from avionics.landing.settings import Failures
from avionics.navigation.belief import Belief, Hypothesis, State

Event = TypeVar("Event")

_EVIDENT = 3.0  # sigmas, for an estimate to be named as a cause
_NOTABLE_ERROR = 2.0  # m
_NOTABLE_DEPARTURE = 0.01  # its probability, from which what was seen is name enough


class Failure(Enum):
    ENGINE = "an engine failure"
    WIND_SHEAR = "wind shear"
    GPS_DRIFT = "GPS drift"
    ALTIMETER_DRIFT = "altimeter drift"


@dataclass(frozen=True, slots=True)
class Condition:
    """One account of the present, and the failures that begin later, at any times in any order."""

    hypothesis: Hypothesis
    thrust_lost: bool
    future: tuple[Failure, ...]
    probability: float
    cause: str  # in a pilot's words
    uncorrected: tuple[Axis, ...] = ()  # on these, the aircraft goes on as it is going

    @property
    def is_linear(self) -> bool:
        """Whether it has no onset or duration to draw, whose harm can lie in a narrow window."""
        return not (self.future or self.uncorrected)

    @property
    def is_sound(self) -> bool:
        """Whether nothing has failed in it, or is going to."""
        return self.is_linear and not (self.hypothesis.fault or self.thrust_lost)


def conditions_of(
    belief: Belief,
    failures: Failures,
    engines: int,
    exposure: float,
    rarest: float = 0.0,
    departures: Mapping[Axis, float] | None = None,
    seen: Sequence[str] = (),
) -> list[Condition]:
    """Every condition likelier than `rarest`, likeliest first. With the rest they sum to one.

    The K! orders of K independent failures have T^K / K! each (Eq 4.3), so one condition with
    independent onset times stands for them all. `departures` are the chances that each axis goes
    uncorrected, and `seen` is what is unusual about the approach.
    """
    rates = {
        Failure.ENGINE: failures.engine_rate * engines,
        Failure.WIND_SHEAR: failures.wind_shear.rate,
        Failure.GPS_DRIFT: failures.gps_drift.rate,
        Failure.ALTIMETER_DRIFT: failures.altimeter_drift.rate if belief.altimeter_range else 0.0,
    }
    chances = {failure: -math.expm1(-rate * exposure) for failure, rate in rates.items()}
    futures, departed = _subsets(chances, rarest), _subsets(departures or {}, rarest)
    loss = belief.air.thrust_loss_probability
    conditions = []
    for hypothesis, (thrust_lost, share), (axes, unmodelled) in product(
        _with_terrain(belief), ((False, 1 - loss), (True, loss)), departed.items()
    ):
        present = hypothesis.probability * share * unmodelled
        if not present > rarest:
            continue
        causes = [*_present_causes(belief, hypothesis, thrust_lost), *seen]
        if axes and not (seen and unmodelled > _NOTABLE_DEPARTURE):
            lost = " and ".join(axis.value for axis in axes)
            causes.append(_hedged(f"no control of {lost}", unmodelled))
        for future, chance in futures.items():
            if present * chance > rarest:
                later = [f"{failure.value} yet to begin" for failure in future]
                cause = " and ".join(causes + later) or _usual_cause(belief)
                conditions.append(
                    Condition(hypothesis, thrust_lost, future, present * chance, cause, axes)
                )
    return sorted(conditions, key=lambda condition: -condition.probability)


def _subsets(chances: Mapping[Event, float], rarest: float) -> dict[tuple[Event, ...], float]:
    """The chance that just these happen, of independent events, where it is over `rarest`."""
    subsets = {
        subset: math.prod(p if event in subset else 1 - p for event, p in chances.items())
        for count in range(len(chances) + 1)
        for subset in combinations(chances, count)
    }
    return {subset: chance for subset, chance in subsets.items() if chance > rarest}


def _usual_cause(belief: Belief) -> str:
    """What is left to fear when nothing unusual has been seen."""
    if belief.altimeter_range is None:
        return "not knowing the height, with no rangefinder"
    return "ordinary gusts and sensor noise"


def _with_terrain(belief: Belief) -> tuple[Hypothesis, ...]:
    """To an autopilot, a ditch that does not end in time is as bad as a biased altimeter."""
    feature, (likeliest, *others) = belief.feature, belief.hypotheses
    if feature is None:
        return belief.hypotheses
    mean = likeliest.mean.copy()
    mean[State.ALTIMETER_ERROR] += feature.depth
    chance = likeliest.probability * feature.lasts
    return (
        replace(likeliest, probability=likeliest.probability - chance),
        replace(likeliest, fault="terrain under the altimeter", probability=chance, mean=mean),
        *others,
    )


def _present_causes(belief: Belief, hypothesis: Hypothesis, thrust_lost: bool) -> list[str]:
    air, causes = belief.air, []
    if hypothesis.fault:
        causes.append(_hedged(hypothesis.fault, hypothesis.probability))
    else:
        sigmas = np.sqrt(np.maximum(np.diag(hypothesis.covariance), 0))
        evident = np.abs(hypothesis.mean) > np.maximum(_EVIDENT * sigmas, _NOTABLE_ERROR)
        if evident[State.AUTOPILOT_ERROR_EAST : State.AUTOPILOT_DRIFT_EAST].any():
            causes.append("the autopilot's navigation error")
        if belief.feature and abs(belief.feature.depth) > _NOTABLE_ERROR:
            causes.append("a step in the altimeter's reading")
    if thrust_lost:
        causes.append(_hedged("loss of thrust", air.thrust_loss_probability))
    if air.pitot_fault:
        causes.append(air.pitot_fault)
    if abs(air.shear) > _EVIDENT * air.shear_sigma:
        causes.append(Failure.WIND_SHEAR.value)
    return causes


def _hedged(fault: str, probability: float) -> str:
    return fault if probability > 0.5 else f"a possible unseen fault ({fault})"
