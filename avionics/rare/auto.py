"""The default method: find the failure regions, then sample a mixture that covers them all."""

import math

import numpy as np

from avionics.rare.evidence import Measurement
from avionics.rare.explore import explore, follow_witnesses
from avionics.rare.fallback import LEAST_CALLS, fall_back
from avionics.rare.importance import Frame, Sampler, Witnesses
from avionics.rare.inflation import bound_by_inflation, screen
from avionics.rare.mixture import Mixture
from avionics.rare.model import BATCH_ROWS, Steps
from avionics.rare.run import UNSEEN_SHARE, Run
from avionics.rare.search import Search

_COUNTING_SHARE = 0.15  # plain sampling is preferred if it needs less of the budget than this
_COUNTING_HITS = 8
_COUNTABLE = 5e-3  # a pilot is not worth its calls if inflated samples point below this
_NEGLIGIBLE = 1e-4  # a half-space's share of the probability
_EVEN_SHARE = 0.2  # of the samples, spread evenly: a near region may be narrow, and a far one wide
_DEFENSIVE_SHARE = 0.15
_RETAINED_SHARE = 0.25  # of the first proposal in every later one, so that no region is dropped
_GOOD_VARIANCE = 25.0  # relative, of one sample; a half-space at 6 sigma gives 8
_REFITS = 6
_GROWTH = 1.4
_FALLBACK_RESERVE = 0.7  # of what the search left, while the mixture may not be enough


def auto(run: Run) -> Steps[None]:
    if run.convex and run.threshold is not None:
        yield from screen(run, run.threshold)
        if run.answered():
            return
    if not run.inflated or run.inflated.measurement().probability > _COUNTABLE:
        yield from run.pilot()
        if _countable(run):
            yield from run.count_plain()
            return
    search, _, unexplained = findings = yield from explore(run)
    sampler = None
    if len(search.centres):
        sampler = yield from _sample(run, search, math.inf if search.origin_fails else unexplained)
    if not run.answered():
        yield from fall_back(run, sampler, findings)
    if not run.answered():
        yield from _tighten(run)


def _countable(run: Run) -> bool:
    if run.decides(run.plain.lower, run.plain.upper):
        return True
    error = run.plain.measurement().relative_error
    needed = run.plain.samples * (error / min(run.target_error, run.trusted_error)) ** 2
    return run.plain.hits >= _COUNTING_HITS and needed <= _COUNTING_SHARE * run.model.max_calls


def _proposal(search: Search, measured: Measurement | None) -> tuple[Mixture, float]:
    """A unit Gaussian on each centre and two defensive ones; and the probability left out."""
    centres, log_masses = search.centres, search.log_centre_masses
    likeliest = log_masses.max()
    reference = min(likeliest, math.log(measured.probability)) if measured else likeliest
    kept = log_masses > reference + math.log(_NEGLIGIBLE)
    masses = np.exp(log_masses[kept] - likeliest)
    means = centres[kept] @ search.subspace.directions.T
    count, size = means.shape
    shares = (1 - _EVEN_SHARE) * masses / masses.sum() + _EVEN_SHARE / count
    wide = math.sqrt(1 + np.sum(means[0] ** 2) / size)
    defensive = Mixture(np.array([0.25, 0.75]), np.zeros((2, size)), np.array([1, wide]))
    mixture = Mixture(shares, means, np.ones(count)).blend(defensive, _DEFENSIVE_SHARE)
    return mixture, float(np.exp(log_masses[~kept]).sum())


def _sample(run: Run, search: Search, unexplained: float) -> Steps[Sampler]:
    """Sample in growing rounds, and refit the proposal after one that shows it to be poor."""
    model = run.model
    first, neglected = _proposal(search, None)
    sampler = Sampler(Frame(model, search.subspace.directions), first)
    testimony: list[Witnesses] = []
    reserve = int(_FALLBACK_RESERVE * model.left)
    if reserve < LEAST_CALLS:
        reserve = model.left // 8
    rows = model.portion(0.1, 256, 2 * BATCH_ROWS)
    run.unseen = unexplained + neglected
    while True:
        yield from sampler.measure(run, rows)
        if run.measured:
            missed = [sampler.missed(earlier, run.measured.probability) for earlier in testimony]
            run.unseen = unexplained + neglected + max(missed, default=0)
        if run.enough(run.measured) or not model.left:
            return sampler
        if model.left < reserve + rows and not _promising(run, sampler):
            return sampler
        rows = int(_GROWTH * rows)
        if len(testimony) < _REFITS and _worth_refitting(run, sampler):
            testimony.append(sampler.witnesses())
            yield from follow_witnesses(run, search, testimony[-1], rows)
            first, neglected = _proposal(search, run.measured)
            frame = Frame(model, search.subspace.directions)
            mixture = sampler.refitted().padded(frame.size).blend(first, _RETAINED_SHARE)
            sampler = Sampler(frame, mixture)
            run.unseen = math.inf  # until the new sampler is checked against the witnesses


def _needed(sampler: Sampler, error: float) -> float:
    """The samples in all that would reach this error."""
    measured = sampler.tally.measurement()
    return sampler.tally.samples * (measured.relative_error / error) ** 2 if measured else math.inf


def _promising(run: Run, sampler: Sampler) -> bool:
    """Whether this sampler alone can give a trusted result with what is left."""
    return (
        run.measured is not None
        and _needed(sampler, run.trusted_error) <= sampler.tally.samples + run.model.left
        and (run.unseen <= UNSEEN_SHARE * run.measured.probability or run.convex)
    )


def _worth_refitting(run: Run, sampler: Sampler) -> bool:
    spent = sampler.tally.samples
    return (
        run.measured is not None
        and _needed(sampler, 1.0) > _GOOD_VARIANCE
        and min(_needed(sampler, run.target_error), run.model.left) > 3 * spent
    )


def _tighten(run: Run) -> Steps[None]:
    """Improve the bounds that need no search, but not in vain pursuit of a threshold."""
    if run.convex:
        yield from bound_by_inflation(run)
    if run.threshold is None or run.plain.upper_after(run.model.left) < run.threshold:
        yield from run.count_plain()
