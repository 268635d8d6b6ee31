"""Bounds with no search, for a convex safe set: count the failures of inflated inputs."""

from scipy.special import ndtri

from avionics.rare.evidence import Count
from avionics.rare.model import BATCH_ROWS, Steps
from avionics.rare.run import Run

_SIGMAS = 1.3  # the bound is tightest where about one inflated sample in ten fails
_FIRST_ROWS = 256
# Parts of that inflation, tried in turn, and their shares of the chance of being wrong:
_SCREENS = ((1.0, 0.6), (0.55, 0.2), (0.3, 0.1))
_LAST_CHANCE = 1 - sum(chance for _, chance in _SCREENS)
_SCREEN_SHARE = 0.4  # of the budget
_TOO_MANY_FAIL = 0.2
_ATTEMPTS = 4
_FARTHEST_GUESS = 1e-15


def screen(run: Run, threshold: float) -> Steps[None]:
    """Sample for as long as that promises to put the bound under the threshold.

    The widest scale needs the fewest samples, but is loose with many limits or a nonlinear margin.
    """
    model = run.model
    last_call = model.calls + model.portion(_SCREEN_SHARE, _FIRST_ROWS, model.left)
    for part, chance in _SCREENS:
        count = Count(1 + part * (_scale_for(threshold) - 1), chance)
        while model.calls < last_call:
            rows = min(max(count.samples, _FIRST_ROWS), BATCH_ROWS, last_call - model.calls)
            yield from _add(run, count, rows)
            if run.inflated is None or count.upper <= run.inflated.upper:
                run.inflated = count
            if count.upper < threshold:
                return
            if count.upper_after(last_call - model.calls) > threshold:
                break


def bound_by_inflation(run: Run) -> Steps[None]:
    """Find a scale that suits the problem rather than the threshold, and bound it there."""
    scale = _scale_for(max(run.result().probability, _FARTHEST_GUESS))
    for _ in range(_ATTEMPTS):
        trial = Count(scale)
        yield from _add(run, trial, min(_FIRST_ROWS, run.model.left))
        if trial.hits <= _TOO_MANY_FAIL * trial.samples:
            break
        scale = (1 + scale) / 2
    # Fresh samples, because the trial's were used to choose the scale.
    count = Count(scale, _LAST_CHANCE)
    yield from _add(run, count, min(2 * BATCH_ROWS, run.model.left))
    if run.inflated is None or count.upper < run.inflated.upper:
        run.inflated = count


def _scale_for(probability: float) -> float:
    return max(-float(ndtri(probability)) / _SIGMAS, 1.0)


def _add(run: Run, count: Count, rows: int) -> Steps[None]:
    count.add((yield from run.model.at_noise(run.model.noise.take(rows), count.scale)))
