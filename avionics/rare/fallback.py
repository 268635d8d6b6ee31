"""When the mixture may not cover every failure, subset simulation measures what it leaves out."""

import math
from dataclasses import replace

import numpy as np

from avionics.arrays import Floats
from avionics.rare.evidence import Measurement
from avionics.rare.explore import Findings
from avionics.rare.importance import Frame, Sampler
from avionics.rare.mixture import Mixture
from avionics.rare.model import BATCH_ROWS, Model, Steps
from avionics.rare.rays import Rays
from avionics.rare.run import UNSEEN_SHARE, Run
from avionics.rare.splitting import (
    MarginLadder,
    Outcome,
    ScaleLadder,
    crank_nicolson,
    population_size,
    split,
)

_TRIAL_SHARE = 0.12  # of what is left, for a first walk that is often enough
_GUIDING_SHARE = 0.35  # if that walk must also show where to sample
_HOPELESS_ERROR = 0.3
_FAR_MORE = 30.0
_LEAST_POPULATION = 400
_VOUCHING_MEMBERS = 20  # times the decades squared; with fewer, under ten ancestors survive
LEAST_CALLS = 20_000  # a smaller walk has too few ancestors to vouch for anything
_ASSUMED_PROBABILITY = 1e-9  # sizes the first walk
_SCALE_LADDER_COST = 1.6  # calls for each member at each level
_LEAST_SAMPLES = 5  # no weight in the tally may be over a fifth of the estimate
_AGREEMENT_SIGMAS = 3.0
_DISAGREEMENT = "subset simulation and importance sampling disagree"
_TOP_UP_ROWS = 8 * BATCH_ROWS


def fall_back(run: Run, sampler: Sampler | None, findings: Findings) -> Steps[None]:
    model = run.model
    if model.left < LEAST_CALLS:
        return
    top = yield from ScaleLadder.find(model, inward=findings.search.origin_fails)
    cost = _SCALE_LADDER_COST if top else 1.0

    def walk(size: int) -> Steps[Outcome | None]:
        ladder = ScaleLadder(model, top.scale) if top else MarginLadder()
        return split(model, ladder, crank_nicolson, size)

    def largest(probability: float) -> int:
        return population_size(model, model.left / cost, probability / 2)

    def guided_by(outcome: Outcome) -> Steps[Sampler]:
        guided = _around(model, outcome)
        yield from guided.sample(min(_TOP_UP_ROWS, model.left))
        run.remember(guided.tally.measurement())
        return _better(sampler, guided)

    # The ladder starts far out, and so never enters a region that ends short of there.
    overlooked = yield from findings.rays.passed_through()

    def unexplained(outcome: Outcome) -> float:
        return overlooked if _answers(outcome, findings.rays) else findings.unexplained

    measured = run.measured
    lost = measured is None or measured.relative_error > _HOPELESS_ERROR
    calls = (_GUIDING_SHARE if lost else _TRIAL_SHARE) * model.left / cost
    size = max(population_size(model, calls, _ASSUMED_PROBABILITY), _LEAST_POPULATION)
    if measured and not lost and size < _VOUCHING_MEMBERS * math.log10(measured.probability) ** 2:
        size = max(largest(measured.probability), size)  # a trial would only waste its calls
    outcome = yield from walk(size)
    if outcome is None:
        return
    if lost or (measured and outcome.probability > _FAR_MORE * measured.probability):
        sampler = yield from guided_by(outcome)
    if not _combine(run, sampler, outcome, unexplained(outcome)) and not _finished(run):
        larger = largest(outcome.probability)
        if larger > 2 * size:
            outcome = (yield from walk(larger)) or outcome
            if lost and model.left:
                sampler = yield from guided_by(outcome)
    unseen = unexplained(outcome)
    while _combine(run, sampler, outcome, unseen) and sampler and not _finished(run):
        yield from sampler.sample(min(_TOP_UP_ROWS, model.left))


def _answers(outcome: Outcome, rays: Rays) -> bool:
    """Only a ladder of inflated inputs that fail as often as the rays did answers for them."""
    scales, rates = outcome.rungs.T
    return bool(scales[0] > 1) and not rays.outnumber(scales, rates)


