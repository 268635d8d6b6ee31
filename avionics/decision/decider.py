"""Each assessment's risks, turned into the landing advisory and the joint decision."""

import math
from dataclasses import replace
from typing import NamedTuple

from avionics.decision.advisor import LandingAdvisor, LandingReport, Standing
from avionics.decision.advisory import advise
from avionics.decision.choice import Action, Option, choose
from avionics.decision.options import (
    Risks,
    cannot_climb,
    go_around_in_hand,
    go_around_is_blocked,
    has_room_to_go_around,
    meets_traffic,
    options_of,
    without_needless_manoeuvres,
)
from avionics.decision.own_paths import GO_AROUND, DecisionContext
from avionics.decision.report import DecisionReport, decision_report
from avionics.decision.settings import JointSettings
from avionics.decision.waiting import go_around_likely_at, is_hopeless
from avionics.landing.approach import ApproachTracker, Stage
from avionics.traffic import Manoeuvre, TrafficReport
from avionics.traffic.guidance.adviser import Alternative, opposed, too_low_to_turn, turns

_NO_APPROACH = (Stage.NONE, Stage.DISTANT)


class Decided(NamedTuple):
    has_advisory: bool
    report: DecisionReport | None  # None with nothing to choose between, or too little known
    preferred: Alternative | None  # the best manoeuvre, should one be called for


class Decider:
    def __init__(self, settings: JointSettings, tracker: ApproachTracker) -> None:
        self._settings, self._tracker = settings, tracker
        self._advisor = LandingAdvisor(tracker, settings.period)
        self._on_final: DecisionReport | None = None
        self._manoeuvre_stands = -math.inf  # until when, on final
        self._hopeless_since: dict[int, float] = {}  # by approach

    def decide(
        self, now: float, assessed_at: float, context: DecisionContext, risks: Risks
    ) -> Decided:
        if self._tracker.stage is Stage.ON_GROUND:
            return Decided(False, None, None)
        options = options_of(self._settings, context, risks, self._hopeless_for(risks))
        best_alternative = choose([o for o in options if o.action is Action.MANOEUVRE])
        alternatives = {alternative.words: alternative for alternative in context.alternatives}
        preferred = alternatives[best_alternative.option.name] if best_alternative else None
        if risks.landing is not None:
            if not self._advise(options, risks):
                return Decided(False, None, preferred)
            if self._advisor.given_up and not options[1].barred:
                options[0] = replace(options[0], objection="the approach is given up", barred=True)
            else:
                options = without_needless_manoeuvres(self._settings, context, options)
            options = self._steadied(now, options)
        elif self._tracker.stage not in _NO_APPROACH and not context.advised:
            return Decided(False, None, preferred)  # to continue would be to land unassessed
        report = None
        if len(options) > 1 and (choice := choose(options)):
            times = (now, assessed_at + 2 * self._settings.period)
            report = decision_report(times, choice, options, context, risks)
        self._on_final = report if risks.landing else None
        return Decided(risks.landing is not None, report, preferred)

    def landing(self, now: float, obstacle: str) -> LandingReport:
        """`obstacle` says why there is no fresh assessment, should there be none."""
        report, decision = self._advisor.report(now, obstacle), self._standing(now)
        if decision is None or decision.action is not Action.MANOEUVRE or report.risk_upper is None:
            return report
        return replace(report, reason=f"{report.reason}; for traffic, {decision.choice}")

    def traffic(self, now: float, report: TrafficReport) -> TrafficReport:
        """Guidance knows nothing of the landing, so on final its advice must have been chosen."""
        if self._tracker.stage is Stage.ON_GROUND:
            return replace(report, guidance=None)
        guidance = report.guidance
        if guidance is None or guidance.manoeuvre is None or self._allows(now, guidance.manoeuvre):
            return report
        withheld = replace(guidance, manoeuvre=None, recovery=False, advice=None)
        return replace(report, guidance=withheld)

    def _steadied(self, now: float, options: list[Option]) -> list[Option]:
        """A manoeuvre chosen on final stands for as long as an alert would, while it is safe."""
        choice, before = choose(options), self._standing(now)
        action = choice.option.action if choice else None
        if action is Action.MANOEUVRE and (before is None or before.action is not action):
            self._manoeuvre_stands = now + self._settings.traffic.hysteresis.persistence
        still_safe = any(option.objection is None for option in options[2:])
        if action is not Action.CONTINUE or now >= self._manoeuvre_stands or not still_safe:
            return options
        why = "a manoeuvre has just been advised"
        return [*(replace(o, objection=o.objection or why) for o in options[:2]), *options[2:]]

    def _hopeless_for(self, risks: Risks) -> float:
        """How long, by the next cycle, the approach will have had no fair chance."""
        landing = risks.landing
        if landing is None:
            return 0.0
        if is_hopeless(self._settings.landing, landing):
            since = self._hopeless_since.get(landing.approach, landing.time)
            self._hopeless_since = {landing.approach: since}
            return landing.time + self._settings.period - since
        if landing.land.probability is not None:  # an unknown risk changes nothing
            self._hopeless_since = {}
        return 0.0

    def _allows(self, now: float, advised: Manoeuvre) -> bool:
        decision, on_final = self._standing(now), self._tracker.stage is Stage.FINAL
        if on_final and turns(advised) and too_low_to_turn(self._tracker.height, 0.0):
            return False
        if decision is None:
            return not on_final or advised.climb_rate >= 0
        chosen = next(o.manoeuvre for o in decision.options if o.name == decision.choice)
        return chosen is not None and advised.climb_rate >= 0 and not opposed(chosen, advised)

    def _standing(self, now: float) -> DecisionReport | None:
        return self._on_final if self._on_final and now < self._on_final.valid_until else None

    def _advise(self, options: list[Option], risks: Risks) -> bool:
        assert risks.landing is not None
        likely_at = go_around_likely_at(self._settings.landing, risks.landing)
        advice = advise(options, risks.landing.land, likely_at)
        if advice is None:
            self._advisor.heed(risks.landing, blocked=go_around_is_blocked(self._settings, risks))
            return False
        in_hand = go_around_in_hand(self._settings, risks)
        go_around = options[1]
        committed = go_around.barred or None not in (go_around.objection, go_around.accident)
        likely = likely_at is not None and options[0].objection is None
        room = has_room_to_go_around(self._settings, risks)
        return self._advisor.accept(
            Standing(risks.landing, advice, in_hand, cannot_climb(risks), committed, likely, room),
            unlatch=meets_traffic(self._settings, risks, GO_AROUND),
        )
