import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from avionics.decision import Advisory
from avionics.decision.decider import Decider
from avionics.decision.options import Risks
from avionics.decision.waiting import chance_of_clearing
from avionics.landing.approach import Stage
from avionics.landing.risks import LandingRisks, OptionRisk, Reserve
from tests.avionics.decision.cases import BAD, CONFLICT, LOST, PROFILE, SAFE, UNKNOWN, on_final


def risky(probability):
    return OptionRisk(probability, 1.2 * probability, False, "landing short", "a dive")


def decider_at(height):
    tracker = type("Tracker", (), {"approach": 1, "stage": Stage.FINAL, "height": height})
    tracker.distance = 100.0
    return Decider(PROFILE, tracker)


def report(land, go_around, height, traffic=None, retry=None):
    decider, reserve = decider_at(height), Reserve(height, 4.0)
    risks = LandingRisks(1, 0.0, land, go_around, go_around, False, reserve=reserve, retry=retry)
    decider.decide(0.0, 0.0, on_final(height=height), Risks(risks, traffic or {}))
    return decider.landing(0.1, "")


def cycles_until_given_up(risks, time_in_hand):
    decider, reserve = decider_at(30.0), Reserve(30.0, 4.0, time_in_hand)
    for cycle, risk in enumerate(risks):
        now, land = cycle * PROFILE.period, UNKNOWN if risk is None else risky(risk)
        landing = LandingRisks(1, now, land, SAFE, SAFE, False, reserve=reserve)
        decider.decide(now, now, on_final(height=30.0), Risks(landing))
        if decider.landing(now, "").advisory is Advisory.GO_AROUND:
            return cycle
    return None


@pytest.mark.parametrize(("risk", "height"), [(0.4, 30.0), (0.05, 10.0), (0.004, 6.0)])
def test_the_chance_of_clearing_is_that_of_a_margin_that_walks_at_random(risk, height):
    last, random = 4.0, np.random.default_rng(0)
    margins = -ndtri(risk) * np.sqrt(height) + random.normal(0, np.sqrt(height - last), 100_000)
    later = ndtr(-margins / np.sqrt(last))
    assert later.mean() == pytest.approx(risk, rel=0.05)
    risks = LandingRisks(1, 0.0, risky(risk), SAFE, SAFE, False, reserve=Reserve(height, last))
    cleared = np.mean(later < PROFILE.landing.threshold)
    assert chance_of_clearing(PROFILE.landing, risks) == pytest.approx(cleared, abs=0.01)


@pytest.mark.parametrize(
    ("risk", "height", "advisory", "likely"),
    [
        (0.01, 30.0, Advisory.CONTINUE, False),
        (0.3, 40.0, Advisory.CONTINUE, True),
        (0.4, 12.0, Advisory.GO_AROUND, False),
        (0.95, 200.0, Advisory.GO_AROUND, False),
        (0.002, 4.5, Advisory.CONTINUE, True),
        (0.002, 3.9, Advisory.GO_AROUND, False),
    ],
)
def test_it_waits_only_with_a_fair_chance_and_a_reserve(risk, height, advisory, likely):
    said = report(risky(risk), SAFE, height)
    assert (said.advisory, said.go_around_likely, said.committed) == (advisory, likely, False)
    assert said.go_around_height == 4
    assert said.reason.startswith("go-around likely by 4 m") == likely


@pytest.mark.parametrize(
    ("land", "go_around", "advisory"),
    [
        (SAFE, LOST, Advisory.CONTINUE),
        (risky(0.04), BAD, Advisory.CONTINUE),
        (risky(0.04), risky(0.01), Advisory.CONTINUE),
        (risky(0.04), risky(0.002), Advisory.GO_AROUND),
        (risky(0.06), BAD, Advisory.NO_SAFE_OPTION),
        (risky(0.06), risky(0.01), Advisory.GO_AROUND),
    ],
)
def test_a_committed_aircraft_hears_only_of_a_material_risk(land, go_around, advisory):
    said = report(land, go_around, 2.0)
    assert (said.advisory, said.committed, said.risk_upper) == (advisory, True, land.upper)
    assert ("landing shown safe" in said.reason) == land.safe


def test_traffic_in_the_way_is_never_a_slight_risk():
    said = report(risky(0.002), LOST, 2.0, {"continue": CONFLICT, "go around": CONFLICT})
    assert said.advisory is Advisory.NO_SAFE_OPTION


@pytest.mark.parametrize(
    ("risks", "time_in_hand", "cycle"),
    [
        ([0.6] * 12, 20.0, 7),
        ([0.6] * 12, 2.0, 0),
        ([0.6] * 5 + [0.01] + [0.6] * 5, 20.0, None),
        ([0.6] * 5 + [None] + [0.6] * 5, 20.0, 7),
        ([0.6, 0.95], 20.0, 1),
    ],
)
def test_a_hopeless_risk_must_last_for_a_share_of_the_time_in_hand(risks, time_in_hand, cycle):
    assert cycles_until_given_up(risks, time_in_hand) == cycle


@pytest.mark.parametrize(
    ("risk", "retry", "advisory"),
    [
        (4e-3, 3e-3, Advisory.CONTINUE),
        (8e-4, 1e-5, Advisory.CONTINUE),
        (4e-3, 5e-4, Advisory.GO_AROUND),
        (1.2e-3, 1e-5, Advisory.GO_AROUND),
        (8e-4, None, Advisory.GO_AROUND),
    ],
)
def test_the_last_go_around_is_let_go_only_if_it_is_shown_to_gain_little(risk, retry, advisory):
    said = report(risky(risk), SAFE, 3.9, retry=retry)
    assert (said.advisory, said.committed) == (advisory, advisory is Advisory.CONTINUE)
    assert ("not shown safe, but another approach" in said.reason) == said.committed
    assert said.risk == risk


def test_traffic_in_the_way_is_not_shared_by_the_next_approach():
    said = report(risky(4e-3), SAFE, 3.9, {"continue": CONFLICT}, retry=4e-3)
    assert said.advisory is Advisory.GO_AROUND


def test_a_wide_bound_is_not_excused_by_the_next_approach():
    said = report(OptionRisk(1e-4, 0.4, False), SAFE, 3.9, retry=1e-4)
    assert said.advisory is Advisory.GO_AROUND


def test_a_new_approach_is_waited_for_afresh():
    decider, reserve = decider_at(30.0), Reserve(30.0, 4.0, 20.0)
    for approach, now in ((1, 0.0), (2, 200.0)):
        decider._tracker.approach = approach
        landing = LandingRisks(approach, now, risky(0.6), SAFE, SAFE, False, reserve=reserve)
        decider.decide(now, now, on_final(height=30.0), Risks(landing))
        assert decider.landing(now, "").advisory is Advisory.CONTINUE


@pytest.mark.parametrize(
    ("go_around", "height", "advisory"),
    [
        (risky(0.007), 40.0, Advisory.GO_AROUND),
        (risky(0.007), 5.0, Advisory.UNAVAILABLE),
        (BAD, 40.0, Advisory.UNAVAILABLE),
    ],
)
def test_sensors_that_fade_before_they_fail_do_not_lose_the_go_around(go_around, height, advisory):
    decider, reserve = decider_at(height), Reserve(height, 4.0)
    risks = LandingRisks(1, 0.0, risky(0.01), go_around, go_around, False, reserve=reserve)
    decider.decide(0.0, 0.0, on_final(height=height), Risks(risks))
    assert decider.landing(0.1, "").advisory is Advisory.CONTINUE
    assert decider.landing(2 * PROFILE.period, "GPS lost").advisory is advisory
