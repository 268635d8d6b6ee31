"""A failure that has been seen is never forgotten, whatever the estimate or the caller says."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from avionics.rare import Bound, Estimation, estimate
from avionics.rare.noise import Noise
from avionics.rare.rays import Rays
from hil.benchmarks.rare_problems import Problem
from tests.avionics.rare.hard_problems import either, squares

WEIGHTED_METHODS = ["auto", "ce", "sde", "subset"]


def beside_plane(name, inside, probability, distance=6):
    """No slope leads to the region, which does not depend on the plane's input."""

    def margin(u):
        return np.where(inside(u), -1, distance - u[:, 0])

    return Problem(name, 10, either(probability, ndtr(-distance)), margin)


def window(name, start, width, distance=6):
    def inside(u):
        return (u[:, 1] > start) & (u[:, 1] < start + width)

    return beside_plane(name, inside, ndtr(start + width) - ndtr(start), distance)


WINDOWS = [window("window of 1e-4", 1, 4e-4), window("window of 5e-4", 1, 2e-3)]
OTHERS = [
    window("window beside 1e-5", 1, 4e-4, distance=4.3),
    beside_plane("ball", lambda u: squares(u[:, 1:4] - 1) < 0.0144, stats.ncx2.cdf(0.0144, 3, 3)),
    beside_plane("corner", lambda u: u[:, 1:9].min(axis=1) > 0.47, ndtr(-0.47) ** 8),
]


def over(problems, methods, seeds, *marks):
    return [
        pytest.param(problem, method, seeds, id=f"{problem.name}-{method}-{seeds}", marks=marks)
        for problem in problems
        for method in methods
    ]


@pytest.mark.parametrize(
    ("problem", "method", "seeds"),
    over(WINDOWS, ["auto"], 20)
    + over(WINDOWS, ["ce", "sde", "subset"], 4)
    + over(OTHERS, ["auto"], 4)
    + over(WINDOWS, WEIGHTED_METHODS, 200, pytest.mark.validate)
    + over(OTHERS, WEIGHTED_METHODS, 50, pytest.mark.validate),
)
def test_by_default_no_bound_overlooks_a_hidden_region(problem, seeds, method):
    results = [estimate(problem.margin, 10, method=method, seed=seed) for seed in range(seeds)]
    bounds = np.array([min(result.upper, result.counted_upper) for result in results])
    assert np.flatnonzero(bounds < problem.probability).tolist() == []


def test_a_job_stopped_at_any_batch_does_not_overlook_it():
    problem = WINDOWS[0]
    for seed in range(3):
        job = Estimation(problem.margin, 10, seed=seed)
        while not job.done:
            job.advance()
            assert job.result().upper >= problem.probability


@pytest.mark.parametrize("method", ["auto", "ce", "sde"])
@pytest.mark.parametrize("distance", [6, 4.7])  # at 4.7 its place is telling, but not its number
def test_one_plain_failure_refutes_a_tiny_estimate(method, distance):
    for seed in range(3):
        samples = Noise(seed, 10).draw(100)
        sample = samples[samples[:, 0].argmin()]
        problem = window("pinhole", sample[1] - 1e-9, 2e-9, distance)
        result = estimate(problem.margin, 10, method=method, seed=seed)
        assert (result.trusted, result.bound) == (False, Bound.COUNTING)
        assert result.upper == result.counted_upper


def test_plain_failures_that_the_estimate_explains_do_not_refute_it():
    for seed in range(10):
        assert estimate(lambda u: 4 - u[:, 0], 10, seed=seed).trusted


def test_one_heavy_sample_is_remembered_after_its_sampler_is_replaced():
    for seed in range(5):
        batches = []

        def plane(u, batches=batches):
            batches.append(u.copy())
            return 6 - u[:, 0]

        assert estimate(plane, 10, seed=seed, plain_calls=0).trusted
        defensive = batches[-1][np.abs(batches[-1][:, 0]).argmin()]
        problem = window("pinhole", defensive[1] - 1e-9, 2e-9)
        assert not estimate(problem.margin, 10, seed=seed, plain_calls=0).trusted


def test_the_ladder_does_not_answer_for_a_region_that_ends_short_of_it(monkeypatch):
    overlooked, original = {}, Rays.passed_through

    def recorded(rays):
        overlooked[seed] = yield from original(rays)
        return overlooked[seed]

    monkeypatch.setattr(Rays, "passed_through", recorded)
    problem = WINDOWS[1]
    for seed in range(40):
        result = estimate(problem.margin, 10, seed=seed, plain_calls=0)
        assert result.upper >= problem.probability or overlooked.get(seed, 0) < ndtr(-6)
    assert sum(part >= ndtr(-6) for part in overlooked.values()) >= 5


@pytest.mark.parametrize(
    ("margin", "truth", "budget"),
    [
        (lambda u: abs(u[:, 0] - 3) - 0.02, ndtr(3.02) - ndtr(2.98), 4000),
        (lambda u: np.sum(u[:, :5] ** 2, axis=1) - 0.1, stats.chi2.cdf(0.1, 5), 8000),
    ],
    ids=["slab", "failing origin"],
)
def test_a_claim_of_convexity_is_dropped_when_the_search_disproves_it(margin, truth, budget):
    for seed in range(10):
        assert estimate(margin, 10, convex=True, max_calls=budget, seed=seed).upper >= truth
