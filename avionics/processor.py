"""One step of the loop: timestamped inputs in, outputs out."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from avionics import navigation, traffic
from avionics.assessment import TICK, Assessment, ProcessorSettings, Snapshot
from avionics.checks.caveats import (
    landing_caveats,
    navigation_caveats,
    profile_caveats,
    traffic_caveats,
)
from avionics.checks.profile import ProfileCheck
from avionics.checks.telemetry import TelemetryWatch
from avionics.checks.validity import screen
from avionics.cycle import CUT_SHORT, LATE, Cycle
from avionics.decision import DecisionReport, LandingReport
from avionics.decision.decider import Decider
from avionics.decision.own_paths import CONTINUE, DecisionContext, Final
from avionics.ground import GroundReport
from avionics.ground.assessment import GroundSnapshot, ground_snapshot
from avionics.inputs import Input
from avionics.landing.approach import Stage
from avionics.landing.monitor import LandingMonitor
from avionics.navigation import NavigationReport, Navigator
from avionics.navigation.belief import OwnShip
from avionics.traffic import TrafficReport
from avionics.traffic.monitor import TrafficMonitor
from avionics.traffic.risk.threats import TrafficSnapshot
from avionics.traffic.tracking.own_ship import clearance, is_finite

__all__ = ["TICK", "Output", "Processor", "ProcessorSettings", "Step"]

Output = DecisionReport | GroundReport | LandingReport | NavigationReport | TrafficReport


@cache
def _warm_up() -> None:
    navigation.warm_up()
    traffic.warm_up()


class Step(NamedTuple):
    outputs: list[Output]
    snapshot: Snapshot | None  # for the assessor, whose answer goes to a later step


class Processor:
    """Turns each tick's inputs into reports. It never waits, and keeps no clock of its own."""

    def __init__(self, settings: ProcessorSettings, seed: int = 0) -> None:
        _warm_up()
        self._settings, self._seed = settings, seed
        self._counters: Counter[str] = Counter()
        self._telemetry = TelemetryWatch(settings.navigation.stale_after)
        self._profile_check = ProfileCheck(settings)
        self._navigator = Navigator(settings.navigation, settings.aircraft.engines)
        self._traffic = TrafficMonitor(settings.traffic, in_flight=False)
        self._landing = LandingMonitor(
            settings,
            self._navigator,
            settings.navigation.terrain.runway_radius,
            settings.decision.climb_out_height,
        )
        self._decider = Decider(settings, self._landing.tracker)
        self._cycle = Cycle(settings.period)
        self._reported_cycle = 0
        self._advice: LandingReport | None = None  # the last that was published

    def step(
        self, now: float, inputs: Sequence[Input], assessment: Assessment | None = None
    ) -> Step:
        """Call it every TICK, with the inputs that have arrived and any result that has."""
        inputs = screen(now, inputs, self._counters)
        self._telemetry.update(now, inputs)
        self._profile_check.hear(inputs)
        self._navigator.update(now, inputs)

        begins_cycle = self._cycle.is_due(now)
        reports_due = self._reported_cycle < self._cycle.number
        own = self._track(now, inputs) if inputs or begins_cycle or reports_due else None

        advice_due, outputs = self._decide(now, assessment) if assessment else (False, [])
        if reports_due:  # a tick after the snapshot, so that the assessor does not wait for them
            outputs += self._reports(now)

        snapshot = None
        if begins_cycle:
            snapshot = self._snapshot(now, own)
            advice_due |= not (snapshot and snapshot.landing) or self._owes_advice
            outputs += self._ground_gap(now, snapshot)
            self._cycle.begin(now, snapshot)

        if advice_due or self._advice_has_lapsed(now):
            outputs.insert(0, self._advise(now))
        return Step(outputs, snapshot)

    def counters(self) -> dict[str, int]:
        return {**self._counters, **self._navigator.counters(), **self._traffic.counters()}

    def _track(self, now: float, inputs: Sequence[Input]) -> OwnShip | None:
        """Bring the traffic and the approach up to date with the own ship."""
        own, lapse = self._navigator.own_ship(now), self._telemetry.lapse
        self._traffic.update(now, own, inputs)
        self._landing.update(now, inputs, own, coasting=bool(lapse and lapse.silence))
        return own

    def _snapshot(self, now: float, own: OwnShip | None) -> Snapshot | None:
        """None if there is nothing to assess."""
        if self._telemetry.lapse:
            return None
        if landing := self._landing.situation(now):
            self._profile_check.follow_final(landing)
        if own is None or not is_finite(own):
            return None
        contacts, people = self._traffic.snapshot(now), self._people_below(now, own)
        if not (landing or contacts or people):
            return None
        cycle = self._cycle.number + 1
        deadline = now + self._settings.period * self._settings.deadline_share
        context = self._context(own, contacts, on_final=landing is not None)
        return Snapshot(cycle, now, deadline, self._seed, landing, contacts, people, context)

    def _context(
        self, own: OwnShip, contacts: TrafficSnapshot | None, *, on_final: bool
    ) -> DecisionContext:
        tracker, final = self._landing.tracker, None
        runway, height = tracker.runway, tracker.height
        if on_final and runway is not None and height is not None:
            final = Final(runway.origin - own.position[:2], height, runway.course)
        velocity = contacts.velocity if contacts else own.velocity
        alternatives = self._traffic.alternatives() if contacts else ()
        return DecisionContext(
            velocity, float(own.position[2]), clearance(own), alternatives, final
        )

    def _people_below(self, now: float, own: OwnShip) -> GroundSnapshot | None:
        settings = self._settings.ground
        if settings.population is None or self._landing.on_ground or self._profile_check.foreign:
            return None
        return ground_snapshot(settings, now, own, self._navigator.air(own), {})

    def _decide(self, now: float, assessment: Assessment) -> tuple[bool, list[Output]]:
        """Whether the result gave a landing advisory, and the other reports that it gives."""
        if self._telemetry.lapse:
            return False, []
        snapshot = self._cycle.claim(assessment)
        if snapshot is None or snapshot.context is None:
            self._counters["assessments_late"] += 1
            return False, []
        if assessment.tracks is not None:
            self._traffic.accept(assessment.tracks)
        decided = self._decider.decide(now, snapshot.time, snapshot.context, assessment.options)
        self._cycle.shortfall = CUT_SHORT if snapshot.landing and not decided.has_advisory else LATE
        if decided.preferred is not None:
            self._traffic.prefer(decided.preferred)
        unfounded = snapshot.landing is not None and self._profile_check.foreign
        outputs: list[Output] = [decided.report] if decided.report and not unfounded else []
        if (people := assessment.options.ground) is not None:
            ahead = decided.report.choice if decided.report else CONTINUE
            outputs.append(GroundReport.of(self._settings.ground, now, people, ahead))
        return decided.has_advisory, outputs

    def _reports(self, now: float) -> list[Output]:
        self._reported_cycle, lapse = self._cycle.number, self._telemetry.lapse
        self._profile_check.follow_cruise(self._navigator.performance)
        return [
            traffic_caveats(self._decider.traffic(now, self._traffic.report(now)), lapse),
            navigation_caveats(self._navigator.report(now), lapse),
        ]

    def _ground_gap(self, now: float, snapshot: Snapshot | None) -> list[Output]:
        """With a population grid, a cycle that gives no ground risk says why."""
        if self._settings.ground.population is None:
            return []
        lapse, missed = self._telemetry.lapse, self._cycle.unanswered
        reason = lapse.words if lapse else self._profile_check.foreign
        if reason is None and not (snapshot and snapshot.ground):
            reason = (Stage.ON_GROUND if self._landing.on_ground else Stage.NO_POSITION).value
        elif reason is None and missed and missed.ground:
            reason = LATE
        return [GroundReport.unavailable(self._settings.ground, now, reason)] if reason else []

    @property
    def _owes_advice(self) -> bool:
        """Whether the cycle that is ending assessed a landing, and yet said nothing of it."""
        snapshot, advice = self._cycle.snapshot, self._advice
        return bool(snapshot and snapshot.landing and not (advice and advice.time > snapshot.time))

    def _advice_has_lapsed(self, now: float) -> bool:
        """Whether it has expired, or the wheels have touched since."""
        advice = self._advice
        landed = self._landing.on_ground and advice and advice.risk_upper is not None
        return bool(landed or (advice and now >= advice.valid_until))

    def _advise(self, now: float) -> LandingReport:
        lapse = self._telemetry.lapse
        obstacle = lapse.words if lapse else self._landing.obstacle or self._cycle.shortfall
        report = self._decider.landing(now, obstacle)
        report = landing_caveats(report, lapse, self._landing.tracker.unassessed.why)
        self._advice = profile_caveats(report, self._profile_check)
        return self._advice
