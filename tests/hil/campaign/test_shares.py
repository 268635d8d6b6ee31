import math

import pytest

from hil.campaign.shares import Share


def binomial(counts, trials, p):
    return sum(math.comb(trials, k) * p**k * (1 - p) ** (trials - k) for k in counts)


def test_each_end_of_the_interval_leaves_its_tail():
    low, high = Share(7, 200).interval
    assert binomial(range(7, 201), 200, low) == pytest.approx(0.025)
    assert binomial(range(8), 200, high) == pytest.approx(0.025)
    assert Share(0, 1000).interval == pytest.approx((0, 1 - 0.025**0.001))


def test_a_check_says_when_the_runs_are_too_few_to_settle_it():
    few, many = (Share(0, runs).check("needless", 0, 0.01) for runs in (50, 500))
    assert (few.passed, many.passed) == (True, True)
    assert ("more runs" in few.detail, "more runs" in many.detail) == (True, False)
    assert not Share(11, 1000).check("needless", 0, 0.01).passed


def test_no_trials_show_nothing():
    assert not Share(0, 0).check("prevented", 0.95, 1).passed
