"""The landing advisory over time: latching, expiry, and silence on the ground."""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from avionics.decision.advisory import Advice, Advisory
from avionics.landing.approach import ApproachTracker, Stage
from avionics.landing.risks import LandingRisks, ModelTest, Touchdown

_IDLE_STAGES = (Stage.NONE, Stage.DISTANT, Stage.ON_GROUND)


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
    committed: bool = False  # no go-around can be shown safe any more
    go_around_likely: bool = False  # though the advice is still to continue
    go_around_height: float | None = None  # the last at which one can be decided on
    model_test: ModelTest | None = None
    not_assessed: str | None = None  # why the landing that is being made is not
    telemetry: str | None = None  # that it is late or lost
    profile_notes: dict[str, str] = field(default_factory=dict)  # what is wrong, by key
    wrong_profile: str | None = None  # that it is plainly another aircraft's
    terrain_known: bool | None = None  # under the final and the climb-out; None with no map


class Standing(NamedTuple):
    """What the last assessment of the approach concluded."""

    risks: LandingRisks
    advice: Advice
    go_around_in_hand: bool
    cannot_climb: bool
    committed: bool
    go_around_likely: bool
    room_to_go_around: bool = False  # though it may not be shown safe


class LandingAdvisor:
    def __init__(self, tracker: ApproachTracker, period: float) -> None:
        self._tracker = tracker
        self._period = period
        self._lifetime = 2 * period  # by then the later go-around must have been ordered
        self._approach = 0
        self._standing: Standing | None = None
        self._latched: Advice | None = None

    @property
    def given_up(self) -> bool:
        """Whether this approach has had its go-around."""
        return self._latched is not None

    def accept(self, standing: Standing, *, unlatch: bool = False) -> bool:
        """False if it is of an earlier approach. With `unlatch`, it may undo a go-around."""
        self._follow_approach()
        if standing.risks.approach != self._approach:
            return False
        self._standing, self._latched = standing, None if unlatch else self._latched
        return True

    def heed(self, unfinished: LandingRisks, *, blocked: bool) -> None:
        """An assessment that decides nothing may yet show that the fall-back is gone."""
        standing = self._standing
        if standing is None or standing.risks.approach != unfinished.approach:
            return
        if blocked or (unfinished.thrust_lost and not standing.risks.thrust_lost):
            self._standing = standing._replace(go_around_in_hand=False, room_to_go_around=False)

    def report(self, now: float, obstacle: str) -> LandingReport:
        """`obstacle` says why there is no fresh assessment, should there be none."""
        self._follow_approach()
        tracker, standing = self._tracker, self._standing
        if tracker.stage in _IDLE_STAGES:
            idle = Advice(Advisory.IDLE, tracker.stage.value)
            return self._report(now, idle, now + self._lifetime)
        if standing is None or now >= standing.risks.time + self._lifetime:
            advice = self._latch(self._fall_back(now, obstacle))
            return self._report(now, advice, now + self._lifetime, unknown=True)
        advice = standing.advice if standing.cannot_climb else self._latch(standing.advice)
        return self._report(now, advice, standing.risks.time + self._lifetime, standing)

    def _follow_approach(self) -> None:
        if self._approach != self._tracker.approach or self._tracker.stage is Stage.ON_GROUND:
            self._approach = self._tracker.approach
            self._standing = self._latched = None

    def _fall_back(self, now: float, obstacle: str) -> Advice:
        """With no valid result, take the last go-around that was shown safe."""
        standing = self._standing
        if standing is not None and standing.cannot_climb:
            self._latched = None
            if standing.advice.advisory is Advisory.NO_SAFE_OPTION:
                return standing.advice
        elif standing is not None and standing.go_around_in_hand:
            missed = now > standing.risks.time + self._lifetime + self._period / 2
            chance = "last chance shown safe" + (" has passed" if missed else "")
            return Advice(Advisory.GO_AROUND, f"{chance}: {obstacle}")
        elif standing is not None and standing.room_to_go_around:
            return Advice(Advisory.GO_AROUND, f"{obstacle}; going around is least bad, not safe")
        return Advice(Advisory.UNAVAILABLE, obstacle)

    def _latch(self, advice: Advice) -> Advice:
        if self._latched is None and advice.advisory is Advisory.GO_AROUND:
            self._latched = advice
        return self._latched or advice

    def _report(
        self,
        now: float,
        advice: Advice,
        valid_until: float,
        standing: Standing | None = None,
        *,
        unknown: bool = False,
    ) -> LandingReport:
        tracker = self._tracker
        head = (now, *advice, valid_until, tracker.approach, tracker.height, tracker.distance)
        if standing is None:
            bound = 1.0 if unknown else None
            return LandingReport(
                *head, risk_upper=bound, go_around_risk_upper=bound, go_around_now_risk_upper=bound
            )
        risks = standing.risks
        return LandingReport(
            *head,
            assessed_at=risks.time,
            risk=risks.land.probability,
            risk_upper=risks.land.upper,
            go_around_risk=risks.go_around_later.probability,
            go_around_risk_upper=risks.go_around_later.upper,
            go_around_now_risk_upper=risks.go_around_now.upper,
            hazard=risks.land.hazard,
            cause=risks.land.cause,
            touchdown=risks.touchdown,
            committed=standing.committed,
            go_around_likely=standing.go_around_likely and advice.advisory is Advisory.CONTINUE,
            go_around_height=risks.reserve.last_height if risks.reserve else None,
            model_test=risks.model_test,
            terrain_known=risks.terrain_known,
        )
