import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.stats import multivariate_normal

from avionics.landing.observer.imm import Imm, neighbour_rates


@given(st.lists(st.floats(-3, 3), min_size=1, max_size=6))
def test_with_no_switching_it_is_bayes_rule_over_whole_gaussian_models(readings):
    """A constant, seen through noise, under two priors on its size."""
    variances, noise = np.array([0.1, 4.0]), 0.5
    imm = Imm(np.array([0.7, 0.3]), np.zeros(1), variances[:, None, None].copy())
    for reading in readings:
        imm.switch(np.zeros((2, 2)), 1.0)
        imm.predict(np.eye(1), np.zeros(1), np.zeros((2, 1, 1)))
        imm.correct(np.ones(1), reading, noise)
    count = len(readings)
    evidence = [multivariate_normal(cov=v + noise * np.eye(count)).pdf(readings) for v in variances]
    weights = np.array([0.7, 0.3]) * evidence / np.dot([0.7, 0.3], evidence)
    spreads = 1 / (1 / variances + count / noise)
    means = spreads * sum(readings) / noise
    mean, covariance = imm.estimate(imm.weights)
    assert imm.weights == pytest.approx(weights, abs=1e-9)
    assert mean[0] == pytest.approx(weights @ means, abs=1e-9)
    assert covariance[0, 0] == pytest.approx(weights @ (spreads + means**2) - mean[0] ** 2)


def test_switching_follows_the_markov_chain_and_keeps_the_moments():
    rates = neighbour_rates(4, 3, 0.02)
    rates[0, 3] = 0.01
    imm = Imm(np.array([0.5, 0.3, 0.1, 0.1]), np.zeros(2), np.array([np.eye(2)] * 4))
    imm.means = np.arange(8.0).reshape(4, 2)
    before = imm.estimate(imm.weights)
    expected = imm.weights @ expm((rates - np.diag(rates.sum(axis=1))) * 0.5)
    imm.switch(rates, 0.5)
    after = imm.estimate(imm.weights)
    assert imm.weights == pytest.approx(expected, abs=1e-4)
    assert after.mean == pytest.approx(before.mean)
    assert after.covariance == pytest.approx(before.covariance)
