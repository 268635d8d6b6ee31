"""One failure condition's part of an option's risk, and the ways of estimating it."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from functools import cached_property, partial
from typing import Any

import numpy as np

from avionics.flight.lanes import LANES
from avionics.landing.conditions import Condition
from avionics.landing.option import OptionMargin
from avionics.rare import Estimate, Estimation
from avionics.rare.model import BATCH_ROWS

Work = Iterator[None]  # a computation that pauses after each batch

_MOST_COUNTED = 250_000  # flights
_FULL_COUNT = 60  # over its threshold: the flights that can show a third of it to be under
_RELATIVE_ERROR = 0.1
_FEWEST_CALLS, _MOST_CALLS = 4096, 64_000  # for importance sampling
_MOST_NUMBERS = 18_000_000  # random ones, for the same
_SURVEY_NUMBERS, _BATCH_NUMBERS = 1_500_000, 2_500_000  # for a first figure; between pauses
_CLEAR_COUNT = 25  # over a bound: the flights that show it, if none fails
# Budgets for a bound from inflated flights, of which the engine gives them this share.
_FIRST_SCREEN, _SECOND_SCREEN, _INFLATED_SHARE = 256, 7680, 0.4
_FAR_UNDER = 0.1
_EASILY_COUNTED = 1e-3
# Up to this many inputs, all are searched: slow modes miss the sharp gusts that matter low down.
_FULL_SEARCH = 700
_PILOT_SUFFICES = 0.2  # the conditional threshold that a pilot sample can meet
_PILOT = 128  # flights for a condition whose part is small, however it ends


def in_turn(*works: Work) -> Work:
    """A batch of each, round and round, until all are done."""
    waiting = list(works)
    while waiting:
        work = waiting.pop(0)
        if next(work, StopIteration) is not StopIteration:
            waiting.append(work)
            yield


class Term:
    """Until it has been flown, it counts in full. `allowance` is its share of the threshold."""

    def __init__(
        self,
        margin_of: Callable[[Condition], OptionMargin],
        condition: Condition,
        allowance: float,
        seed: tuple[int, ...],
        executor: Executor | None,
    ) -> None:
        self.condition = condition
        self.estimate: Estimate | None = None
        self.hazard: str | None = None
        self._counted: Estimate | None = None
        self._margin_of = margin_of
        self._threshold = allowance / condition.probability
        self._seed = seed
        self._executor = executor

    @property
    def probability(self) -> float | None:
        return self.condition.probability * self.estimate.probability if self.estimate else None

    @property
    def upper(self) -> float:
        return self.condition.probability * (self.estimate.upper if self.estimate else 1.0)

    @property
    def counted_upper(self) -> float:
        """The bound that assumes nothing."""
        return self.condition.probability * (self._counted.upper if self._counted else 1.0)

    @property
    def can_count(self) -> bool:
        return not self._count.done

    @cached_property
    def margin(self) -> OptionMargin:
        return self._margin_of(self.condition)

    def survey(self, *, countable: bool) -> Work:
        """A first estimate. Where the threshold is not `countable`, it is also the last."""
        if self._threshold >= (_PILOT_SUFFICES if countable else 1):
            self._accept_count(self._whole(method="mc", max_calls=_PILOT))
            yield
        elif countable:
            yield from self._screen_or_count()
        elif not self.condition.is_linear and self._threshold > _EASILY_COUNTED:
            job = self._job(method="mc", max_calls=self._budget, threshold=self._threshold)
            yield from self._run(job)
        else:
            yield from self._sample_by_importance()

    def count(self) -> None:
        """Count afresh, or go on counting: as many flights again, within the size of a batch."""
        job, first = self._count, self._count.result().calls
        more = min(first, _BATCH_NUMBERS // self.margin.dim)
        job.advance()
        while not job.done and job.result().calls < first + more:
            job.advance()
        self._accept_count(job.result())

    @cached_property
    def _count(self) -> Estimation:
        calls = min(max(math.ceil(_FULL_COUNT / self._threshold), BATCH_ROWS), _MOST_COUNTED)
        return self._job(method="mc", seed=(*self._seed, 2), max_calls=calls, convex=False)

    @cached_property
    def _job(self) -> partial[Estimation]:
        return partial(
            Estimation,
            self.margin,
            self.margin.dim,
            seed=(*self._seed, 0),
            relative_error=_RELATIVE_ERROR,
            convex=self.condition.is_linear,
            plain_calls=0,  # counting has its own turn
            dtype=np.float32,
            executor=self._executor,
        )

    @property
    def _budget(self) -> int:
        """For importance sampling: fewer flights where they are long."""
        return min(_MOST_CALLS, max(_MOST_NUMBERS // self.margin.dim, _FEWEST_CALLS))

    def _screen_or_count(self) -> Work:
        """A risk that looks far under its allowance is worth more flights to show that it is."""
        if self.condition.is_linear:
            yield from self._inflate(_FIRST_SCREEN)
            first = self.estimate
            if (
                first
                and first.probability < _FAR_UNDER * self._threshold < _FAR_UNDER * first.upper
            ):
                yield from self._inflate(_SECOND_SCREEN)
        if self.estimate is None or self.estimate.upper > self._threshold:
            flights = min(_SURVEY_NUMBERS / self.margin.dim, _CLEAR_COUNT / self._threshold)
            calls = max(math.ceil(flights / LANES) * LANES, _PILOT)
            self._accept_count(self._whole(method="mc", seed=(*self._seed, 1), max_calls=calls))
            yield

    def _inflate(self, budget: int) -> Work:
        """Inflated flights bound a small risk cheaply, if the safe set is convex."""
        job = self._job(seed=(*self._seed, 3, budget), max_calls=budget, threshold=self._threshold)
        while not job.done and job.result().calls < _INFLATED_SHARE * budget:
            job.advance()
            if self.estimate is None or job.result().upper < self.estimate.upper:
                self._accept(job.result())
            yield

    def _whole(self, **options: Any) -> Estimate:
        job = self._job(**options)
        while not job.done:
            job.advance()
        return job.result()

    def _sample_by_importance(self) -> Work:
        """A term that decides against its option is worth knowing well, not only bounding."""
        job, budget = self._job, self._budget
        if self.margin.dim > _FULL_SEARCH:
            job = partial(job, basis=self.margin.search_basis())
        yield from self._run(job(max_calls=budget, threshold=self._threshold))
        first = self.estimate
        assert first is not None
        rough = first.upper > self._threshold and first.relative_error > 2 * _RELATIVE_ERROR
        if not (rough and first.calls < budget / 2):
            return
        again = job(seed=(*self._seed, 1), max_calls=budget - first.calls, start=first.points)
        while not again.done:
            again.advance()
            second = again.result()
            # A second run that finds more than the first allowed has found another failure region.
            better = second.relative_error < first.relative_error
            self._accept(second if better or second.probability > first.upper else first)
            yield

    def _run(self, job: Estimation) -> Work:
        while not job.done:
            job.advance()
            self._accept(job.result())
            yield

    def _accept_count(self, counted: Estimate) -> None:
        """A count with no failure in it does not displace a tighter bound from inflated flights."""
        self._counted = counted
        if not self.estimate or counted.effective_samples or counted.upper < self.estimate.upper:
            self._accept(counted)

    def _accept(self, estimate: Estimate) -> None:
        self.estimate = estimate
        if estimate.nan_calls > estimate.calls / 2:
            self.hazard = "flight that cannot be predicted"
        elif any(estimate.shares):
            self.hazard = self.margin.hazards[int(np.argmax(estimate.shares))]
