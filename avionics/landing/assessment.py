"""The risks of landing and of going around, worked out in the order that the decision needs."""

import math
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache, partial

from scipy.special import ndtri

from avionics.landing.behaviour import Axis, Behaviour
from avionics.landing.corridor import Corridor
from avionics.landing.expectation import behaviour_of
from avionics.landing.option import go_around_option, landing_option
from avionics.landing.option_risk import OptionAssessment
from avionics.landing.retry import count_retry
from avionics.landing.risks import LandingRisks, ModelTest, Reserve, Touchdown
from avionics.landing.situation import ApproachSettings, Situation
from avionics.landing.start import StartDistribution
from avionics.landing.term import Work, in_turn
from avionics.navigation.belief import State

_LEVEL_VELOCITY = slice(State.VELOCITY_EAST, State.VELOCITY_UP)
_RETRY_FAILURES = 40  # that a fresh approach would show, were it as risky as this one


class LandingAssessment:
    """A job. `period` is ΔT: a go-around is ordered one period from now, or two."""

    def __init__(
        self,
        settings: ApproachSettings,
        situation: Situation,
        period: float,
        seed: tuple[int, ...],
        executor: Executor | None = None,
    ) -> None:
        self._behaviour = behaviour_of(settings, situation)
        self._situation = situation = replace(situation, behaviour=self._behaviour)
        self._landing, self._seed = settings.landing, seed
        self._minimum_speed = settings.autopilot.minimum_speed
        climb_out = Corridor(settings, situation, lands=False) if situation.relief else None
        options = (
            landing_option(settings, situation),
            go_around_option(settings, period, climb_out),
            go_around_option(settings, 2 * period, climb_out),
        )
        known = [option.corridor.is_known for option in options if option.corridor]
        self._terrain_known = all(known) if known else None
        start_of = cache(
            partial(StartDistribution, settings, situation)
        )  # many conditions share one
        self._land, self._now, self._later = (
            OptionAssessment(settings, situation, option, start_of, (*seed, index), executor)
            for index, option in enumerate(options)
        )
        self._touchdown: Touchdown | None = None
        self._reserve: Reserve | None = None
        self._retry: float | None = None
        self._count_retry = partial(count_retry, settings, situation, executor=executor)
        self._survey_of_now = self._now.survey()
        self._queue = [self._work()]

    @property
    def done(self) -> bool:
        return not self._queue

    def advance(self) -> None:
        if next(self._queue[0], StopIteration) is StopIteration:
            self._queue.pop(0)

    def weigh_going_around_now(self) -> None:
        """For when something besides the landing speaks against it."""
        if self._survey_of_now not in self._queue:
            self._queue.append(self._survey_of_now)

    def close(self) -> None:
        """Let go of unfinished work, which refers back to this job and so would outlive it."""
        self._queue.clear()

    def result(self) -> LandingRisks:
        belief = self._situation.belief
        return LandingRisks(
            self._situation.approach,
            belief.time,
            self._land.result(),
            self._now.result(),
            self._later.result(),
            thrust_lost=belief.air.thrust_loss_probability > 0.5,
            touchdown=self._touchdown,
            reserve=self._reserve,
            model_test=_model_test(self._behaviour),
            retry=self._retry,
            terrain_known=self._terrain_known,
        )

    def _work(self) -> Work:
        """While a go-around stays in hand, first figures will do. The last chance is counted."""
        self._preview()
        yield
        yield from in_turn(self._later.survey(), self._land.survey())
        land, now, later = self._land, self._now, self._later
        if self._reserve_holds and later.result().safe:
            return
        yield from self._survey_of_now
        if self._reserve_holds:  # then either option will do, so the likelier to pass goes first
            for option in sorted((later, land), key=lambda each: each.result().probability or 1):
                if not self._may_continue:
                    yield from option.count()
        elif not now.is_clearly_unsafe:
            yield from land.count()
        if land.result().safe or (self._reserve_holds and later.result().safe):
            return
        yield from self._weigh_going_around()

    def _weigh_going_around(self) -> Work:
        """Count it, and the approach that would follow it."""
        land, now = self._land, self._now
        risk, landing = land.result().probability or 0.0, self._landing
        most = landing.retry_margin * landing.threshold if land.countable else 0.0
        if land.counts_under_threshold and most >= landing.threshold:
            self._retry = 0.0  # even a retry with no risk at all would gain too little
        yield from now.count()
        if self._retry is None and (now.result().probability or 0.0) < risk < most:
            flights = _RETRY_FAILURES / max(risk, landing.threshold)
            for retry in self._count_retry(flights, (*self._seed, 3)):
                self._retry = retry
                yield

    @property
    def _may_continue(self) -> bool:
        return self._land.result().safe or self._later.result().safe

    @property
    def _reserve_holds(self) -> bool:
        return self._reserve is not None and self._reserve.holds

    def _preview(self) -> None:
        """A few flights of the likeliest condition: where they land, and how low they go around."""
        if not (self._land.terms and self._later.terms):
            return
        landing, later = self._land.terms[0], self._later.terms[0]
        landing.hazard, self._touchdown = landing.margin.preview(self._seed)
        uncorrected = self._later.margin_of(replace(later.condition, uncorrected=(Axis.HEIGHT,)))
        spares = []
        for margin, risk in (
            (later.margin, self._landing.threshold),
            (uncorrected, self._landing.material_risk),
        ):
            lowest = margin.clearance(self._seed)
            spares.append(lowest.mean + float(ndtri(risk)) * lowest.sigma)
        height = float(later.condition.hypothesis.mean[State.HEIGHT])
        spare = min(spares) if math.isfinite(sum(spares)) else 0.0
        self._reserve = Reserve(height, height - spare, self._time_in_hand(spare))

    def _time_in_hand(self, spare_height: float) -> float:
        """Until that height is lost on the glide path, or a speed that is decaying runs out."""
        situation, behaviour = self._situation, self._behaviour
        speed = math.hypot(*situation.belief.hypotheses[0].mean[_LEVEL_VELOCITY])
        time = spare_height / (situation.slope * max(speed, 1.0))
        departure = behaviour.departures[Axis.SPEED]
        decay = -departure.probability * departure.held.mean
        if decay > 0 and behaviour.airspeed is not None:
            time = min(time, (behaviour.airspeed.mean - self._minimum_speed) / decay)
        return time


def _model_test(behaviour: Behaviour) -> ModelTest:
    height, track, speed = (behaviour.departures[axis] for axis in Axis)
    return ModelTest(
        height.test_ratio,
        track.test_ratio,
        speed.test_ratio,
        1 - math.prod(1 - each.probability for each in (height, track, speed)),
        float(behaviour.vertical_wind.mean[1]),
        behaviour.turbulence.mean,
    )
