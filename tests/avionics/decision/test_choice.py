import pytest

from avionics.decision.choice import Advisory, choose
from avionics.landing.risks import LandingRisks, OptionRisk

SAFE = OptionRisk(1e-6, 1e-4, True, "landing long", "gusts")
DOUBTFUL = OptionRisk(5e-3, 1e-2, False, "landing short", "wind shear")
BAD = OptionRisk(0.2, 0.3, False, "touching the ground", "gusts")
LOST = OptionRisk(0.99, 1.0, False, "landing short", "altimeter stuck")
UNKNOWN = OptionRisk(None, 1.0, False)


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
        (DOUBTFUL, BAD, LOST, False, Advisory.NO_SAFE_OPTION, "landing is least bad"),
        (LOST, LOST, LOST, True, Advisory.NO_SAFE_OPTION, "no thrust"),
    ],
)
def test_the_choice(land, now, later, thrust_lost, advisory, words):
    choice = choose(LandingRisks(1, 0.0, land, now, later, thrust_lost), lost_risk=0.5)
    assert choice.advisory is advisory
    assert words in choice.reason


@pytest.mark.parametrize(("land", "now"), [(UNKNOWN, UNKNOWN), (DOUBTFUL, UNKNOWN), (UNKNOWN, BAD)])
def test_an_unfinished_assessment_decides_nothing(land, now):
    assert choose(LandingRisks(1, 0.0, land, now, UNKNOWN, False), lost_risk=0.5) is None
