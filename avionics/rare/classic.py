"""The methods of the papers: quantile cross-entropy, the SDE method and subset simulation.

Each can settle on one failure region and miss another. So each is audited by the search of the
default method, and is trusted only if it has sampled every region that the search found.
"""

import math
from collections.abc import Callable

import numpy as np

from avionics.arrays import Floats
from avionics.rare.explore import explore
from avionics.rare.importance import Frame, Sampler, Samples
from avionics.rare.mixture import Mixture
from avionics.rare.model import Steps, failing
from avionics.rare.run import Run
from avionics.rare.splitting import (
    MarginLadder,
    limit_spreads,
    modified_metropolis,
    population_size,
    split,
)

_ELITE = 0.1  # Kendall's rho
_ITERATIONS = 20
_ITERATION_SHARE = 0.03  # of the budget
_MOST_ROWS = 8192
_PULL = 0.5  # of each particle's margin, that one SDE step removes
_SURROGATE_INPUTS = 128  # the best ranked, if there are more (Kendall 2.8.2)
_ROWS_PER_COEFFICIENT = 4
_REACHED_SAMPLES = 10  # a region is sampled if this many would be needed to make up the estimate
_LEAST_POPULATION = 100
_SUBSET_SLACK = 0.5  # sigma, from a failure point's half-space to a member that represents it


def cross_entropy(run: Run) -> Steps[None]:
    return _audited(run, _fit_by_quantiles)


def sde(run: Run) -> Steps[None]:
    return _audited(run, _fit_by_diffusion)


def subset(run: Run) -> Steps[None]:
    model = run.model
    yield from run.pilot()
    search, _, unexplained = yield from explore(run)
    # The guess can be far too high, and a walk that runs out of calls is worth nothing.
    guess = min(run.guess.probability / 100, 1e-6) if run.guess else 1e-9
    size = max(population_size(model, model.left, guess), _LEAST_POPULATION)
    outcome = yield from split(model, MarginLadder(), modified_metropolis, size)
    if outcome:
        depths = outcome.failures.rows @ search.positions.T / search.distances - search.distances
        masses = np.exp(search.log_masses)
        represented = outcome.failures.visits @ (depths > -_SUBSET_SLACK)
        represented = represented / outcome.failures.visits.sum()
        run.measured = outcome.measurement()
        run.unseen = unexplained + float(masses[represented == 0].sum())
    yield from _count_if_doubted(run)


def _audited(run: Run, fit: Callable[[Frame, int], Steps[Mixture | None]]) -> Steps[None]:
    model = run.model
    yield from run.pilot()
    search, _, unexplained = yield from explore(run)
    frame = Frame(model, run.basis)
    mixture = yield from fit(frame, model.portion(_ITERATION_SHARE, 256, _MOST_ROWS))
    if mixture:
        sampler = Sampler(frame, mixture)
        yield from sampler.measure(run, model.left)
        if run.measured and not search.origin_fails:
            reach = sampler.log_reach(run.measured.probability / _REACHED_SAMPLES)
            beyond = sampler.log_weights(search.positions) > reach
            run.unseen = unexplained + float(np.exp(search.log_masses[beyond]).sum())
    yield from _count_if_doubted(run)


def _count_if_doubted(run: Run) -> Steps[None]:
    if not run.answered():
        yield from run.count_plain()


def _standard(size: int) -> Mixture:
    return Mixture(np.ones(1), np.zeros((1, size)), np.ones(1))


def _fit_by_quantiles(frame: Frame, rows: int) -> Steps[Mixture | None]:
    """Kendall's Algorithm 1."""
    gaussian, spreads = _standard(frame.size), None
    for _ in range(_ITERATIONS):
        _, coordinates, values = yield from frame.draw(rows, gaussian)
        spreads = limit_spreads(values) if spreads is None else spreads
        scores = (values / spreads).min(axis=1)
        level = max(float(np.quantile(scores, _ELITE)), 0.0)
        elite = coordinates[scores <= level]
        gaussian = gaussian.fitted(elite, gaussian.log_weights(elite))
        if level == 0:
            return gaussian
    return None


def _fit_by_diffusion(frame: Frame, rows: int) -> Steps[Mixture | None]:
    """Kendall's Algorithm 2."""
    _, particles, values = yield from frame.draw(rows, _standard(frame.size))
    spreads = limit_spreads(values)
    for _ in range(_ITERATIONS):
        failed = failing(values)
        if failed.mean() >= _ELITE:
            return _standard(frame.size).fitted(particles[failed], np.zeros(failed.sum()))
        scores = (values / spreads).min(axis=1)
        scores = scores.clip(*np.quantile(scores, [0.005, 0.995]))  # a NaN must not own the fit
        gradients = _surrogate_gradients(particles, scores)
        if np.ptp(scores) == 0 or not gradients.any():
            return None
        _, particles, values = yield from _diffuse(frame, particles, scores, gradients)
    return None


def _surrogate_gradients(particles: Floats, scores: Floats) -> Floats:
    """Of a least-squares quadratic without cross terms (Kendall Eq 3.45)."""
    offsets, change = particles - particles.mean(axis=0), scores - scores.mean()
    relevance = (change @ offsets) ** 2 + (change @ offsets**2) ** 2 / 2
    count = min(_SURROGATE_INPUTS, max(len(scores) // (2 * _ROWS_PER_COEFFICIENT), 1))
    active = np.argsort(-relevance)[:count]
    terms = np.hstack([offsets[:, active], offsets[:, active] ** 2])
    terms -= terms.mean(axis=0)
    linear, square = np.split(np.linalg.lstsq(terms.T @ terms, change @ terms)[0], 2)
    gradients = np.zeros_like(particles)
    gradients[:, active] = linear + 2 * square * offsets[:, active]
    return gradients


def _diffuse(frame: Frame, particles: Floats, scores: Floats, gradients: Floats) -> Steps[Samples]:
    """One step of Kendall Eq 3.46, exact in its Ornstein-Uhlenbeck part.

    The indicator's width makes the pull remove a fixed part of the margin (Eq 3.49), and the time
    step lets the drift towards the origin give at most half of that back (Eq 3.50).
    """
    squares = np.sum(gradients**2, axis=1)
    removed = _PULL * np.maximum(scores, 0)
    pulls = gradients * (removed / np.maximum(squares, squares.mean()))[:, None]
    restoring = -np.sum(gradients * particles, axis=1).mean() / 2
    time_step = removed.mean() / max(2 * restoring, removed.mean(), 1e-300)
    decay = math.exp(-time_step / 2)
    drifted, spread = decay * particles - pulls, math.sqrt(1 - decay**2)
    return frame.sample(len(particles), lambda rows, normals: drifted[rows] + spread * normals)
