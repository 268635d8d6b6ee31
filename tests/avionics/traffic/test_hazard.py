import math

import numpy as np
import pytest
from scipy.special import ndtr

from avionics.traffic import (
    ALERTERS,
    BudgetSettings,
    continuity_coefficients,
    hazard_states,
    integrity_coefficients,
    operational_limits,
    protection_levels,
)
from avionics.traffic.tracking.radar_model import linearise, pose_of
from avionics.units import DEGREE, FOOT, KNOT, NAUTICAL_MILE

BUDGET = BudgetSettings()
WARNING = ALERTERS["phase1"].warning.model_copy(update={"distance": 4000 * FOOT})


def test_the_coefficients_are_the_papers():
    assert integrity_coefficients(BUDGET) == pytest.approx([4.971] * 3, abs=1e-3)
    assert integrity_coefficients(BUDGET, vertical=False) == pytest.approx([4.892] * 2, abs=1e-3)
    assert continuity_coefficients(BUDGET) == pytest.approx([3.090] * 3, abs=1e-3)


def test_an_uneven_allocation_spends_the_same_budgets():
    budget = BudgetSettings(integrity_shares=(1, 2, 97), continuity_shares=(8, 1, 1))
    k, ell = integrity_coefficients(budget), continuity_coefficients(budget)
    assert ndtr(-k).sum() + ndtr(-k[2] - 1) == pytest.approx(1e-6, rel=1e-9)
    assert ndtr(-k[1]) / ndtr(-k[0]) == pytest.approx(2)
    assert ndtr(-ell).mean() == pytest.approx(1e-3)
    assert ell[0] < ell[1]


def test_at_the_operational_limits_the_protection_levels_are_ten_percent_out():
    levels = protection_levels(operational_limits(WARNING, BUDGET), WARNING, BUDGET)
    assert levels == pytest.approx([38.5, 4400 * FOOT, 495 * FOOT])


@pytest.mark.parametrize("acceleration", [(), (0.1, -0.4, 0.02)])
def test_the_covariance_is_that_of_sampled_states(acceleration):
    random = np.random.default_rng(0)
    state = np.array([900, 8000, 50, -20, -150, 1, *acceleration])
    size = len(state)
    root = random.normal(size=(size, size)) * np.repeat([5, 0.2, 0.003], 3)[:size, None]
    covariance = root @ root.T
    sampled = hazard_states(state + random.normal(size=(5000, size)) @ root.T, covariance, WARNING)
    hazards = hazard_states(state, covariance, WARNING)
    scale = np.outer(hazards.sigmas, hazards.sigmas)
    assert np.cov(sampled.values.T) / scale == pytest.approx(hazards.covariance / scale, abs=0.06)


def test_an_accelerating_intruder_arrives_when_it_says():
    hazards = hazard_states([300, 5000, 0, 0, -100, 2, 0, -0.5, 0.1], np.eye(9), WARNING)
    time = hazards.time_to_closest
    assert 100 * time + 0.25 * time**2 == pytest.approx(5000)
    assert hazards.values[1:] == pytest.approx([-300, 2 * 25 + 0.05 * 25**2])


def test_the_nominal_sensor_reaches_its_limits_when_the_paper_says():
    """A batch covariance from our radar model, for the tangent encounter at 370 kt."""
    speed, miss, level = 370 * KNOT, WARNING.distance, (0.0, 0.0, 0.0)
    first = math.sqrt((8 * NAUTICAL_MILE) ** 2 - miss**2) / speed
    pose = pose_of(np.zeros(3), np.zeros(3), level, level, 0.0)
    weights = np.diag([5 * FOOT, 0.05 * DEGREE, 0.05 * DEGREE, 5 * FOOT] ** np.array(-2.0))
    back, information = np.eye(6) - np.eye(6, k=3), np.zeros((6, 6))
    times, sigmas = first - np.arange(40), []
    for time in times:
        state, jacobian = np.array([miss, speed * time, 0, 0, -speed, 0]), np.empty((4, 6))
        linearise(state, pose, np.empty(4), jacobian)
        information = back.T @ information @ back + jacobian.T @ weights @ jacobian
        sigmas.append(hazard_states(state, np.linalg.pinv(information), WARNING).sigmas[1])
    limit = operational_limits(WARNING, BUDGET, vertical=False)[1]
    assert np.interp(limit, sigmas[:0:-1], times[:0:-1]) == pytest.approx(50.50, abs=0.1)


def test_a_wrong_shape_is_refused():
    with pytest.raises(ValueError, match="6 or 9"):
        hazard_states(np.zeros(6), np.eye(9), WARNING)
