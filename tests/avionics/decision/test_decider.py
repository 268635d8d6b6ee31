from types import SimpleNamespace

import pytest

from avionics.decision import Action, Advisory
from avionics.decision.decider import Decider
from avionics.decision.options import Risks
from avionics.landing.approach import Stage
from avionics.landing.risks import LandingRisks
from avionics.traffic.report import Guidance, Manoeuvre, Surveillance, TrafficReport
from tests.avionics.decision.cases import (
    CLEAR,
    CONFLICT,
    DOUBTFUL,
    LOST,
    MARGINAL,
    NOISY,
    PROFILE,
    RISKY,
    SAFE,
    UNKNOWN,
    UNSAMPLED,
    alternative,
    en_route,
    on_final,
)


@pytest.fixture
def tracker():
    return SimpleNamespace(approach=1, stage=Stage.FINAL, height=20.0, distance=300.0)


@pytest.fixture
def decider(tracker):
    return Decider(PROFILE.model_copy(update={"period": 1.0}), tracker)


def assessed(decider, time, land, go_around, *, approach=1, thrust_lost=False, traffic=None):
    landing = LandingRisks(approach, time, land, go_around, go_around, thrust_lost)
    return decider.decide(time, time, on_final(), Risks(landing, traffic or {}))


def advice(decider, now):
    return decider.landing(now, "GPS is silent").advisory


def test_no_result_is_not_a_low_risk(decider):
    assert not assessed(decider, 0, UNKNOWN, UNKNOWN).has_advisory
    report = decider.landing(1, "GPS is silent")
    assert (report.advisory, report.reason) == (Advisory.UNAVAILABLE, "GPS is silent")
    assert (report.risk, report.risk_upper, report.go_around_risk_upper) == (None, 1, 1)


def test_an_expired_result_falls_back_on_the_go_around_that_was_shown_safe(decider):
    assessed(decider, 10, SAFE, SAFE)
    assert decider.landing(11.9, "").valid_until == 12
    assert advice(decider, 11.9) is Advisory.CONTINUE
    assert advice(decider, 12) is Advisory.GO_AROUND


def test_an_expired_result_with_no_safe_go_around_is_unavailable(decider):
    assessed(decider, 10, SAFE, LOST)
    assert advice(decider, 12) is Advisory.UNAVAILABLE


def test_a_go_around_latches_until_the_next_approach(decider, tracker):
    assessed(decider, 0, LOST, SAFE)
    assert advice(decider, 0.5) is Advisory.GO_AROUND
    assessed(decider, 1, SAFE, SAFE)
    assert advice(decider, 1.5) is Advisory.GO_AROUND
    tracker.approach = 2
    assert not assessed(decider, 2, SAFE, SAFE, approach=1).has_advisory
    assert advice(decider, 2.5) is Advisory.UNAVAILABLE
    assessed(decider, 3, SAFE, SAFE, approach=2)
    assert advice(decider, 3.5) is Advisory.CONTINUE


def test_loss_of_thrust_overrides_a_latched_go_around_and_outlasts_its_result(decider):
    assessed(decider, 0, LOST, SAFE)
    assert advice(decider, 0.5) is Advisory.GO_AROUND
    assessed(decider, 1, LOST, LOST, thrust_lost=True)
    assert advice(decider, 1.5) is Advisory.NO_SAFE_OPTION
    assert advice(decider, 5) is Advisory.NO_SAFE_OPTION


def test_nothing_is_advised_on_the_ground(decider, tracker):
    assessed(decider, 0, LOST, SAFE)
    assert advice(decider, 0.5) is Advisory.GO_AROUND
    tracker.stage = Stage.ON_GROUND
    assert advice(decider, 0.6) is Advisory.IDLE


def test_a_continue_without_thrust_does_not_outlast_its_result(decider):
    assessed(decider, 0, SAFE, LOST, thrust_lost=True)
    assert advice(decider, 1) is Advisory.CONTINUE
    assert advice(decider, 2) is Advisory.UNAVAILABLE


def test_the_fall_back_is_no_go_around_into_traffic(decider):
    assessed(decider, 0, SAFE, SAFE, traffic={"continue": CLEAR, "go around": CONFLICT})
    assert advice(decider, 2) is Advisory.UNAVAILABLE


def test_after_a_stall_the_fall_back_says_that_its_chance_has_passed(decider):
    assessed(decider, 0, SAFE, SAFE)
    assert "has passed" in decider.landing(5, "").reason


def test_the_decision_never_resumes_an_approach_that_was_given_up(decider):
    assessed(decider, 0, LOST, SAFE)
    assert advice(decider, 0.5) is Advisory.GO_AROUND
    decision = assessed(decider, 1, SAFE, SAFE).report
    assert decision.action is Action.GO_AROUND
    assert decision.options[0].lost_because == "the approach is given up"


def test_without_thrust_a_safe_landing_overrides_a_latched_go_around(decider):
    """While landing is safe, going around at once is never assessed."""
    assessed(decider, 0, LOST, SAFE)
    assert advice(decider, 0.5) is Advisory.GO_AROUND
    landing = LandingRisks(1, 1, SAFE, UNKNOWN, LOST, thrust_lost=True)
    decision = decider.decide(1, 1, on_final(), Risks(landing)).report
    assert advice(decider, 1.5) is Advisory.CONTINUE
    assert decision.action is Action.CONTINUE


