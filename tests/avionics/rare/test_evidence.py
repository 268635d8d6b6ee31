"""The bounds and the weights, against exact distributions."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

from avionics.rare import Estimation, inflation
from avionics.rare.evidence import SIX_SIGMA, Count, Tally
from avionics.rare.mixture import Mixture, Stretch


def margins(hits, samples):
    return np.where(np.arange(samples) < hits, -1.0, 1.0)[:, None]


@pytest.mark.parametrize("probability", [0.003, 0.05, 0.6])
def test_looking_after_every_batch_does_not_spoil_the_counting_bound(probability):
    """The exact chance that the bound is ever below the truth, over 60 looks."""
    batch, alive, missed = 256, np.ones(1), 0.0
    for look in range(1, 61):
        alive = np.convolve(alive, stats.binom.pmf(np.arange(batch + 1), batch, probability))
        for hits in np.flatnonzero(alive):
            count = Count()
            count.add(margins(hits, look * batch))
            count.looks = look
            if count.upper >= probability:
                break
            missed, alive[hits] = missed + alive[hits], 0
        alive[alive < 1e-18] = 0
    assert SIX_SIGMA / 1000 < missed <= SIX_SIGMA


@pytest.mark.parametrize("scale", [1.5, 4])
def test_the_inflated_bound_holds_for_convex_sets_and_is_tight_for_a_half_space(scale):
    def upper(fraction):
        count = Count(scale)
        count.add(margins(round(1e6 * fraction), 10**6))
        return count.upper

    assert ndtr(-5) <= upper(ndtr(-5 / scale)) <= 3 * ndtr(-5)
    assert upper(stats.chi2.sf(40 / scale**2, 5)) >= stats.chi2.sf(40, 5)
    assert upper(1 - (1 - 2 * ndtr(-5 / scale)) ** 3) >= 6 * ndtr(-5)


def test_the_inflated_counts_of_one_run_share_one_chance_of_being_wrong(monkeypatch):
    counts = []

    def recorded(*arguments):
        counts.append(Count(*arguments))
        return counts[-1]

    monkeypatch.setattr(inflation, "Count", recorded)
    run = Estimation(lambda u: 4.5 - u[:, 0], 3, convex=True)._run
    list(inflation.screen(run, 1e-7))
    list(inflation.bound_by_inflation(run))
    screens, last = counts[:3], counts[-1]  # those between only choose the last one's scale
    assert len(counts) > 4
    chances = [
        stats.binom.cdf(c.hits, c.samples, ndtr(ndtri(c.upper) / c.scale)) * c.looks * (c.looks + 1)
        for c in (*screens, last)
    ]
    assert sum(chances) / SIX_SIGMA == pytest.approx(1)


def test_weights_far_below_the_smallest_float_still_give_a_number():
    tally = Tally()
    tally.add(100, np.full(50, -2000.0), margins(50, 50))
    assert tally.measurement().probability > 0
    assert tally.measurement().effective_samples == pytest.approx(50)


def test_mixture_weights_undo_its_sampling():
    axis = np.array([[0.6, 0.8]])
    mixture = Mixture(
        np.array([0.5, 0.3, 0.2]),
        np.array([[3.0, 0], [0, -2], [0, 0]]),
        np.array([1, 1, 2.5]),
        {1: Stretch(axis, np.array([2.0]))},
    )
    random = np.random.default_rng(0)
    samples = mixture.place(
        mixture.choose(random.random(200_000)), random.normal(size=(200_000, 2))
    )
    covariances = [np.eye(2), np.eye(2) + 3 * axis.T @ axis, 6.25 * np.eye(2)]
    density = sum(
        share * stats.multivariate_normal(mean, covariance).pdf(samples)
        for share, mean, covariance in zip(mixture.shares, mixture.means, covariances, strict=True)
    )
    weights = np.exp(mixture.log_weights(samples))
    assert np.allclose(weights, stats.norm.pdf(samples).prod(axis=1) / density, atol=0)
    assert np.mean(weights * (samples[:, 1] < -3)) == pytest.approx(ndtr(-3), rel=0.03)
