import pytest

from avionics.decision.advisory import Advisory, advise
from avionics.decision.choice import choose
from avionics.decision.options import Risks, options_of
from avionics.landing.risks import LandingRisks
from tests.avionics.decision.cases import (
    BAD,
    CLEAR,
    CLOSE,
    CONFLICT,
    DOUBTFUL,
    LOST,
    PROFILE,
    RISKY,
    SAFE,
    UNKNOWN,
    UNSAMPLED,
    alternative,
    en_route,
    on_final,
)


def advice(land, now, later, thrust_lost=False, traffic=None, context=None):
    risks = Risks(LandingRisks(1, 0.0, land, now, later, thrust_lost), traffic or {})
    return advise(options_of(PROFILE, context or on_final(), risks), land)


@pytest.mark.parametrize(
    ("land", "now", "later", "thrust_lost", "advisory", "words"),
    [
        (SAFE, UNKNOWN, UNKNOWN, False, Advisory.CONTINUE, "landing long from gusts"),
        (SAFE, LOST, LOST, True, Advisory.CONTINUE, "shown safe"),
        (DOUBTFUL, UNKNOWN, SAFE, False, Advisory.CONTINUE, "still in hand"),
        (UNKNOWN, UNKNOWN, SAFE, False, Advisory.CONTINUE, "still in hand"),
        (DOUBTFUL, SAFE, DOUBTFUL, False, Advisory.GO_AROUND, "landing short from wind shear"),
        (UNKNOWN, SAFE, BAD, False, Advisory.GO_AROUND, "not shown safe"),
        (LOST, UNKNOWN, SAFE, False, Advisory.GO_AROUND, "altimeter stuck"),
        (LOST, BAD, LOST, False, Advisory.GO_AROUND, "least bad, not safe"),
        (DOUBTFUL, BAD, LOST, False, Advisory.CONTINUE, "committed to land, not shown safe"),
        (BAD, BAD, LOST, False, Advisory.NO_SAFE_OPTION, "landing is least bad"),
        (LOST, LOST, LOST, True, Advisory.NO_SAFE_OPTION, "no thrust"),
    ],
)
def test_with_no_traffic(land, now, later, thrust_lost, advisory, words):
    choice = advice(land, now, later, thrust_lost)
    assert choice.advisory is advisory
    assert words in choice.reason


@pytest.mark.parametrize(("land", "now"), [(UNKNOWN, UNKNOWN), (DOUBTFUL, UNKNOWN), (UNKNOWN, BAD)])
def test_an_unfinished_assessment_decides_nothing(land, now):
    assert advice(land, now, UNKNOWN, False) is None


@pytest.mark.parametrize(
    ("land", "go_around", "on_landing", "on_climbing", "advisory", "words"),
    [
        (SAFE, SAFE, CLEAR, CONFLICT, Advisory.CONTINUE, "shown safe"),
        (SAFE, SAFE, CLOSE, CLEAR, Advisory.CONTINUE, "shown safe"),  # no alert stands
        (SAFE, SAFE, CONFLICT, CLOSE, Advisory.GO_AROUND, "near collision"),
        (SAFE, SAFE, UNSAMPLED, CLEAR, Advisory.GO_AROUND, "traffic not shown clear"),
        (DOUBTFUL, SAFE, CLEAR, CLOSE, Advisory.CONTINUE, "still in hand"),
        (DOUBTFUL, SAFE, CLEAR, CONFLICT, Advisory.CONTINUE, "committed to land"),
        (RISKY, SAFE, CLEAR, CONFLICT, Advisory.NO_SAFE_OPTION, "risk of a near collision"),
        (LOST, SAFE, CLEAR, CONFLICT, Advisory.GO_AROUND, "least bad"),
        (SAFE, BAD, CONFLICT, CLEAR, Advisory.NO_SAFE_OPTION, "landing is least bad"),
        (SAFE, DOUBTFUL, CONFLICT, CLEAR, Advisory.GO_AROUND, "least bad"),
        (SAFE, SAFE, CONFLICT, CONFLICT, Advisory.NO_SAFE_OPTION, "landing is least bad"),
    ],
)
def test_with_traffic(land, go_around, on_landing, on_climbing, advisory, words):
    traffic = {"continue": on_landing, "go around": on_climbing}
    given = advice(land, go_around, go_around, traffic=traffic)
    assert given.advisory is advisory
    assert words in given.reason


def test_traffic_that_there_was_no_time_for_decides_nothing():
    assert (
        advice(SAFE, SAFE, SAFE, traffic=dict.fromkeys(("continue", "go around"), UNSAMPLED))
        is None
    )


@pytest.mark.parametrize(
    ("height", "turn", "on_landing", "on_climbing", "chosen"),
    [
        (80, alternative("turn"), CLOSE, CLEAR, "go around"),
        (80, alternative("turn"), CLOSE, CLOSE, "turn"),
        (80, alternative("turn", advised=False), CLOSE, CLOSE, "continue"),
        (80, alternative("turn", clear=False), CLOSE, CLOSE, "continue"),
        (20, alternative("turn"), CLOSE, CLOSE, "continue"),
        (20, alternative("turn"), CONFLICT, CONFLICT, "turn"),
        (80, alternative("turn", climb=-2.0), CONFLICT, CONFLICT, "continue"),
    ],
)
def test_a_manoeuvre_on_final(height, turn, on_landing, on_climbing, chosen):
    traffic = {"continue": on_landing, "go around": on_climbing, "turn": CLEAR}
    risks = Risks(LandingRisks(1, 0.0, SAFE, SAFE, SAFE, False), traffic)
    assert choose(options_of(PROFILE, on_final(turn, height=height), risks)).option.name == chosen


@pytest.mark.parametrize(("advised", "chosen"), [(False, "continue"), (True, "turn")])
def test_en_route_it_is_the_alert_that_calls_for_a_manoeuvre(advised, chosen):
    risks = Risks(traffic={"continue": CONFLICT, "turn": CONFLICT})
    options = options_of(PROFILE, en_route(alternative("turn", advised=advised)), risks)
    assert choose(options).option.name == chosen
