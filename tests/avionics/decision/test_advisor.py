from types import SimpleNamespace

import pytest

from avionics.decision.advisor import LandingAdvisor
from avionics.decision.choice import Advisory
from avionics.landing.approach import Stage
from avionics.landing.risks import LandingRisks
from tests.avionics.decision.test_choice import LOST, SAFE, UNKNOWN


@pytest.fixture
def tracker():
    return SimpleNamespace(approach=1, stage=Stage.FINAL, height=20.0, distance=300.0)


@pytest.fixture
def advisor(tracker):
    return LandingAdvisor(tracker, period=1.0, lost_risk=0.5)


def risks(time, land, go_around, *, approach=1, thrust_lost=False):
    return LandingRisks(approach, time, land, go_around, go_around, thrust_lost)


def advice(advisor, now):
    return advisor.report(now, "GPS is silent").advisory


def test_no_result_is_not_a_low_risk(advisor):
    assert not advisor.accept(risks(0, UNKNOWN, UNKNOWN))
    report = advisor.report(1, "GPS is silent")
    assert (report.advisory, report.reason) == (Advisory.UNAVAILABLE, "GPS is silent")
    assert (report.risk, report.risk_upper, report.go_around_risk_upper) == (None, 1, 1)


def test_an_expired_result_falls_back_on_the_go_around_that_was_shown_safe(advisor):
    advisor.accept(risks(10, SAFE, SAFE))
    assert advisor.report(11.9, "").valid_until == 12
    assert advice(advisor, 11.9) is Advisory.CONTINUE
    assert advice(advisor, 12) is Advisory.GO_AROUND


def test_an_expired_result_with_no_safe_go_around_is_unavailable(advisor):
    advisor.accept(risks(10, SAFE, LOST))
    assert advice(advisor, 12) is Advisory.UNAVAILABLE


def test_a_go_around_latches_until_the_next_approach(advisor, tracker):
    advisor.accept(risks(0, LOST, SAFE))
    assert advice(advisor, 0.5) is Advisory.GO_AROUND
    advisor.accept(risks(1, SAFE, SAFE))
    assert advice(advisor, 1.5) is Advisory.GO_AROUND
    tracker.approach = 2
    assert not advisor.accept(risks(2, SAFE, SAFE, approach=1))
    assert advice(advisor, 2.5) is Advisory.UNAVAILABLE
    advisor.accept(risks(3, SAFE, SAFE, approach=2))
    assert advice(advisor, 3.5) is Advisory.CONTINUE


def test_loss_of_thrust_overrides_a_latched_go_around_and_outlasts_its_result(advisor):
    advisor.accept(risks(0, LOST, SAFE))
    assert advice(advisor, 0.5) is Advisory.GO_AROUND
    advisor.accept(risks(1, LOST, LOST, thrust_lost=True))
    assert advice(advisor, 1.5) is Advisory.NO_SAFE_OPTION
    assert advice(advisor, 5) is Advisory.NO_SAFE_OPTION


def test_nothing_is_advised_on_the_ground(advisor, tracker):
    advisor.accept(risks(0, LOST, SAFE))
    assert advice(advisor, 0.5) is Advisory.GO_AROUND
    tracker.stage = Stage.ON_GROUND
    assert advice(advisor, 0.6) is Advisory.IDLE
