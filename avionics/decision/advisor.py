"""The landing advisory over time: latching, expiry, and silence on the ground."""

from dataclasses import dataclass
from typing import ClassVar

from avionics.decision.choice import Advisory, Choice, cannot_climb, choose
from avionics.landing.approach import ApproachTracker, Stage
from avionics.landing.risks import LandingRisks, OptionRisk, Touchdown

_IDLE_STAGES = (Stage.NONE, Stage.DISTANT, Stage.ON_GROUND)
_UNKNOWN = OptionRisk(None, 1.0, safe=False)


@dataclass(frozen=True, slots=True)
class LandingReport:
    topic: ClassVar[str] = "landing"

    time: float
    advisory: Advisory
    reason: str
    valid_until: float
    approach: int
    height: float | None = None  # above the landing point
    distance: float | None = None  # to go
    assessed_at: float | None = None
    risk: float | None = None
    risk_upper: float | None = None
    go_around_risk: float | None = None  # of going around one cycle later
    go_around_risk_upper: float | None = None
    go_around_now_risk_upper: float | None = None
    hazard: str | None = None
    cause: str | None = None
    touchdown: Touchdown | None = None


class LandingAdvisor:
    def __init__(self, tracker: ApproachTracker, period: float, lost_risk: float) -> None:
        self._tracker = tracker
        self._lifetime = 2 * period  # by then the later go-around must have been ordered
        self._lost_risk = lost_risk
        self._approach = 0
        self._standing: tuple[LandingRisks, Choice] | None = None
        self._latched: Choice | None = None

    def accept(self, risks: LandingRisks) -> bool:
        """Whether `risks` gave a new decision."""
        self._follow_approach()
        choice = choose(risks, self._lost_risk)
        if choice is None or risks.approach != self._approach:
            return False
        self._standing = (risks, choice)
        return True

    def report(self, now: float, obstacle: str) -> LandingReport:
        """`obstacle` says why there is no fresh assessment, should there be none."""
        self._follow_approach()
        tracker = self._tracker
        if tracker.stage in _IDLE_STAGES:
            idle = Choice(Advisory.IDLE, tracker.stage.value)
            return self._report(now, idle, now + self._lifetime)

        risks, choice = self._standing or (None, None)
        if risks is None or choice is None or now >= risks.time + self._lifetime:
            choice = self._latch(self._fall_back(obstacle))
            return self._report(now, choice, now + self._lifetime, unknown=True)
        if not cannot_climb(risks, self._lost_risk):
            choice = self._latch(choice)
        return self._report(now, choice, risks.time + self._lifetime, risks)

    def _follow_approach(self) -> None:
        if self._approach != self._tracker.approach or self._tracker.stage is Stage.ON_GROUND:
            self._approach = self._tracker.approach
            self._standing = self._latched = None

    def _fall_back(self, obstacle: str) -> Choice:
        """With no valid result, take the last go-around that was shown safe."""
        if self._standing is not None:
            risks, choice = self._standing
            if cannot_climb(risks, self._lost_risk):
                self._latched = None
                return choice
            if risks.go_around_later.safe:
                return Choice(Advisory.GO_AROUND, f"last chance shown safe: {obstacle}")
        return Choice(Advisory.UNAVAILABLE, obstacle)

    def _latch(self, choice: Choice) -> Choice:
        if self._latched is None and choice.advisory is Advisory.GO_AROUND:
            self._latched = choice
        return self._latched or choice

    def _report(
        self,
        now: float,
        choice: Choice,
        valid_until: float,
        risks: LandingRisks | None = None,
        *,
        unknown: bool = False,
    ) -> LandingReport:
        tracker = self._tracker
        head = (now, *choice, valid_until, tracker.approach, tracker.height, tracker.distance)
        if risks is None and not unknown:
            return LandingReport(*head)
        land, later = (risks.land, risks.go_around_later) if risks else (_UNKNOWN, _UNKNOWN)
        return LandingReport(
            *head,
            assessed_at=risks.time if risks else None,
            risk=land.probability,
            risk_upper=land.upper,
            go_around_risk=later.probability,
            go_around_risk_upper=later.upper,
            go_around_now_risk_upper=risks.go_around_now.upper if risks else _UNKNOWN.upper,
            hazard=land.hazard,
            cause=land.cause,
            touchdown=risks.touchdown if risks else None,
        )
