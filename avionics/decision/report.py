"""The `decision` output: every option with its risks, and why all but one lost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from avionics.decision.choice import Action, Choice, Option
from avionics.decision.options import Risks
from avionics.decision.own_paths import DecisionContext
from avionics.traffic import Manoeuvre


@dataclass(frozen=True, slots=True)
class OptionReport:
    """A risk is None where it does not apply, or is not known."""

    name: str
    action: Action
    manoeuvre: Manoeuvre | None
    safe: bool
    lost_because: str | None  # None for the option chosen
    landing_risk: float | None
    landing_risk_upper: float | None
    traffic_risk: float | None  # of a near collision
    traffic_risk_upper: float | None
    well_clear_risk: float | None
    ground_risk: float | None  # fatalities per flight hour
    ground_risk_upper: float | None


@dataclass(frozen=True, slots=True)
class DecisionReport:
    topic: ClassVar[str] = "decision"

    time: float
    valid_until: float
    action: Action
    choice: str  # the name of the option
    safe: bool  # otherwise it is the least bad
    options: tuple[OptionReport, ...]


def decision_report(
    times: tuple[float, float],
    choice: Choice,
    options: Sequence[Option],
    context: DecisionContext,
    risks: Risks,
) -> DecisionReport:
    """`times` are the present and the expiry."""
    manoeuvres = {alternative.words: alternative.manoeuvre for alternative in context.alternatives}
    rows = []
    for option in options:
        name = option.name
        landing, traffic = risks.of_landing(name), risks.traffic.get(name)
        ground = risks.ground.paths[name] if risks.ground else None
        row = OptionReport(
            name=name,
            action=option.action,
            manoeuvre=manoeuvres.get(name),
            safe=option.objection is None,
            lost_because=choice.losers.get(name),
            landing_risk=landing.probability if landing else None,
            landing_risk_upper=landing.upper if landing else None,
            traffic_risk=traffic.collision if traffic else None,
            traffic_risk_upper=traffic.collision_upper if traffic else None,
            well_clear_risk=traffic.loss if traffic else None,
            ground_risk=ground.risk if ground and ground.risk < math.inf else None,
            ground_risk_upper=ground.upper if ground and ground.upper < math.inf else None,
        )
        rows.append(row)
    best = choice.option
    return DecisionReport(*times, best.action, best.name, best.objection is None, tuple(rows))
