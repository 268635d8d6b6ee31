import dataclasses
import math

import pytest

from avionics.landing.conditions import Failure, conditions_of
from avionics.landing.situation import textbook_situation
from interfaces.profiles import load_profile

B737 = load_profile("b737")
BELIEF = textbook_situation(B737, 60.0).belief
FAILURES = B737.landing.failures


def test_a_pair_of_failures_has_the_probability_of_both_its_sequences():
    conditions = conditions_of(BELIEF, FAILURES, engines=2, exposure=30)
    pair = next(c for c in conditions if c.future == (Failure.ENGINE, Failure.WIND_SHEAR))
    sequence = 30**2 / math.gamma(3) * 2 * FAILURES.engine_rate * FAILURES.wind_shear.rate  # Eq 4.3
    assert pair.probability == pytest.approx(2 * sequence, rel=1e-4, abs=0)


def test_faults_in_the_belief_keep_their_probability_and_their_name():
    sound = BELIEF.hypotheses[0]
    belief = dataclasses.replace(
        BELIEF,
        hypotheses=(
            dataclasses.replace(sound, probability=0.99),
            dataclasses.replace(sound, probability=0.01, fault="GPS drift"),
        ),
        air=dataclasses.replace(BELIEF.air, thrust_loss_probability=0.6),
    )
    conditions = conditions_of(belief, FAILURES, engines=2, exposure=30)
    assert sum(c.probability for c in conditions) == pytest.approx(1, abs=1e-12)
    assert {c.cause: round(c.probability, 4) for c in conditions[:4]} == {
        "loss of thrust": 0.594,
        "ordinary gusts and sensor noise": 0.396,
        "a possible unseen fault (GPS drift) and loss of thrust": 0.006,
        "a possible unseen fault (GPS drift)": 0.004,
    }


def test_an_absent_altimeter_cannot_drift():
    belief = dataclasses.replace(BELIEF, altimeter_range=None)
    futures = {f for c in conditions_of(belief, FAILURES, 2, 30) for f in c.future}
    assert futures == set(Failure) - {Failure.ALTIMETER_DRIFT}
