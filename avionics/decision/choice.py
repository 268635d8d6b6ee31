"""Land or go around (Kendall 5.1)."""

from enum import Enum
from typing import NamedTuple

from avionics.landing.risks import LandingRisks, OptionRisk

_CLEARLY_BETTER = 0.5  # an unsafe go-around must at least halve the risk to be advised


class Advisory(Enum):
    IDLE = "idle"
    CONTINUE = "continue"
    GO_AROUND = "go around"
    NO_SAFE_OPTION = "no safe option"
    UNAVAILABLE = "unavailable"


class Choice(NamedTuple):
    advisory: Advisory
    reason: str


def choose(risks: LandingRisks, lost_risk: float) -> Choice | None:
    """None when the assessment got too little done to say."""
    land, now, later = risks.land, risks.go_around_now, risks.go_around_later
    lost = land.probability is not None and land.probability >= lost_risk
    if land.safe:
        return Choice(Advisory.CONTINUE, f"landing shown safe{_chief(land)}")
    if later.safe and not lost:
        return Choice(Advisory.CONTINUE, f"go-around still in hand{_chief(land)}")
    if now.safe or later.safe:
        return Choice(Advisory.GO_AROUND, _driver(land))
    if land.probability is None or now.probability is None:
        return None
    if cannot_climb(risks, lost_risk):
        return Choice(Advisory.NO_SAFE_OPTION, f"no thrust to go around; {_driver(land)}")
    if now.probability < _CLEARLY_BETTER * land.probability and now.upper <= land.upper:
        return Choice(Advisory.GO_AROUND, f"{_driver(land)}; going around is least bad, not safe")
    return Choice(Advisory.NO_SAFE_OPTION, f"{_driver(land)}; landing is least bad")


def cannot_climb(risks: LandingRisks, lost_risk: float) -> bool:
    return risks.thrust_lost and (risks.go_around_now.probability or 0) >= lost_risk


def _hazard(risk: OptionRisk) -> str:
    return f"{risk.hazard} from {risk.cause}"


def _driver(risk: OptionRisk) -> str:
    return f"risk of {_hazard(risk)}" if risk.hazard else "landing not shown safe"


def _chief(risk: OptionRisk) -> str:
    return f"; chief risk is {_hazard(risk)}" if risk.hazard else ""
