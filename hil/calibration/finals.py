"""Runs a flight through Minima's navigation, and keeps each final approach and what followed it."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from avionics.checks.validity import screen
from avionics.inputs import AirData, FlightPhase, FlightStatus, Input, LandingPlan
from avionics.landing.approach import ApproachTracker, Stage
from avionics.landing.runway import Runway, planned_runway
from avionics.landing.situation import Situation
from avionics.navigation import Navigator
from avionics.navigation.belief import Belief, OwnShip
from avionics.processor import TICK, ProcessorSettings

_SAMPLE_PERIOD = 0.1  # s
_BELIEF_PERIOD = 0.5  # s, whatever the profile's ΔT: a gate is never missed by much
_ROLL_OUT = 4.0  # s followed after the wheels seem to be down
_CLIMB_OUT = 20.0  # s followed after an approach ends in the air
_FRESH = 1.0  # s


class Sample(NamedTuple):
    """In the runway frame."""

    time: float
    along: float
    right: float
    height: float
    speed: float  # along the runway
    climb: float
    airspeed: float  # indicated; NaN if unknown


@dataclass(slots=True)
class Final:
    runway: Runway
    fix: tuple[float, float] | None  # the mission's final fix: its distance out, and its height
    samples: list[Sample] = field(default_factory=list)
    situations: list[Situation] = field(default_factory=list)
    down_since: float | None = None
    abandoned: float | None = None  # when the autopilot stopped landing, while in the air
    flaw: str | None = None  # why it does not show how the sound aircraft lands


def finals_of(
    settings: ProcessorSettings, ticks: Iterable[tuple[float, Sequence[Input]]]
) -> Iterator[Final]:
    follower = _Follower(settings)
    for now, inputs in ticks:
        if ended := follower.step(now, screen(now, inputs, Counter())):
            yield ended
    if follower.final:
        yield follower.final


class _Follower:
    """The processor's first two stages. Unlike it, this follows a flight past its approach."""

    def __init__(self, settings: ProcessorSettings) -> None:
        self.final: Final | None = None
        self._navigator = Navigator(settings.navigation, settings.aircraft.engines)
        self._tracker = ApproachTracker(settings)
        self._aim_offset = settings.autopilot.aim_offset
        self._plan: LandingPlan | None = None
        self._air_data: AirData | None = None
        self._status: FlightStatus | None = None
        self._last_landing = -math.inf  # when the autopilot last said that it was landing
        self._sampled = self._believed = -math.inf

    def step(self, now: float, inputs: Sequence[Input]) -> Final | None:
        """The final that has just been followed to its end, if one has."""
        self._note(inputs)
        self._navigator.update(now, inputs)
        own, approach = self._navigator.own_ship(now), self._tracker.approach
        self._tracker.update(now, inputs, own)
        begins = self._tracker.approach != approach
        if begins:
            self._navigator.begin_approach()
        if self.final and (begins or self._is_over(now, self.final)):
            ended, self.final = self.final, None
            return ended
        if own is not None and abs(now - self._sampled) > _SAMPLE_PERIOD - TICK / 2:
            self._sampled = now
            self._observe(now, own)
        return None

    def _note(self, inputs: Sequence[Input]) -> None:
        for item in inputs:
            if isinstance(item, AirData):
                self._air_data = item
            elif isinstance(item, LandingPlan):
                self._plan = item
            elif isinstance(item, FlightStatus):
                self._status = item
                if item.phase is FlightPhase.LANDING:
                    self._last_landing = item.time

    def _is_over(self, now: float, final: Final) -> bool:
        stage = self._tracker.stage
        if stage is Stage.NONE and final.abandoned is None:
            # The go-around was ordered between two status messages.
            announced = now - self._last_landing < 2 * _FRESH
            final.abandoned = (self._last_landing + now) / 2 if announced else now
        if stage is not Stage.ON_GROUND:
            final.down_since = None
        elif final.down_since is None:
            final.down_since = now
        if final.abandoned is not None:
            return now > final.abandoned + _CLIMB_OUT
        return final.down_since is not None and now > final.down_since + _ROLL_OUT

    def _observe(self, now: float, own: OwnShip) -> None:
        tracker = self._tracker
        runway = self.final.runway if self.final else tracker.runway
        if runway is None or (self.final is None and tracker.height is None):
            return
        if abs(now - self._believed) > _BELIEF_PERIOD - TICK / 2:
            self._believed = now
            belief = self._navigator.belief(now, runway.landing_point)
            if belief is not None and tracker.height is not None:
                tracker.correct_height(belief)
            if tracker.stage is Stage.FINAL:
                self.final = self.final or Final(runway, self._fix(own))
                self._keep(now, self.final, belief)
        if self.final and own.height is not None:
            self.final.samples.append(self._sample(now, own, runway, own.height))

    def _fix(self, own: OwnShip) -> tuple[float, float] | None:
        plan = self._plan
        if plan is None or planned_runway(plan, own.frame, self._aim_offset) is None:
            return None
        assert plan.final_fix is not None
        assert plan.landing_point is not None
        east, north, up = own.frame.position(plan.final_fix) - own.frame.position(
            plan.landing_point
        )
        return math.hypot(east, north), float(up)

    def _keep(self, now: float, final: Final, belief: Belief | None) -> None:
        if belief is None:
            if final.situations:
                final.flaw = final.flaw or self._navigator.unavailable(now)
            return
        likeliest = belief.hypotheses[0]
        if self._status and not self._status.automatic:
            final.flaw = final.flaw or "a pilot flew it"
        if belief.air.thrust_loss_probability > 0.5:
            final.flaw = final.flaw or "loss of thrust"
        final.flaw = final.flaw or likeliest.fault
        final.situations.append(self._tracker.situation(replace(belief, hypotheses=(likeliest,))))

    def _sample(self, now: float, own: OwnShip, runway: Runway, height: float) -> Sample:
        air = self._air_data
        airspeed = air.airspeed if air and now - air.time < _FRESH else None
        along, right = runway.offset(own.position)
        speed = float((runway.rotation @ own.velocity[:2])[0])
        climb = float(own.velocity[2])
        return Sample(now, along, right, height, speed, climb, airspeed or math.nan)
