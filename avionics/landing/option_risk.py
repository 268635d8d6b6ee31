"""The risk of one option: a rare-event estimate for each failure condition, and their sum."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from functools import cached_property, partial

import numpy as np

from avionics.landing.conditions import Condition, conditions_of
from avionics.landing.option import Option, OptionMargin
from avionics.landing.present import Present
from avionics.landing.risks import OptionRisk, Touchdown
from avionics.landing.situation import ApproachSettings, Situation
from avionics.navigation.belief import Hypothesis
from avionics.rare import Estimate, Estimation

_LIKELIEST_SHARE = 0.6  # of the threshold; the other conditions share most of the rest
_OTHERS_SHARE = 0.3
_RELATIVE_ERROR = 0.1
_FEWEST_CALLS, _MOST_CALLS = 4096, 32_000
_MOST_NUMBERS = 25_000_000  # random ones, for one condition
_COUNTABLE = 1e-3  # a threshold that plain counting can meet within the budget
# Up to this many inputs, all are searched: slow modes miss the sharp gusts that matter low down.
_FULL_SEARCH = 700
_GLANCE = 128  # flights for a condition that would be acceptable even if it always ended badly


class Term:
    """One condition's part of the risk, as a job. Until it has run, it counts in full."""

    def __init__(
        self,
        margin_of: Callable[[Condition], OptionMargin],
        condition: Condition,
        allowance: float,
        seed: tuple[int, ...],
        executor: Executor | None,
    ) -> None:
        self.condition = condition
        self.upper = condition.probability
        self.probability: float | None = None
        self.hazard: str | None = None
        self.estimate: Estimate | None = None
        self.done = False
        self._margin_of = margin_of
        self._threshold = allowance / condition.probability
        self._seed = seed
        self._executor = executor

    def advance(self) -> None:
        self.estimate, self.done = next(self._estimates)
        self.upper = self.condition.probability * self.estimate.upper
        self.probability = self.condition.probability * self.estimate.probability
        if self.estimate.nan_calls > self.estimate.calls / 2:
            self.hazard = "flight that cannot be predicted"
        elif any(self.estimate.shares):
            self.hazard = self._margin.hazards[int(np.argmax(self.estimate.shares))]

    def preview(self) -> Touchdown:
        """Where it lands. This also names a hazard, for as long as no flight has met one."""
        nearest, touchdown = self._margin.preview(self._seed)
        self.hazard = self.hazard or nearest
        return touchdown

    @cached_property
    def _margin(self) -> OptionMargin:
        return self._margin_of(self.condition)

    @property
    def _budget(self) -> int:
        """Far out, flights are long, and the go-around decides."""
        return min(_MOST_CALLS, max(_MOST_NUMBERS // self._margin.dim, _FEWEST_CALLS))

    @cached_property
    def _estimates(self) -> Iterator[tuple[Estimate, bool]]:
        """Each batch's estimate, and whether it is the last."""
        # The generator must not hold this term: that cycle would keep an unfinished job's arrays.
        job = partial(
            Estimation,
            self._margin,
            self._margin.dim,
            seed=(*self._seed, 0),
            relative_error=_RELATIVE_ERROR,
            convex=not self.condition.future,  # a harmful onset time can be a narrow window
            dtype=np.float32,
            executor=self._executor,
        )
        if self._threshold >= 1:
            return _batches(job(method="mc", max_calls=_GLANCE))
        if self.condition.future and self._threshold > _COUNTABLE:
            return _batches(job(method="mc", max_calls=self._budget, threshold=self._threshold))
        if self._margin.dim > _FULL_SEARCH:
            job = partial(job, basis=self._margin.search_basis())
        return _refined(job, self._budget, self._threshold, (*self._seed, 1))


def _refined(
    job: partial[Estimation], budget: int, threshold: float, second_seed: tuple[int, ...]
) -> Iterator[tuple[Estimate, bool]]:
    """A term that decides against its option is worth knowing well, not only bounding."""
    for first, done in _batches(job(max_calls=budget, threshold=threshold)):
        rough = first.upper > threshold and first.relative_error > 2 * _RELATIVE_ERROR
        yield first, done and not (rough and first.calls < budget / 2)
    again = job(seed=second_seed, max_calls=budget - first.calls, start=first.points)
    for second, done in _batches(again):
        # A second run that finds more than the first allowed has found another failure region.
        better = second.relative_error < first.relative_error or second.probability > first.upper
        yield second if better else first, done


def _batches(job: Estimation) -> Iterator[tuple[Estimate, bool]]:
    while not job.done:
        job.advance()
        yield job.result(), job.done


def _sum_by_cause(values: Iterable[tuple[Condition, float]]) -> dict[str, float]:
    sums: dict[str, float] = defaultdict(float)
    for condition, value in values:
        sums[condition.cause] += value
    return sums


class OptionAssessment:
    def __init__(
        self,
        settings: ApproachSettings,
        situation: Situation,
        option: Option,
        present_of: Callable[[Hypothesis], Present],
        seed: tuple[int, ...],
        executor: Executor | None,
    ) -> None:
        def margin_of(condition: Condition) -> OptionMargin:
            present = present_of(condition.hypothesis)
            return OptionMargin(settings, situation, option, condition, present=present)

        self._landing = landing = settings.landing
        belief, engines = situation.belief, settings.aircraft.engines
        flown = conditions_of(belief, landing.failures, engines, option.duration, landing.cut_off)
        # By subtraction, so that whatever is not flown is charged, for whatever reason.
        self._cut_off = max(1 - math.fsum(c.probability for c in flown), 0.0)
        # One failure may be spread over several hypotheses, which then share its threshold.
        by_cause = _sum_by_cause((c, c.probability) for c in flown)
        self.terms = []
        for index, condition in enumerate(flown):
            share = _OTHERS_SHARE / (len(flown) - 1) if index else _LIKELIEST_SHARE
            part = condition.probability / by_cause[condition.cause]
            allowance = min(share * landing.threshold, part * (landing.condition_threshold or 1))
            self.terms.append(Term(margin_of, condition, allowance, (*seed, index), executor))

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
        chief = max(named, key=lambda t: (t.probability or 0) if safe else t.upper, default=None)
        return OptionRisk(
            probability,
            upper,
            safe,
            hazard=chief.hazard if chief else None,
            cause=chief.condition.cause if chief else None,
        )
