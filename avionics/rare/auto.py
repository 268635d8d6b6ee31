"""The default method: find the failure regions, then sample a mixture that covers them all."""

import math

import numpy as np
from scipy.special import ndtri

from avionics.rare.evidence import Count, Measurement
from avionics.rare.explore import explore
from avionics.rare.fallback import fall_back
from avionics.rare.importance import Frame, Sampler
from avionics.rare.mixture import Mixture
from avionics.rare.model import BATCH_ROWS, Steps
from avionics.rare.run import UNSEEN_SHARE, Run
from avionics.rare.search import Search

_SCREEN_SIGMAS = 1.3  # inflated so far, a probability at the threshold fails one sample in ten
_SCREEN_ROWS = 256
_SCREEN_SHARE = 0.25
_COUNTING_SHARE = 0.15  # plain sampling is preferred if it needs less of the budget than this
_COUNTING_HITS = 8
_NEGLIGIBLE = 1e-4  # a half-space's share of the probability
_EVEN_SHARE = 0.2  # of the samples, spread evenly: a near region may be narrow, and a far one wide
_DEFENSIVE_SHARE = 0.15
_RETAINED_SHARE = 0.25  # of the first proposal in every later one, so that no region is dropped
_GOOD_VARIANCE = 25.0  # relative, of one sample; a half-space at 6 sigma gives 8
_REFITS = 4
_FALLBACK_RESERVE = 0.7  # of what the search left, while the mixture may not be enough


def auto(run: Run) -> Steps[None]:
    if run.convex and run.threshold is not None:
        yield from _screen(run, run.threshold, int(_SCREEN_SHARE * run.model.max_calls))
        if run.inflated and run.inflated.upper < run.threshold:
            return
    yield from run.sample_plain(run.model.portion(0.025, 128, BATCH_ROWS))
    if _countable(run):
        yield from run.count_plain()
        return
    search, unexplained = yield from explore(run)
    sampler = None
    if len(search.centres):
        sampler = yield from _sample(run, search, math.inf if search.origin_fails else unexplained)
    if not run.answered():
        yield from fall_back(run, sampler, search.origin_fails, unexplained)
    if not run.answered():
        yield from _tighten(run)


def _screen(run: Run, threshold: float, most: int) -> Steps[None]:
    """Inflated samples, for as long as they promise to put the bound under the threshold."""
    scale = max(-float(ndtri(threshold)) / _SCREEN_SIGMAS, 1.0)
    count = run.inflated = run.inflated or Count(scale)
    model = run.model
    last_call = model.calls + min(max(most, _SCREEN_ROWS), model.left)
    while model.calls < last_call:
        rows = min(max(count.samples, _SCREEN_ROWS), BATCH_ROWS, last_call - model.calls)
        count.add((yield from model.at_noise(model.noise.take(rows), count.scale)))
        if count.upper < threshold or count.upper_after(last_call - model.calls) > threshold:
            return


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
    frame = Frame(model, search.subspace.directions)
    fitted, neglected = _proposal(search, None)
    sampler = Sampler(frame, fitted)
    retired: list[Sampler] = []
    reserve = int(_FALLBACK_RESERVE * model.left)
    rows = model.portion(0.1, 256, 2 * BATCH_ROWS)
    run.unseen = unexplained + neglected
    while True:
        yield from sampler.measure(run, rows)
        measured = run.measured
        if measured:
            missed = [sampler.missed(earlier, measured.probability) for earlier in retired]
            run.unseen = unexplained + neglected + max(missed, default=0)
        if run.enough(measured) or not model.left:
            return sampler
        if model.left < reserve + rows and not _promising(run, sampler):
            return sampler
        rows += rows // 2
        if len(retired) < _REFITS and _worth_refitting(run, sampler):
            first, neglected = _proposal(search, measured)
            fitted = fitted.fitted(*sampler.failures()).fitted(*sampler.failures())
            retired.append(sampler)
            run.unseen = math.inf  # until the new sampler is checked against the retired ones
            sampler = Sampler(frame, fitted.blend(first, _RETAINED_SHARE))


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
    """Spend what is left on the bounds that need no search, unless a threshold is out of reach."""
    if run.threshold is None:
        if run.convex:
            guess = min(run.result().probability, 0.1)
            yield from _screen(run, max(guess, 1e-12), run.model.left // 2)
        yield from run.count_plain()
    elif run.plain.upper_after(run.model.left) < run.threshold:
        yield from run.count_plain()
