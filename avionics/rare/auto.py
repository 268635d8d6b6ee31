"""The default method: find the failure regions, then sample a mixture that covers them all."""

import math

import numpy as np
from scipy.special import ndtri

from avionics.rare.evidence import Count, Measurement
from avionics.rare.explore import explore
from avionics.rare.importance import Sampler
from avionics.rare.mixture import Mixture
from avionics.rare.model import BATCH_ROWS, Steps
from avionics.rare.run import Run
from avionics.rare.search import Search

_SCREEN_SIGMAS = 1.3  # inflated so far, a probability at the threshold fails one sample in ten
_SCREEN_ROWS = 256
_SCREEN_SHARE = 0.25
_COUNTING_SHARE = 0.15  # plain sampling is preferred if it needs less of the budget than this
_COUNTING_HITS = 8
_NEGLIGIBLE = 1e-4  # of the likeliest half-space
_EVEN_SHARE = 0.2  # of the samples, spread evenly: a near region may be narrow, and a far one wide
_DEFENSIVE_SHARE = 0.15
_RETAINED_SHARE = 0.25  # of the first proposal in every later one, so that no region is dropped
_GOOD_VARIANCE = 25.0  # relative, of one sample; a half-space at 6 sigma gives 8
_ADAPTATIONS = 4


def auto(run: Run) -> Steps[None]:
    if run.convex and run.threshold is not None:
        yield from _screen(run, run.threshold, int(_SCREEN_SHARE * run.model.max_calls))
        if run.inflated and run.inflated.upper < run.threshold:
            return
    yield from run.sample_plain(run.model.portion(0.025, 128, BATCH_ROWS))
    if _countable(run):
        yield from run.count_plain()
        return
    search = yield from explore(run)
    if len(search.distances):
        sampler = yield from _adapt(run, search)
        yield from sampler.measure(run, run.model.left)
    if run.doubt():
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


def _first_proposal(search: Search) -> Mixture:
    """A unit Gaussian on each failure point, and defensive ones around the origin."""
    masses = np.exp(search.log_masses - search.log_masses[0])
    kept = masses > _NEGLIGIBLE
    means = search.positions[kept] @ search.subspace.directions.T
    count, size = means.shape
    shares = (1 - _EVEN_SHARE) * masses[kept] / masses[kept].sum() + _EVEN_SHARE / count
    wide = math.sqrt(1 + search.distances[0] ** 2 / size)
    defensive = Mixture(np.array([0.25, 0.75]), np.zeros((2, size)), np.array([1, wide]))
    return Mixture(shares, means, np.ones(count)).blend(defensive, _DEFENSIVE_SHARE)


def _adapt(run: Run, search: Search) -> Steps[Sampler]:
    """Refit the proposal to its own failures until it is efficient."""
    model, directions = run.model, search.subspace.directions
    first = fitted = _first_proposal(search)
    sampler = Sampler(model, directions, first)
    rows = model.portion(0.1, 256, 2 * BATCH_ROWS)
    for _ in range(_ADAPTATIONS):
        yield from sampler.sample(min(rows, model.left))
        run.measured = sampler.tally.measurement()
        if _efficient(run.measured, sampler) or run.enough(run.measured) or model.left < 4 * rows:
            break
        if run.measured:
            fitted = fitted.fitted(*sampler.failures()).fitted(*sampler.failures())
            sampler = Sampler(model, directions, fitted.blend(first, _RETAINED_SHARE))
        rows += rows // 2
    return sampler


def _efficient(measured: Measurement | None, sampler: Sampler) -> bool:
    return measured is not None and (
        sampler.tally.samples <= _GOOD_VARIANCE * measured.effective_samples
    )


def _tighten(run: Run) -> Steps[None]:
    """Spend what is left on the bounds that need no search, unless a threshold is out of reach."""
    if run.threshold is None:
        if run.convex:
            yield from _screen(run, min(run.result().upper, 0.5) / 2, run.model.left // 2)
        yield from run.count_plain()
    elif run.result().upper > run.threshold > run.plain.upper_after(run.model.left):
        yield from run.count_plain()
