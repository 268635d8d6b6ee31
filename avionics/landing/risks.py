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
class LandingRisks:
    approach: int
    time: float  # of the belief
    land: OptionRisk
    go_around_now: OptionRisk
    go_around_later: OptionRisk
    thrust_lost: bool
    touchdown: Touchdown | None = None
