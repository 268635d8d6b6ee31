"""One step of the loop: timestamped inputs in, outputs out."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from avionics import navigation, traffic
from avionics.arrays import are_finite
from avionics.assessment import TICK, Assessment, ProcessorSettings, Snapshot
from avionics.caveats import landing_caveats, navigation_caveats, profile_caveats, traffic_caveats
from avionics.decision import DecisionReport, LandingReport
from avionics.decision.decider import Decider
from avionics.decision.outlook import CONTINUE, Final, Outlook
from avionics.ground import GroundReport
from avionics.ground.assessment import GroundSnapshot, ground_snapshot
from avionics.inputs import Input, RadarScan, standing
from avionics.landing.approach import ApproachTracker, Stage
from avionics.landing.observer.observer import Observer
from avionics.landing.situation import Situation
from avionics.levelling import Leveller, Room
from avionics.navigation import Belief, NavigationReport, Navigator
from avionics.navigation.belief import OwnShip
from avionics.profile_check import ProfileCheck
from avionics.screening import screen
from avionics.telemetry import TelemetryWatch
from avionics.traffic import TrafficReport
from avionics.traffic.avoidance import Offer
from avionics.traffic.monitor import TrafficMonitor
from avionics.traffic.own_ship import clearance, is_finite
from avionics.traffic.threats import TrafficSnapshot

__all__ = ["TICK", "Output", "Processor", "ProcessorSettings", "Step"]

Output = DecisionReport | GroundReport | LandingReport | NavigationReport | TrafficReport

_LATE, _CUT_SHORT = "the assessment is late", "the assessment was cut short"
# Since the last time, after which following takes what room is left, the first of it, or any.
_MAY_FOLLOW, _SHOULD_FOLLOW, _MUST_FOLLOW = 1.5 * TICK, 3.5 * TICK, 4.5 * TICK
_CHORES_WITHIN = 0.5  # s of a cycle's start, if it is longer
_TICKS_A_CHORE = 2  # with fewer left, chores no longer wait for room
_TRAFFIC_LEAD = 4.5 * TICK  # the traffic picture of a cycle may be taken this long before it
_SMALL, _LARGE, _WHOLE = 0.35, 0.8, 1.0  # shares of a tick's room


@cache
def _warm_up() -> None:
    navigation.warm_up()
    traffic.warm_up()


def _is_finite(belief: Belief) -> bool:
    return all(are_finite(h.mean, h.covariance) for h in belief.hypotheses)


class Step(NamedTuple):
    outputs: list[Output]
    snapshot: Snapshot | None  # for the assessor, whose answer goes to a later step


class _Chore(NamedTuple):
    do: Callable[[float], Output | None]
    cost: float


class Processor:
    """Step it every TICK. It never waits, and its outputs depend only on its arguments."""

    def __init__(self, settings: ProcessorSettings, seed: int = 0) -> None:
        _warm_up()
        self._settings = settings
        self._seed = seed
        self._navigator = Navigator(settings.navigation, settings.aircraft.engines)
        self._traffic = TrafficMonitor(settings.traffic, in_flight=False)
        self._tracker = ApproachTracker(settings)
        self._observer = Observer(settings)
        self._decider = Decider(settings, self._tracker)
        self._telemetry = TelemetryWatch(settings.navigation.stale_after)
        self._profile_check = ProfileCheck(settings)
        self._leveller = Leveller()
        self._counters: Counter[str] = Counter()
        self._cycle = 0
        self._next_cycle = self._chores_due = -math.inf
        self._awaited: Snapshot | None = None
        self._obstacle, self._cut_short = _LATE, False
        self._published: LandingReport | None = None
        self._landing_is_owed = False
        self._own: OwnShip | None = None
        self._offers: tuple[Offer, ...] = ()
        self._picture: TrafficSnapshot | None = None
        self._picture_taken = -math.inf
        self._chores: list[_Chore] = []
        self._unfollowed: list[Input] = []
        self._stepped = self._followed = -math.inf

    def step(
        self, now: float, inputs: Sequence[Input], assessment: Assessment | None = None
    ) -> Step:
        begins_cycle = now >= self._next_cycle - TICK / 2
        inputs = screen(now, inputs, self._counters)
        self._telemetry.update(now, inputs)
        self._profile_check.hear(inputs)
        assessment = None if self._telemetry.lapse else assessment
        room, self._stepped = Room(len(inputs), now - self._stepped), now
        if begins_cycle or assessment is not None:
            room.take(_WHOLE, regardless=True)
        self._take_inputs(now, inputs, room)
        decided, outputs = self._take_assessment(now, assessment) if assessment else (False, [])
        outputs += self._do_chores(now, room, all_left=begins_cycle)
        if now - self._followed > _MAY_FOLLOW and room.take(_SMALL):
            self._follow(now)
        if begins_cycle:
            return self._begin_cycle(now, outputs, decided=decided or self._landing_is_owed)
        return Step([*self._landing(now, due=decided), *outputs], None)

    def counters(self) -> dict[str, int]:
        return {**self._counters, **self._navigator.counters(), **self._traffic.counters()}

    def _take_inputs(self, now: float, inputs: Sequence[Input], room: Room) -> None:
        waited = abs(now - self._followed)
        follows = waited > _SHOULD_FOLLOW and room.take(_SMALL, regardless=waited > _MUST_FOLLOW)
        due = self._leveller.due(inputs, room)
        self._navigator.update(now, due)
        self._unfollowed += due
        if follows or RadarScan in map(type, due):
            self._follow(now)

    def _begin_cycle(self, now: float, outputs: list[Output], *, decided: bool) -> Step:
        period = self._settings.period
        on_grid = self._next_cycle + period
        self._next_cycle = on_grid if on_grid > now + period / 2 else now + period
        self._cycle += 1
        self._chores_due = min(self._next_cycle, now + _CHORES_WITHIN)
        self._chores = [
            _Chore(self._follow, _SMALL),
            *[_Chore(self._traffic.prepare, _LARGE)] * 3,
            _Chore(self._report_traffic, _LARGE),
            _Chore(self._report_navigation, _LARGE),
            _Chore(self._gather_offers, _SMALL),
        ]
        snapshot = self._snapshot(now)
        missed, self._awaited = self._awaited, snapshot
        assessing = snapshot is not None and snapshot.landing is not None
        outputs += self._ground_gap(now, missed, snapshot)
        outputs += self._landing(now, due=decided or not assessing)
        self._landing_is_owed = assessing
        return Step(outputs, snapshot)

    def _follow(self, now: float) -> None:
        """Bring the traffic and the approach up to date with the own ship."""
        if now == self._followed and not self._unfollowed:
            return
        inputs, self._unfollowed, self._followed = self._unfollowed, [], now
        own = self._own = self._navigator.own_ship(now)
        self._traffic.update(now, own, inputs)
        if (lapse := self._telemetry.lapse) and lapse.silence:
            self._unfollowed += standing(inputs)
            return  # or the coasting estimate would seem to land
        approach = self._tracker.approach
        self._tracker.update(now, inputs, own)
        if self._tracker.approach != approach:
            self._navigator.begin_approach()

    def _do_chores(self, now: float, room: Room, *, all_left: bool) -> list[Output]:
        """A cycle's reports follow it in parts, on ticks that have room."""
        left, chores, outputs = self._next_cycle - now, self._chores, []
        pressed = self._chores_due - now < len(chores) * _TICKS_A_CHORE * TICK
        while chores and room.take(chores[0].cost, regardless=pressed or all_left):
            pressed = False
            if report := chores.pop(0).do(now):
                outputs.append(report)
        if not chores and left < _TRAFFIC_LEAD and not self._has_picture(now) and room.take(_LARGE):
            self._follow(now)
            self._take_picture(now)
        return outputs

    def _take_picture(self, now: float) -> None:
        self._picture, self._picture_taken = self._traffic.snapshot(now), now

    def _has_picture(self, now: float) -> bool:
        return 0 <= now - self._picture_taken <= _TRAFFIC_LEAD

    def _report_traffic(self, now: float) -> TrafficReport:
        report = self._decider.traffic(now, self._traffic.report(now))
        return traffic_caveats(report, self._telemetry.lapse)

    def _report_navigation(self, now: float) -> NavigationReport:
        self._profile_check.follow_cruise(self._navigator.performance)
        return navigation_caveats(self._navigator.report(now), self._telemetry.lapse)

    def _gather_offers(self, now: float) -> None:
        self._offers = self._traffic.offers()

    def _take_assessment(self, now: float, assessment: Assessment) -> tuple[bool, list[Output]]:
        """Whether it gave a landing advisory, and the other reports. It counts for one cycle."""
        snapshot = self._awaited
        if snapshot is None or snapshot.outlook is None or assessment.cycle != snapshot.cycle:
            self._counters["assessments_late"] += 1
            return False, []
        self._awaited = None
        if assessment.tracks is not None:
            self._traffic.accept(assessment.tracks)
        decided = self._decider.decide(now, snapshot.time, snapshot.outlook, assessment.options)
        self._cut_short = snapshot.landing is not None and not decided.has_advisory
        if decided.preferred is not None:
            self._traffic.prefer(decided.preferred)
        unfounded = snapshot.landing is not None and self._profile_check.foreign
        outputs: list[Output] = [decided.report] if decided.report and not unfounded else []
        if (people := assessment.options.ground) is not None:
            ahead = decided.report.choice if decided.report else CONTINUE
            outputs.append(GroundReport.of(self._settings.ground, now, people, ahead))
        return decided.has_advisory, outputs

    def _snapshot(self, now: float) -> Snapshot | None:
        if self._telemetry.lapse:
            return None
        if not self._has_picture(now):
            self._take_picture(now)
        own, landing, picture = self._own, self._situation(now), self._picture
        if own is None or not is_finite(own):
            return None
        people = self._people_below(now, own)
        if not (landing or picture or people):
            return None
        deadline = now + self._settings.period * self._settings.deadline_share
        outlook = self._outlook(own, picture, on_final=landing is not None)
        return Snapshot(self._cycle, now, deadline, self._seed, landing, picture, people, outlook)

    def _outlook(self, own: OwnShip, picture: TrafficSnapshot | None, *, on_final: bool) -> Outlook:
        runway, height, final = self._tracker.runway, self._tracker.height, None
        if on_final and runway is not None and height is not None:
            final = Final(runway.origin - own.position[:2], height, runway.course)
        velocity, offers = (picture.velocity, self._offers) if picture else (own.velocity, ())
        return Outlook(velocity, float(own.position[2]), clearance(own), offers, final)

    def _people_below(self, now: float, own: OwnShip) -> GroundSnapshot | None:
        settings = self._settings.ground
        landed = self._tracker.stage is Stage.ON_GROUND
        if settings.population is None or landed or self._profile_check.foreign:
            return None
        return ground_snapshot(settings, now, own, self._navigator.air(own), {})

    def _ground_gap(
        self, now: float, missed: Snapshot | None, new: Snapshot | None
    ) -> list[Output]:
        """With a population grid, a cycle that gives no ground risk says why."""
        if self._settings.ground.population is None:
            return []
        if self._telemetry.lapse:
            reason = self._telemetry.lapse.words
        elif foreign := self._profile_check.foreign:
            reason = foreign
        elif new is None or new.ground is None:
            landed = self._tracker.stage is Stage.ON_GROUND
            reason = (Stage.ON_GROUND if landed else Stage.NO_POSITION).value
        elif missed is not None and missed.ground is not None:
            reason = _LATE
        else:
            return []
        return [GroundReport.unavailable(self._settings.ground, now, reason)]

    def _situation(self, now: float) -> Situation | None:
        tracker = self._tracker
        self._obstacle = tracker.stage.value
        if tracker.runway is None or tracker.height is None:
            return None
        relief = tracker.relief(self._settings.navigation.terrain.runway_radius)
        belief = self._navigator.belief(now, tracker.runway.landing_point, relief)
        if belief is None or not _is_finite(belief):
            self._obstacle = self._navigator.unavailable(now) or "no navigation estimate"
            return None
        tracker.correct_height(belief)
        if tracker.stage is not Stage.FINAL:
            return None
        self._obstacle = _CUT_SHORT if self._cut_short and self._awaited is None else _LATE
        top = self._settings.decision.climb_out_height
        situation = replace(tracker.situation(belief), relief=relief, climb_out_height=top)
        self._profile_check.follow_final(situation)
        return self._observer.observe(situation)

    def _landing(self, now: float, *, due: bool) -> list[Output]:
        """A report when one is due, and at once when the last has expired or the wheels touch."""
        last = self._published
        landed = self._tracker.stage is Stage.ON_GROUND and last and last.risk_upper is not None
        if not (due or landed or (last and now >= last.valid_until)):
            return []
        self._landing_is_owed = False
        lapse = self._telemetry.lapse
        report = self._decider.landing(now, lapse.words if lapse else self._obstacle)
        report = landing_caveats(report, lapse, self._tracker.unassessed.why)
        self._published = profile_caveats(report, self._profile_check)
        return [self._published]
