"""The risks of landing and of going around, worked out in the order that the decision needs."""

from concurrent.futures import Executor
from functools import cache, partial
from itertools import zip_longest

from avionics.landing.option import go_around_option, landing_option
from avionics.landing.option_risk import OptionAssessment, Term
from avionics.landing.present import Present
from avionics.landing.risks import LandingRisks, Touchdown
from avionics.landing.situation import ApproachSettings, Situation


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
        options = (
            landing_option(settings, situation),
            go_around_option(settings, period),
            go_around_option(settings, 2 * period),
        )
        self._situation = situation
        present_of = cache(partial(Present, settings, situation))  # many conditions share one
        self._land, self._now, self._later = (
            OptionAssessment(settings, situation, option, present_of, (*seed, index), executor)
            for index, option in enumerate(options)
        )
        # The later go-around is the cheapest, and alone it allows the approach to go on.
        pairs = zip_longest(self._later.terms, self._land.terms)
        self._queue: list[Term] = [term for pair in pairs for term in pair if term]
        self._reserve = list(self._now.terms)
        self._touchdown: Touchdown | None = None

    @property
    def done(self) -> bool:
        return not self._queue

    def advance(self) -> None:
        term = self._queue.pop(0)
        term.advance()
        if self._touchdown is None and [term] == self._land.terms[:1]:
            self._touchdown = term.preview()
        if not term.done:
            self._queue.append(term)
        begun = self._reserve and all(term.estimate for term in self._queue)
        if begun and not self._can_continue():
            self._queue[:0], self._reserve = self._reserve, []

    def weigh_going_around_now(self) -> None:
        """For when something besides the landing speaks against it."""
        self._queue, self._reserve = self._queue + self._reserve, []

    def _can_continue(self) -> bool:
        return self._land.result().safe or self._later.result().safe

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
        )
