"""The choice between landing and a go-around, which are all that an autopilot can be told."""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from avionics.decision.choice import Action, Option, choose
from avionics.landing.risks import OptionRisk

NO_BETTER_RETRY = "another approach would be little safer"


class Advisory(Enum):
    IDLE = "idle"
    CONTINUE = "continue"
    GO_AROUND = "go around"
    NO_SAFE_OPTION = "no safe option"
    UNAVAILABLE = "unavailable"


class Advice(NamedTuple):
    advisory: Advisory
    reason: str


def advise(
    options: Sequence[Option], risk: OptionRisk, likely_at: float | None = None
) -> Advice | None:
    """Kendall 5.1. None when too little is known to say.

    `risk` is that of landing, and `likely_at` the height by which a go-around is likely, if one is.
    """
    land, go_around = options[:2]
    choice = choose((land, go_around))
    if choice is None and not go_around.barred:
        return None
    if choice is not None and choice.option.action is Action.GO_AROUND:
        reason = land.objection or "to keep well clear of traffic"
        caveat = "; going around is least bad, not safe" if go_around.objection else ""
        return Advice(Advisory.GO_AROUND, reason + caveat)
    chief = f"; chief risk is {risk.hazard} from {risk.cause}" if risk.hazard else ""
    if land.objection is None:
        reason = "landing shown safe" if risk.safe else "go-around still in hand"
        if likely_at is not None:
            reason = f"go-around likely by {likely_at:.0f} m"
        return Advice(Advisory.CONTINUE, reason + chief)
    if land.tolerable:
        why = f", but {NO_BETTER_RETRY}" if go_around.objection == NO_BETTER_RETRY else ""
        return Advice(Advisory.CONTINUE, f"committed to land, not shown safe{why}{chief}")
    if go_around.barred:
        return Advice(Advisory.NO_SAFE_OPTION, f"{go_around.objection}; {land.objection}")
    reason = f"{land.objection}; landing is least bad (go-around: {go_around.objection})"
    return Advice(Advisory.NO_SAFE_OPTION, reason)
