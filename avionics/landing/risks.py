"""The result of a landing assessment."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class OptionRisk:
    """The chance of an accident under one option, summed over failure conditions."""

    probability: float | None  # None until every condition that could matter has been flown
    upper: float
    safe: bool  # the bound meets the total threshold, and each condition's
    hazard: str | None = None  # the limit that drives the risk
    cause: str | None = None  # and the condition


@dataclass(frozen=True, slots=True)
class Touchdown:
    """Where first contact is predicted under the likeliest condition, from the landing point."""

    along: float
    along_sigma: float
    right: float
    right_sigma: float


@dataclass(frozen=True, slots=True)
class Reserve:
    """How long a go-around can be put off, even if the autopilot stops correcting meanwhile."""

    height: float  # at present
    last_height: float  # at which the decision must be made
    time: float = 0.0  # until then, or until the speed runs out

    @property
    def holds(self) -> bool:
        return self.height > self.last_height


@dataclass(frozen=True, slots=True)
class ModelTest:
    """How the last seconds of the flight compare with what the profile's model predicted."""

    height: float  # test ratios: above 1, chance does not explain the misses
    track: float
    speed: float
    unmodelled: float  # the probability that something acts that has no model
    updraught: float  # one that lasts
    turbulence: float  # σ of the vertical gusts


@dataclass(frozen=True, slots=True)
class LandingRisks:
    approach: int
    time: float  # of the belief
    land: OptionRisk
    go_around_now: OptionRisk
    go_around_later: OptionRisk
    thrust_lost: bool
    touchdown: Touchdown | None = None
    reserve: Reserve | None = None
    model_test: ModelTest | None = None
    retry: float | None = None  # the risk of landing from another approach in the same air
    terrain_known: bool | None = None  # under the final and the climb-out; None with no map
