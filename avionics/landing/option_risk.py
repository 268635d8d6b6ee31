"""The risk of one option: the sum of its failure conditions' terms."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from concurrent.futures import Executor

from avionics.landing.behaviour import Normal, lasting_onsets
from avionics.landing.conditions import Condition, conditions_of
from avionics.landing.expectation import behaviour_of
from avionics.landing.option import Option, OptionMargin
from avionics.landing.risks import OptionRisk
from avionics.landing.situation import ApproachSettings, Situation
from avionics.landing.start import StartDistribution
from avionics.landing.term import Term, Work, in_turn
from avionics.navigation.belief import Hypothesis

_LIKELIEST_SHARE = 0.6  # of the threshold; the other conditions share most of the rest
_OTHERS_SHARE = 0.3
_NEGLIGIBLE_SHARE = 0.1  # of the threshold or the risk, that may be charged without being flown
_COUNTABLE = 2e-4  # the least threshold that plain flights can show to be met
_WELL_KNOWN = 0.15  # relative error
_NEAR = 3.0  # thresholds
_CLEARLY_OVER = 3.0  # standard errors


class OptionAssessment:
    def __init__(
        self,
        settings: ApproachSettings,
        situation: Situation,
        option: Option,
        start_of: Callable[[Hypothesis], StartDistribution],
        seed: tuple[int, ...],
        executor: Executor | None,
    ) -> None:
        def margin_of(condition: Condition) -> OptionMargin:
            present = start_of(condition.hypothesis)
            return OptionMargin(settings, situation, option, condition, present=present)

        self.margin_of, self._corridor = margin_of, option.corridor
        self._landing = landing = settings.landing
        self.countable = (landing.condition_threshold or landing.threshold) >= _COUNTABLE
        behaviour = behaviour_of(settings, situation)
        flown = conditions_of(
            situation.belief,
            landing.failures,
            settings.aircraft.engines,
            option.duration,
            landing.cut_off,
            {axis: departure.probability for axis, departure in behaviour.departures.items()},
            behaviour.seen,
        )
        # By subtraction, so that whatever is not flown is charged, for whatever reason.
        self._cut_off = max(1 - math.fsum(c.probability for c in flown), 0.0)
        # A departure that is yet to begin has no model, so one that lasts is charged in full too.
        self._cut_off += lasting_onsets(landing.unmodelled_rate, option.critical_time)
        # One failure may be spread over several hypotheses, which then share its threshold.
        by_cause = _sum_by_cause((c, c.probability) for c in flown)
        self.terms = []
        for index, condition in enumerate(flown):
            share = _OTHERS_SHARE / (len(flown) - 1) if index else _LIKELIEST_SHARE
            part = condition.probability / by_cause[condition.cause]
            allowance = min(share * landing.threshold, part * (landing.condition_threshold or 1))
            self.terms.append(Term(margin_of, condition, allowance, (*seed, index), executor))

    def survey(self) -> Work:
        """Begin each term, likeliest first, until those left cannot matter; finish in turns."""
        landing, begun = self._landing, []
        enough = min(landing.threshold, landing.condition_threshold or 1)
        for index, term in enumerate(self.terms):
            left = sum(later.upper for later in self.terms[index:])
            known = sum(earlier.probability or 0 for earlier in self.terms[:index])
            if left <= _NEGLIGIBLE_SHARE * max(enough, known):
                break
            begun.append(term.survey(countable=self.countable))
            next(begun[-1])
            yield
        yield from in_turn(*begun)

    def count(self) -> Work:
        """Fly plain flights until they alone show the option safe, or show that they will not."""
        while self.countable and self.terms and not (self.is_clearly_unsafe or self._is_marginal):
            if self._counted_upper <= self._landing.threshold and self.result().safe:
                return
            term = max(self.terms, key=lambda t: t.counted_upper - (t.probability or 0))
            if not term.can_count:
                return
            term.count()
            yield

    @property
    def counts_under_threshold(self) -> bool:
        """Whether its estimate does, with all that is not flown, on enough plain flights."""
        risk, threshold = self.result().probability, self._landing.threshold
        enough = self._counted_upper <= _NEAR * threshold
        return enough and risk is not None and risk + self._cut_off < threshold

    @property
    def _counted_upper(self) -> float:
        return self._cut_off + sum(term.counted_upper for term in self.terms)

    @property
    def is_clearly_unsafe(self) -> bool:
        """Whether the failures seen put it over the threshold, beyond their sampling noise."""
        risk, noise = self._failures_seen()
        return risk - _CLEARLY_OVER * noise > self._landing.threshold

    @property
    def _is_marginal(self) -> bool:
        """Whether the risk is well known, and too near the threshold for a bound to fit between."""
        risk, noise = self._failures_seen()
        return risk > self._landing.threshold / 2 and noise < _WELL_KNOWN * risk

    def _failures_seen(self) -> Normal:
        seen = [(t.probability or 0, t.estimate.relative_error) for t in self.terms if t.estimate]
        seen = [(probability, error) for probability, error in seen if error < math.inf]
        seen.append((self._corridor.unknown_risk if self._corridor else 0.0, 0.0))
        return Normal(sum(p for p, _ in seen), math.hypot(*(p * error for p, error in seen)))

    def result(self) -> OptionRisk:
        landing = self._landing
        upper = min(self._cut_off + sum(term.upper for term in self.terms), 1.0)
        by_cause = _sum_by_cause((term.condition, term.upper) for term in self.terms)
        each_is_safe = max(by_cause.values(), default=0) <= (landing.condition_threshold or 1)
        # A condition that has not been flown counts in full, if that leaves the sum meaningful.
        waiting = sum(term.upper for term in self.terms if term.probability is None)
        known = sum(term.probability or 0 for term in self.terms)
        meaningful = waiting + self._cut_off <= max(known, landing.threshold)
        probability = min(known + waiting, upper) if meaningful else None
        named = [term for term in self.terms if term.hazard]
        safe = upper <= landing.threshold and each_is_safe
        # What keeps an option from being shown safe may be a wide bound, not a large estimate.
        by_estimate = safe or known > landing.threshold
        chief = max(
            named, key=lambda t: (t.probability or 0) if by_estimate else t.upper, default=None
        )
        risk = OptionRisk(
            probability,
            upper,
            safe,
            hazard=chief.hazard if chief else None,
            cause=chief.condition.cause if chief else None,
        )
        if self._corridor is None:
            return risk
        return self._corridor.account_for(risk, chief.condition if chief else None)


def _sum_by_cause(values: Iterable[tuple[Condition, float]]) -> dict[str, float]:
    sums: dict[str, float] = defaultdict(float)
    for condition, value in values:
        sums[condition.cause] += value
    return sums
