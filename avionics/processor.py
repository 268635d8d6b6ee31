"""One step of the loop: timestamped inputs in, outputs out."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from avionics import navigation, traffic
from avionics.assessment import TICK, Assessment, ProcessorSettings, Snapshot
from avionics.decision.advisor import LandingAdvisor, LandingReport
from avionics.inputs import Input
from avionics.landing.approach import ApproachTracker, Stage
from avionics.landing.situation import Situation
from avionics.navigation import Belief, NavigationReport, Navigator
from avionics.screening import screen
from avionics.traffic import TrafficMonitor, TrafficReport

__all__ = ["TICK", "Output", "Processor", "ProcessorSettings", "Step"]

Output = LandingReport | NavigationReport | TrafficReport

_LATE = "the assessment is late"


@cache
def _warm_up() -> None:
    navigation.warm_up()
    traffic.warm_up()


def _is_finite(belief: Belief) -> bool:
    return all(math.isfinite(h.mean.sum() + h.covariance.sum()) for h in belief.hypotheses)


class Step(NamedTuple):
    outputs: list[Output]
    snapshot: Snapshot | None  # for the assessor, whose answer goes to a later step


class Processor:
    """Step it every TICK. It never waits, and its outputs depend only on its arguments."""

    def __init__(self, settings: ProcessorSettings, seed: int = 0) -> None:
        _warm_up()
        self._settings = settings
        self._seed = seed
        self._navigator = Navigator(settings.navigation)
        self._traffic = TrafficMonitor(settings.traffic)
        self._tracker = ApproachTracker(settings)
        self._advisor = LandingAdvisor(self._tracker, settings.period, settings.landing.lost_risk)
        self._counters: Counter[str] = Counter()
        self._cycle = 0
        self._next_cycle = -math.inf
        self._awaited: Snapshot | None = None
        self._obstacle = _LATE
        self._published: LandingReport | None = None
        self._landing_is_owed = False
        self._reports_owed: list[Callable[[float], Output | None]] = []

    def step(
        self, now: float, inputs: Sequence[Input], assessment: Assessment | None = None
    ) -> Step:
        self._take_inputs(now, screen(now, inputs, self._counters))
        decided = assessment is not None and self._take_assessment(assessment)
        if now < self._next_cycle - TICK / 2:
            outputs = self._landing(now, due=decided)
            if self._reports_owed and not decided and (report := self._reports_owed.pop(0)(now)):
                outputs.append(report)
            return Step(outputs, None)

        # Reports follow on the next ticks, in parts, so that no tick has all of a cycle's work.
        outputs = [report for part in self._reports_owed if (report := part(now))]
        preparations = [self._traffic.prepare] * 3
        self._reports_owed = [*preparations, self._traffic.report, self._navigator.report]
        decided = decided or self._landing_is_owed
        snapshot = self._begin_cycle(now)
        assessing = snapshot is not None and snapshot.landing is not None
        outputs += self._landing(now, due=decided or not assessing)
        self._landing_is_owed = assessing
        return Step(outputs, snapshot)

    def counters(self) -> dict[str, int]:
        return {**self._counters, **self._navigator.counters(), **self._traffic.counters()}

    def _take_inputs(self, now: float, inputs: Sequence[Input]) -> None:
        self._navigator.update(now, inputs)
        own = self._navigator.own_ship(now)
        self._traffic.update(now, own, inputs)
        approach = self._tracker.approach
        self._tracker.update(now, inputs, own)
        if self._tracker.approach != approach:
            self._navigator.begin_approach()

    def _take_assessment(self, assessment: Assessment) -> bool:
        """Whether it gave a landing decision. It counts until the next snapshot replaces it."""
        if self._awaited is None or assessment.cycle != self._awaited.cycle:
            self._counters["assessments_late"] += 1
            return False
        self._awaited = None
        if assessment.traffic is not None:
            self._traffic.accept(assessment.traffic)
        return assessment.landing is not None and self._advisor.accept(assessment.landing)

    def _begin_cycle(self, now: float) -> Snapshot | None:
        period = self._settings.period
        on_grid = self._next_cycle + period
        self._next_cycle = on_grid if on_grid > now + period / 2 else now + period
        self._cycle += 1
        landing, traffic = self._situation(now), self._traffic.snapshot(now)
        self._awaited = None
        if landing is not None or traffic is not None:
            deadline = now + period * self._settings.deadline_share
            self._awaited = Snapshot(self._cycle, now, deadline, self._seed, landing, traffic)
        return self._awaited

    def _situation(self, now: float) -> Situation | None:
        tracker = self._tracker
        self._obstacle = tracker.stage.value
        if tracker.runway is None or tracker.height is None:
            return None
        belief = self._navigator.belief(now, tracker.runway.landing_point)
        if belief is None or not _is_finite(belief):
            self._obstacle = self._navigator.unavailable(now) or "no navigation estimate"
            return None
        tracker.correct_height(belief)
        if tracker.stage is not Stage.FINAL:
            return None
        self._obstacle = _LATE
        return tracker.situation(belief)

    def _landing(self, now: float, *, due: bool) -> list[Output]:
        """A report when one is due, and at once when the last has expired or the wheels touch."""
        last = self._published
        landed = self._tracker.stage is Stage.ON_GROUND and last and last.risk_upper is not None
        if not (due or landed or (last and now >= last.valid_until)):
            return []
        self._landing_is_owed = False
        self._published = self._advisor.report(now, self._obstacle)
        return [self._published]
