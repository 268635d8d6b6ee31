"""A failure that has been seen is never forgotten, whatever the estimate or the caller says."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from avionics.rare import estimate
from avionics.rare.noise import Noise


def plane_and_window(start, width):
    """Nothing leads to the window, and it is far likelier than the plane."""

    def margin(u):
        return np.where((u[:, 1] > start) & (u[:, 1] < start + width), -1, 6 - u[:, 0])

    return margin, ndtr(start + width) - ndtr(start)


@pytest.mark.parametrize("method", ["auto", "ce", "sde"])
def test_one_plain_failure_refutes_a_tiny_estimate(method):
    first_sample = Noise(0, 4).draw(1)[0]
    margin, truth = plane_and_window(first_sample[1] - 1e-6, 2e-6)
    result = estimate(margin, 4, method=method, seed=0)
    assert not result.trusted
    assert result.upper >= truth


def test_one_heavy_sample_is_remembered_after_its_sampler_is_replaced():
    margin, truth = plane_and_window(1, 4e-4)
    for seed in (1, 5):  # only a defensive sample falls in the window
        assert estimate(margin, 10, seed=seed).upper >= truth


@pytest.mark.parametrize("seed", [3, 4])  # only scouts fall in the window
def test_the_ladder_does_not_answer_for_a_region_that_ends_short_of_it(seed):
    margin, truth = plane_and_window(1, 2e-3)
    assert estimate(margin, 10, seed=seed).upper >= truth


@pytest.mark.parametrize(
    ("margin", "truth", "budget"),
    [
        (lambda u: abs(u[:, 0] - 3) - 0.02, ndtr(3.02) - ndtr(2.98), 4000),
        (lambda u: np.sum(u[:, :5] ** 2, axis=1) - 0.1, stats.chi2.cdf(0.1, 5), 8000),
    ],
    ids=["slab", "failing origin"],
)
def test_a_claim_of_convexity_is_dropped_when_the_search_disproves_it(margin, truth, budget):
    for seed in range(3):
        assert estimate(margin, 10, convex=True, max_calls=budget, seed=seed).upper >= truth
