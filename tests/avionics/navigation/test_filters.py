"""The compiled steps, against textbook algebra and brute force."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.transform import Rotation

from avionics.navigation.atmosphere import density_ratio, pressure_altitude, pressure_at
from avionics.navigation.kalman import gaussians, mixtures
from avionics.navigation.kalman.bank import Bank
from avionics.navigation.kalman.events import Catalogue, Event
from avionics.navigation.kalman.monitor import Monitor
from avionics.navigation.sensors.inertial import to_local

seeds = st.integers(0, 2**32 - 1)


def random_mixture(random, slots, size):
    mixture = gaussians.allocate(slots, size)
    roots = random.normal(size=(slots, size, size))
    mixture.weights[:] = random.dirichlet(np.ones(slots))
    mixture.means[:] = random.normal(size=(slots, size))
    mixture.covariances[:] = roots @ roots.transpose(0, 2, 1)
    return mixture


def scalar_mixture(*components):
    mixture = gaussians.allocate(len(components), 1)
    weights, means, sigmas = np.array(components, float).T
    mixture.weights[:] = weights / weights.sum()
    mixture.means[:, 0], mixture.covariances[:, 0, 0] = means, sigmas**2
    return mixture


def beyond(mixture, limit):
    used = mixture.weights > 0
    each = stats.norm(mixture.means[used, 0], np.sqrt(mixture.covariances[used, 0, 0]))
    return mixture.weights[used] @ (each.sf(limit) + each.cdf(-limit))


@given(seeds, st.floats(0.001, 2))
def test_prediction_is_the_textbook_one(seed, step):
    mixture = random_mixture(np.random.default_rng(seed), 1, 3)
    mean, covariance = mixture.means[0].copy(), mixture.covariances[0].copy()
    links = np.array([[0, 1, 1], [0, 2, 2], [1, 2, 1]])
    decay_rates, densities = np.array([0, 0, 0.5]), np.array([0, 0, 0.3])
    gaussians.predict(mixture, links, decay_rates, densities, step, np.array([[0.1, 0.2, 0.7]]))

    kept = np.exp(-0.5 * step)
    transition = np.array([[1, step, step**2 / 2], [0, 1, step], [0, 0, kept]])
    noise = np.diag([0, 0, 0.3 * (1 - kept**2)])
    noise[:2, :2] = 0.7 * np.array([[step**3 / 3, step**2 / 2], [step**2 / 2, step]])
    assert mixture.means[0] == pytest.approx(transition @ mean + (0.1, 0.2, 0))
    assert mixture.covariances[0] == pytest.approx(transition @ covariance @ transition.T + noise)


@given(seeds)
def test_correction_is_bayes_rule(seed):
    random = np.random.default_rng(seed)
    mixture, row = random_mixture(random, 3, 4), random.normal(size=4)
    weights, means, covariances = (mixture[i].copy() for i in (0, 2, 3))
    gaussians.correct(mixture, row, 0.5, 4.0, 4.0, 0, False)
    gaussians.normalise(mixture, 0)

    information = np.linalg.inv(covariances) + np.outer(row, row) / 4
    assert np.linalg.inv(mixture.covariances) == pytest.approx(information, rel=1e-5, abs=1e-6)
    pulled = np.linalg.solve(covariances, means[..., None]) + row[:, None] * 0.5 / 4
    assert mixture.means == pytest.approx(np.linalg.solve(information, pulled)[..., 0], abs=1e-6)
    weights *= stats.norm.pdf(0.5, means @ row, np.sqrt(covariances @ row @ row + 4))
    assert mixture.weights == pytest.approx(weights / weights.sum(), abs=1e-4)


def test_an_unobserved_fault_settles_at_its_unavailability():
    """Kendall Eq 2.59."""
    events = [Event(1e-5, sets=1, barred_by=1), Event(0.05, clears=1, needs=1, ends=True)]
    bank = Bank(Catalogue(events, 1), 0.0)
    for _ in range(1000):
        bank.expose(np.full(2, 0.25), np.ones(2))
    assert bank.probability_of(1) == pytest.approx(1e-5 / 0.05, rel=0.02)


@given(seeds)
def test_condensing_keeps_the_weight_and_the_moments(seed):
    def moments(mixture):
        weights, _, means, covariances, _ = mixture
        squares = covariances + means[:, :, None] * means[:, None]
        return [weights.sum(), *weights @ means, *np.tensordot(weights, squares, 1).ravel()]

    mixture = random_mixture(np.random.default_rng(seed), 12, 2)
    before = moments(mixture)
    mixtures.condense(mixture, np.eye(2), 0, 1e-5, 4)
    assert np.count_nonzero(mixture.weights) <= 4
    assert moments(mixture) == pytest.approx(before)


def test_condensing_keeps_the_tails():
    ages = [(1e-5 / 3**age, 0, 1.3**age) for age in range(12)]
    mixture = scalar_mixture((1, 0, 1), (0.01, 0.1, 1.1), (1e-9, 40, 2), *ages)
    limits = [3, 6, 10, 20, 35]
    before = [beyond(mixture, limit) for limit in limits]
    mixtures.condense(mixture, np.eye(1), 0, 1e-11, 6)
    assert np.count_nonzero(mixture.weights) <= 6
    assert [beyond(mixture, limit) for limit in limits] == pytest.approx(before, rel=0.3)


@given(st.floats(-10, -2), st.floats(-30, 30), st.floats(0.1, 20))
def test_a_vertical_protection_level_is_the_mixtures_quantile(exponent, bias, sigma):
    mixture = scalar_mixture((1, 0, 1), (10**exponent, bias, sigma))
    level = mixtures.protection_level(mixture, np.zeros(1), 1e-7)
    assert beyond(mixture, level) <= 1e-7 < beyond(mixture, 0.98 * level)


def test_a_horizontal_protection_level_bounds_a_sample():
    random = np.random.default_rng(0)
    mixture = random_mixture(random, 3, 2)
    level = mixtures.protection_level(mixture, np.zeros(2), 0.01)
    outside = sum(
        weight * np.mean(np.hypot(*random.multivariate_normal(mean, covariance, 50_000).T) > level)
        for weight, _, mean, covariance, _ in zip(*mixture, strict=True)
    )
    assert 1e-4 < outside < 0.01


def test_a_monitor_keeps_to_its_continuity_budget_and_sees_a_bias():
    budget, periods = 0.9, 600  # far looser than in flight, so that alarms can be counted
    monitor = Monitor(0, 0.1, budget)
    for step, innovation in enumerate(np.random.default_rng(0).normal(size=periods * 150).tolist()):
        monitor.admits(step / 10)
        innovation /= math.sqrt(monitor.noise_factor)
        monitor.record(step / 10, 0, innovation, innovation)
    assert 0 < monitor.alarms < budget * periods / 9  # nine monitors share it
    assert monitor.noise_factor < 1.5

    monitor = Monitor(0, 0.1, 1e-5)
    for step in range(20):
        monitor.admits(step / 10)
        monitor.record(step / 10, 0, 2.5, 2.5)
    assert monitor.alarm
    assert stats.chi2.sf(monitor.threshold, 20) == pytest.approx(1e-5 / (15 * 12.5 * 9), rel=1e-6)


@given(st.floats(-3, 3), st.floats(-1.5, 1.5), st.floats(-3, 3))
def test_body_axes_turn_as_scipy_turns_them(roll, pitch, heading):
    north, east, down = Rotation.from_euler("ZYX", [heading, pitch, roll]).apply([1, 2, 3])
    assert to_local((1, 2, 3), roll, pitch, heading) == pytest.approx((east, north, -down))


def test_the_standard_atmosphere_at_1000_m():
    assert pressure_at(1000) == pytest.approx(89_874.6, abs=1)
    assert pressure_altitude(89_874.6) == pytest.approx(1000, abs=0.1)
    assert density_ratio(1000) == pytest.approx(0.9075, abs=1e-4)
