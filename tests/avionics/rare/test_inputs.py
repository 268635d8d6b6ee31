"""Marginals, the cosine expansion and event times, against SciPy and closed forms."""

import numpy as np
import pytest
from scipy import fft, linalg, stats
from scipy.special import ndtr

from avionics import rare

NORMALS = np.linspace(-8, 8, 33)


def normals(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def test_a_singular_multivariate_normal_has_its_moments():
    covariance = np.array([[4, 2, 0], [2, 1, 0], [0, 0, 9]])
    samples = rare.multivariate_normal(normals(100_000, 3), [1, 2, 3], covariance)
    assert samples.mean(axis=0) == pytest.approx([1, 2, 3], abs=0.04)
    assert np.cov(samples.T) == pytest.approx(covariance, abs=0.15)


@pytest.mark.parametrize(
    "covariance", [[[1, 2], [2, 1]], [[1, 0.5], [0, 1]], [[1]], [[np.nan, 0], [0, 1]]]
)
def test_an_impossible_covariance_is_refused(covariance):
    with pytest.raises(ValueError, match="covariance"):
        rare.multivariate_normal(normals(4, 2), 0, covariance)


@pytest.mark.parametrize(("low", "high"), [(-1, 2), (0, np.inf), (-np.inf, np.inf), (25, 27)])
def test_truncated_normal_matches_scipy(low, high):
    values = rare.truncated_normal(NORMALS[6:-6], 1, 2, 1 + 2 * low, 1 + 2 * high)
    expected = stats.truncnorm(low, high, 1, 2).ppf(ndtr(NORMALS[6:-6]))
    assert values == pytest.approx(expected, abs=1e-7)


def test_a_marginal_keeps_its_precision_in_both_tails():
    wide = 3 * NORMALS
    assert rare.marginal(wide, stats.lognorm(0.5)) == pytest.approx(np.exp(0.5 * wide))


def test_the_sum_of_two_uniforms_has_its_triangular_tail():
    result = rare.estimate(lambda u: 5.98 - rare.uniform(u, 1, 3).sum(axis=1), 2)
    assert result.trusted
    assert result.probability == pytest.approx(0.01**2 / 2, rel=0.2)


def test_an_empty_interval_is_refused():
    with pytest.raises(ValueError, match="low"):
        rare.uniform(NORMALS, 2, 1)
    with pytest.raises(ValueError, match="low"):
        rare.truncated_normal(NORMALS, 0, 1, 2, 2)


def test_cosine_modes_are_the_orthonormal_transform():
    coefficients = normals(120)
    assert coefficients @ rare.cosine_modes(120, 120) == pytest.approx(
        fft.idct(coefficients, norm="ortho")
    )


def test_a_basis_of_interleaved_series_is_orthonormal():
    basis = rare.cosine_basis(43, range(3), [(slice(3, None, 2), 4), (range(4, 43, 2), 5)])
    assert basis @ basis.T == pytest.approx(np.eye(12))
    assert basis[3, 3::2] == pytest.approx(np.full(20, 20**-0.5))
    with pytest.raises(ValueError, match="one coordinate or series"):
        rare.cosine_basis(10, [0], [(slice(None), 2)])
    with pytest.raises(ValueError, match="modes"):
        rare.cosine_basis(10, [], [(slice(None), 11)])


def test_modes_are_ranked_by_the_variance_they_explain():
    modes = rare.cosine_modes(60, 20)
    order, explained = rare.rank_modes(
        lambda u: u @ (3 * modes[7] - 2 * modes[1] + modes[4]), modes
    )
    assert order[:3].tolist() == [7, 1, 4]
    assert explained[:3] == pytest.approx([9 / 14, 13 / 14, 1], abs=0.03)
    with pytest.raises(ValueError, match="vary"):
        rare.rank_modes(lambda u: np.ones(len(u)), modes)


@pytest.mark.parametrize(("exposure", "slack"), [(1, 1.01), (100, 1.5), (1e5, 1.01)])
def test_the_sequence_bound_is_just_above_the_markov_chain(exposure, slack):
    rates = np.array([1e-3, 4e-3, 2e-3])
    generator = np.diag(rates, 1) - np.diag([*rates, 0])
    exact = 0.5 * linalg.expm(generator * exposure)[0, -1]
    assert exact * (1 - 1e-9) <= rare.sequence_bound(rates, exposure, 0.5) <= slack * exact


def test_event_times_are_ordered_uniform_times():
    times = rare.Dirichlet((1, 1, 1)).event_times(normals(5000, 3), 20)
    assert np.all(times[:, 0] <= times[:, 1])
    assert stats.kstest(times[:, 0] / 20, stats.beta(1, 2).cdf).pvalue > 1e-3
    assert stats.kstest(times[:, 1] / 20, stats.beta(2, 1).cdf).pvalue > 1e-3


def test_the_dirichlet_update_recovers_the_weighted_distribution():
    flat, target = rare.Dirichlet((1, 1, 1)), stats.dirichlet([6, 0.8, 2])
    shares = flat.shares(normals(30_000, 3))
    fitted = flat.fitted(shares, target.logpdf(shares.T) - flat.log_density(shares) - 900)
    assert fitted.concentrations == pytest.approx([6, 0.8, 2], rel=0.06)
    assert fitted.log_density(shares[:5]) == pytest.approx(
        stats.dirichlet(fitted.concentrations).logpdf(shares[:5].T)
    )


def test_a_rare_event_in_event_times():
    times = rare.Dirichlet((1, 1, 1))
    result = rare.estimate(lambda u: 19.9 - times.event_times(u, 20)[:, 0], 3)
    assert result.trusted
    assert result.probability == pytest.approx((0.1 / 20) ** 2, rel=0.2)