def _around(model: Model, outcome: Outcome) -> Sampler:
    """A sampler on the population's mean: a failure point found with no gradient."""
    failures = outcome.failures
    mean = failures.visits @ failures.rows / failures.visits.sum()
    distance = np.linalg.norm(mean)
    mixture = Mixture(np.array([0.9, 0.1]), np.array([[distance], [0]]), np.ones(2))
    return Sampler(Frame(model, mean[None] / distance), mixture)


def _better(first: Sampler | None, second: Sampler) -> Sampler:
    """The more precise, unless one has seen far more failure than the other."""
    old, new = first.tally.measurement() if first else None, second.tally.measurement()
    if first is None or old is None or (new and new.probability > _FAR_MORE * old.probability):
        return second
    if new is None or old.probability > new.upper:
        return first
    return second if new.relative_error < old.relative_error else first


def _finished(run: Run) -> bool:
    return not run.doubt() and run.enough(run.measured)


def _combine(run: Run, sampler: Sampler | None, outcome: Outcome, unseen: float) -> bool:
    """Add the sampler's tally, where its weights are small, to the population's count elsewhere.

    True if more samples would help more than a larger population.
    """
    walked = outcome.measurement()
    sampled = sampler.tally.measurement() if sampler else None
    run.remember(sampled)
    if not len(run.points):
        run.points = outcome.failures.nearest()
    run.measured, run.unseen, run.unreached, run.objection = walked, unseen, 0.0, ""
    if walked is None or sampled is None or sampler is None:
        return False
    log_weights = sampler.log_weights(outcome.failures.rows)
    probability = max(walked.probability, sampled.probability)
    cap, variance = _divide(outcome, walked, log_weights - sampler.log_reach(probability))
    cap += sampler.log_reach(probability)
    within, rest = sampler.tally.measurement(cap), outcome.measurement(log_weights > cap)
    if within is None:
        run.objection = _DISAGREEMENT if _exceeds(sampled, walked) else ""
        return False
    # A tally that has missed its own heavy samples understates its error; the population has not.
    foreseen = math.sqrt(variance * walked.probability * probability) / within.probability
    within = replace(within, relative_error=max(within.relative_error, foreseen))
    run.measured = within.plus(rest) if rest else within
    run.unreached = sampler.unreached(run) - (rest.upper if rest else 0.0)
    # A population of few ancestors could have missed about one ancestor's share.
    run.unseen += probability / walked.effective_samples
    if _exceeds(outcome.measurement(log_weights <= cap), within) or _exceeds(sampled, run.measured):
        run.objection = _DISAGREEMENT
    total = run.measured.probability
    rest_error = rest.relative_error * rest.probability / total if rest else 0.0
    settled = not run.objection and run.unseen <= UNSEEN_SHARE * total
    return settled and rest_error < run.trusted_error / 2


def _divide(outcome: Outcome, walked: Measurement, log_parts: Floats) -> tuple[float, float]:
    """The weight at which to divide the work for the least variance, and the tally's part of that.

    Weights are given as the log of the part of the estimate that one such sample would make.
    """
    order = np.argsort(log_parts)
    order = order[log_parts[order] < -math.log(_LEAST_SAMPLES)]
    if not len(order):
        return -math.log(_LEAST_SAMPLES), 0.0
    shares = outcome.failures.visits[order] / outcome.failures.visits.sum()
    tallied = np.cumsum(shares * np.exp(log_parts[order]))
    counted = (1 - np.cumsum(shares)) / walked.effective_samples
    best = int((tallied + counted).argmin())
    # Nothing lies between the chosen member and the next, so the cap goes up to that one.
    heavier = log_parts[log_parts > log_parts[order[best]]]
    return min(heavier.min(initial=0) - 1e-9, -math.log(_LEAST_SAMPLES)), float(tallied[best])


def _exceeds(first: Measurement | None, second: Measurement) -> bool:
    if first is None:
        return False
    error = math.hypot(first.relative_error, second.relative_error)
    return math.log(first.probability / second.probability) > _AGREEMENT_SIGMAS * error