@pytest.mark.parametrize(
    ("go_around", "news", "advisory"),
    [
        (UNKNOWN, {}, Advisory.GO_AROUND),
        (UNKNOWN, {"traffic": {"continue": UNSAMPLED, "go around": UNSAMPLED}}, Advisory.GO_AROUND),
        (UNKNOWN, {"traffic": {"continue": CLEAR, "go around": CONFLICT}}, Advisory.UNAVAILABLE),
        (UNKNOWN, {"thrust_lost": True}, Advisory.UNAVAILABLE),
        (LOST, {"thrust_lost": True}, Advisory.NO_SAFE_OPTION),
    ],
)
def test_the_fall_back_heeds_what_an_unfinished_assessment_found(
    decider, go_around, news, advisory
):
    assessed(decider, 0, SAFE, SAFE)
    assessed(decider, 1, UNKNOWN, go_around, **news)
    assert advice(decider, 2) is advisory


def advising(turn, climb):
    guidance = Guidance((), (), (), Manoeuvre(1.0, turn, climb), recovery=False, advice="turn")
    return TrafficReport(0.0, Surveillance.WATCHING, None, (), 0, (), guidance)


@pytest.mark.parametrize(
    ("turn", "climb", "passed_on"), [(0.9, 2.5, True), (-1.0, 2.5, False), (1.0, -2.0, False)]
)
def test_on_final_traffic_does_not_contradict_the_manoeuvre_chosen(decider, turn, climb, passed_on):
    traffic = {"continue": CONFLICT, "go around": CONFLICT, "right": CLEAR}
    risks = Risks(LandingRisks(1, 0, SAFE, SAFE, SAFE, thrust_lost=False), traffic)
    assert decider.decide(0, 0, on_final(alternative("right")), risks).report.choice == "right"
    assert bool(decider.traffic(1, advising(turn, climb)).guidance.advice) is passed_on


def test_with_no_decision_on_final_traffic_may_advise_anything_but_a_descent(decider, tracker):
    assert decider.traffic(0, advising(1.0, 2.5)).guidance.advice
    assert not decider.traffic(0, advising(1.0, -2.0)).guidance.advice
    tracker.stage = Stage.NONE
    assert decider.traffic(0, advising(1.0, -2.0)).guidance.advice


@pytest.mark.parametrize(("stage", "published"), [(Stage.NONE, True), (Stage.FINAL, False)])
def test_an_approach_that_is_not_assessed_is_not_called_safe(decider, tracker, stage, published):
    tracker.stage = stage
    decided = decider.decide(0, 0, en_route(alternative("turn", advised=False)), Risks())
    assert (decided.report is not None) == published


@pytest.mark.parametrize(
    ("land", "on_climbing", "advisory", "action"),
    [
        (SAFE, CONFLICT, Advisory.CONTINUE, Action.CONTINUE),
        (RISKY, CONFLICT, Advisory.NO_SAFE_OPTION, Action.CONTINUE),
        (LOST, CONFLICT, Advisory.GO_AROUND, Action.GO_AROUND),
        (SAFE, MARGINAL, Advisory.GO_AROUND, Action.GO_AROUND),
    ],
)
def test_a_latched_go_around_is_weighed_again_when_an_intruder_appears_in_its_way(
    decider, land, on_climbing, advisory, action
):
    assessed(decider, 0, LOST, SAFE)
    assert advice(decider, 0.5) is Advisory.GO_AROUND
    decided = assessed(
        decider, 1, land, SAFE, traffic={"continue": CLEAR, "go around": on_climbing}
    )
    assert (advice(decider, 1.5), decided.report.action) == (advisory, action)


def choices(decider, height, cycles):
    """With the go-around blocked, for each cycle's risk of landing and traffic in its way."""
    for time, (land, on_landing) in enumerate(cycles):
        traffic = {"continue": on_landing, "go around": CONFLICT, "turn": CLEAR}
        risks = Risks(LandingRisks(1, time, land, SAFE, SAFE, thrust_lost=False), traffic)
        yield decider.decide(
            time, time, on_final(alternative("turn"), height=height), risks
        ).report.choice


@pytest.mark.parametrize(
    ("height", "land", "chosen"),
    [
        (20, NOISY, "continue"),
        (80, NOISY, "continue"),
        (20, DOUBTFUL, "continue"),
        (80, DOUBTFUL, "turn"),
        (20, LOST, "turn"),
        (13, RISKY, "continue"),
    ],
)
def test_a_turn_on_final_needs_height_and_more_than_a_noisy_bound(decider, height, land, chosen):
    assert list(choices(decider, height, [(SAFE, CLEAR), (land, CLEAR)])) == ["continue", chosen]


def test_a_turn_that_is_chosen_on_final_is_not_taken_back_at_once(decider):
    cycles = [(SAFE, CONFLICT), *[(SAFE, CLEAR)] * 5]
    assert list(choices(decider, 80, cycles)) == ["turn"] * 4 + ["continue"] * 2


def test_below_15_m_traffic_advises_no_turn_on_final(decider, tracker):
    tracker.height = 14.0
    assert not decider.traffic(0, advising(1.0, 2.5)).guidance.advice
    assert decider.traffic(0, advising(0.0, 2.5)).guidance.advice


@pytest.mark.parametrize(("to_the_right", "side"), [(MARGINAL, "right"), (CONFLICT, "left")])
def test_advice_changes_sides_only_for_a_plain_risk(decider, tracker, to_the_right, side):
    tracker.stage = Stage.NONE
    risks = Risks(traffic={"continue": CONFLICT, "right": to_the_right, "left": CLEAR})
    decided = decider.decide(
        0, 0, en_route(alternative("right"), alternative("left", advised=False)), risks
    )
    assert (decided.preferred.words, decided.report.choice) == (side, side)
