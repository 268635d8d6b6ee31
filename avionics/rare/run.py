"""The state of one estimation, and the rules that turn it into a result at any moment."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from avionics.arrays import Floats
from avionics.rare.evidence import SMALLEST, Count, Measurement
from avionics.rare.model import BATCH_ROWS, Model, Steps, failing
from avionics.rare.result import Bound, Estimate

TRUSTED_ERROR = 0.11  # keeps 95 % of trusted results within 25 %
LOOSEST_ERROR = 0.2  # when the caller asks for less precision, or only for a side of a threshold
MIN_EFFECTIVE_SAMPLES = 25
UNSEEN_SHARE = 0.1  # of the estimate, that may lie where the sampler does not reach
_PILOT_SHARE, _LEAST_PILOT = 0.025, 128
_UNSEEN_FACTOR = 5.0  # that part is an extrapolation, so the bound carries a multiple of it
_COINCIDENCE = 0.005  # failures less likely than this under a bound refute it
_TELLING_FAILURES = 16  # plain ones; a region that has much of the probability is among them
_KEPT_FAILURES = 25


@dataclass
class Run:
    model: Model
    target_error: float
    threshold: float | None
    convex: bool
    basis: Floats | None
    start: Floats
    step: float
    points: Floats  # failure points, most likely first
    plain: Count = field(default_factory=Count)
    plain_failures: list[Floats] = field(default_factory=list)  # the first few
    inflated: Count | None = None
    guess: Measurement | None = None  # stands in until there is a measurement
    measured: Measurement | None = None
    unseen: float = math.inf  # extrapolated probability of failures that `measured` leaves out
    unreached: float = 0.0  # the same, as counted by the plain samples
    highest: float = 0.0  # of every weighted estimate so far, those since discarded included
    objection: str = ""  # a method's own reason to distrust `measured`

    @property
    def trusted_error(self) -> float:
        asked = LOOSEST_ERROR if self.threshold is not None else self.target_error
        return min(max(asked, TRUSTED_ERROR), LOOSEST_ERROR)

    def precise(self, measured: Measurement | None) -> bool:
        return (
            measured is not None
            and measured.relative_error <= self.trusted_error
            and measured.effective_samples >= MIN_EFFECTIVE_SAMPLES
        )

    def enough(self, measured: Measurement | None) -> bool:
        """Whether more samples of this kind would be wasted."""
        if measured is None or not self.precise(measured):
            return False
        return measured.relative_error <= self.target_error or self.decides(
            measured.lower, measured.upper
        )

    def decides(self, lower: float, upper: float) -> bool:
        return self.threshold is not None and not lower <= self.threshold <= upper

    def remember(self, sampled: Measurement | None) -> None:
        """A later method must not forget a failure because only one heavy sample showed it."""
        if sampled:
            self.highest = max(self.highest, sampled.probability)

    def check(self, calls: int) -> Steps[None]:
        """Draw plain samples that a later estimate must explain."""
        calls = min(calls, self.model.left)
        while self.plain.samples < calls and self.plain.hits < _TELLING_FAILURES:
            yield from self._sample_plain(min(BATCH_ROWS, calls - self.plain.samples))

    def pilot(self) -> Steps[None]:
        """A first few plain samples, so that there is a bound whatever happens next."""
        count = self.model.portion(_PILOT_SHARE, _LEAST_PILOT, BATCH_ROWS)
        if self.plain.samples < count:
            yield from self._sample_plain(count - self.plain.samples)

    def _sample_plain(self, count: int) -> Steps[None]:
        numbers = self.model.noise.take(count)
        values = yield from self.model.at_noise(numbers)
        self.plain.add(values)
        failures = numbers[failing(values)][: _KEPT_FAILURES - len(self.plain_failures)]
        if len(failures):
            rows = self.model.noise.rows(failures).astype(float)
            self.plain_failures.extend(rows)
            if not len(self.points):
                self.points = rows[[np.linalg.norm(rows, axis=1).argmin()]]

    def count_plain(self) -> Steps[None]:
        """Plain Monte Carlo, until it is precise, decisive or out of budget."""
        while self.model.left and not self._counted_enough():
            yield from self._sample_plain(min(BATCH_ROWS, self.model.left))

    def _counted_enough(self) -> bool:
        counted = self.plain.measurement()
        if self.precise(counted) and counted.relative_error <= self.target_error:
            return True
        return self.threshold is not None and self.decides(self.plain.lower, self.plain.upper)

    def doubt(self) -> str:
        """Why the weighted measurement cannot be trusted; empty if it can."""
        if self.measured is None:
            if self.plain.hits or self.guess or (self.inflated and self.inflated.hits):
                return "too few failures were sampled"
            return "no failure was seen"
        if self.objection:
            return self.objection
        if self._refutes(self.measured.upper):
            return "more failures were seen than the estimate allows"
        if self._overlooks(self.measured):
            return "a plain sample failed where the estimate does not reach"
        if self.unseen > UNSEEN_SHARE * self.measured.probability:
            return "the search for failure regions is unfinished"
        return "" if self.precise(self.measured) else "too few effective samples"

    def answered(self) -> bool:
        """Whether the result is trusted, or its bound is under the threshold."""
        result = self.result()
        return result.trusted or (self.threshold is not None and result.upper < self.threshold)

    def result(self) -> Estimate:
        counted, measured, doubt = self.plain.measurement(), self.measured, self.doubt()
        if measured and not doubt and measured.relative_error < counted.relative_error:
            return self._estimate(measured, self._sampled_upper(measured), Bound.SAMPLING, "")
        if self.precise(counted):
            return self._estimate(counted, self.plain.upper, Bound.COUNTING, "")
        upper, bound = self.plain.upper, Bound.COUNTING
        if self.convex and (convex_upper := self._convex_upper()) < upper:
            upper, bound = convex_upper, Bound.CONVEXITY
        return self._estimate(
            self._best_guess(), upper, bound, doubt or "too few effective samples"
        )

    def _sampled_upper(self, measured: Measurement) -> float:
        return min(measured.upper + _UNSEEN_FACTOR * self.unseen, 1.0)

    def _convex_upper(self) -> float:
        """The caller's word is taken only as far as the failures seen bear it out."""
        uppers = []
        if self.inflated:
            # Beside a convex safe set, a whole half-space fails beyond every point that does.
            least = ndtr(-np.linalg.norm(self.points[0])) if len(self.points) else 0.0
            if (inflated := self.inflated.upper) >= least:
                uppers.append(inflated)
        measured = self.measured
        if (
            measured
            and self.precise(measured)
            and not (self.objection or self._overlooks(measured))
        ):
            # Convexity is what makes the extrapolation of the unseen part err on the high side.
            uppers.append(self._sampled_upper(measured))
        return min((upper for upper in uppers if not self._refutes(upper)), default=1.0)

    def _refutes(self, upper: float) -> bool:
        # An unbiased running mean ever passes k times the truth with a chance of at most 1 / k.
        return upper < max(self.plain.at_least(_COINCIDENCE), _COINCIDENCE * self.highest)

    def _overlooks(self, measured: Measurement) -> bool:
        return self.unreached > UNSEEN_SHARE * measured.probability

    def _best_guess(self) -> Measurement:
        counted = self.plain.measurement()
        best = self.measured or self.guess or (self.inflated and self.inflated.measurement())
        if not best:
            return counted
        # A handful of plain failures outweighs a vaguer claim, or one that they are much rarer.
        outweighed = (
            counted.relative_error < best.relative_error or counted.probability > best.upper
        )
        return counted if self.plain.hits > 1 and outweighed else best

    def _estimate(self, measured: Measurement, upper: float, bound: Bound, doubt: str) -> Estimate:
        upper = max(upper, SMALLEST)
        shares = measured.shares if len(measured.shares) == self.model.limits else None
        return Estimate(
            probability=min(max(measured.probability, SMALLEST), upper),
            upper=upper,
            relative_error=measured.relative_error,
            trusted=not doubt,
            bound=bound,
            doubt=doubt,
            effective_samples=float(measured.effective_samples),
            calls=self.model.calls,
            nan_calls=self.model.nan_calls,
            shares=(0.0,) * self.model.limits if shares is None else tuple(shares.tolist()),
            points=self.points.copy(),
            counted_upper=self.plain.upper,
        )
