from contextlib import closing

import pytest

from avionics.decision import Advisory, LandingReport
from hil.campaign.approach import Watch, fly_approach, is_falsely_assured
from hil.campaign.definition import Run
from hil.judging.judge import Judge, Place
from hil.loop.flight import fly
from hil.sim.gate import Gate
from hil.sim.truth import Touchdown
from interfaces.profiles import load_profile
from tests.hil.test_trial import trial_of

LIMITS = load_profile("small-plane").landing.limits


def gate_height(**changes):
    """The true height of its first order."""
    trial = trial_of(start_height=20, lead_in=0, **changes)
    gate = Gate(trial.scenario.gate, trial.profile.autopilot)
    while trial.judge.touchdown is None:
        if gate.orders_go_around(trial.step()):
            return trial.aircraft.height
    return None


@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "altimeter_error", "offset": 5},
        {"kind": "altimeter_stuck", "reading": 0.3},
        {"kind": "gps_error", "east": 12},
        {"kind": "height_offset", "offset": 8},
        {"kind": "aileron_stuck", "offset": 0.1},
        {"kind": "elevator_stuck", "offset": 0.2},
    ],
    ids=lambda fault: fault["kind"],
)
def test_the_gate_trips_soon_after_each_kind_of_deviation(fault):
    assert 8 < gate_height(faults=[fault | {"below": 16}]) <= 16


def test_the_gate_leaves_a_sound_approach_alone():
    assert gate_height() is None


@pytest.mark.parametrize(
    ("onset", "said_safe_at", "expected"),
    [(10, 18, True), (10, 16.5, False), (17, 18, False), (17, 19.5, True), (None, 18, True)],
)
def test_an_assurance_is_false_if_it_is_recent_and_the_cause_is_not(onset, said_safe_at, expected):
    judge = Judge(LIMITS)
    judge.touchdown = Touchdown(20.0, -200.0, 0.0, 1.0, (0.0, 0.0, 0.0))
    reports = [
        LandingReport(time, Advisory.CONTINUE, "", time + 1, 1, risk_upper=upper)
        for time, upper in ((said_safe_at, 1e-4), (19.9, 0.5))
    ]
    assert is_falsely_assured(Watch(judge, onset, reports=reports), 1e-3) is expected


@pytest.mark.parametrize(
    ("gain", "climbing", "kind"), [(11, False, None), (2, True, None), (2, False, "no way out")]
)
def test_a_go_around_must_climb_out_or_still_be_climbing(gain, climbing, kind):
    judge = Judge(LIMITS)
    judge.go_around_time = 0.0
    for time, height in ((0, 5), (31, 5 + gain)):
        assert not judge.is_settled
        judge.observe(Place(time, 0, 0, height), climbing=climbing, stalled=False)
    assert judge.is_settled
    assert (judge.accident and judge.accident.kind) == kind


@pytest.mark.parametrize(("below", "avoidable"), [(11, True), (3.5, False)])
def test_a_run_scores_what_the_closed_loop_would_do(below, avoidable):
    fault = {"kind": "downdraught", "below": below, "speed": 7}
    limits = {"landing": {"limits": {"sink": 1.9}}}
    trial = trial_of(faults=[fault], lead_in=0, profile_changes=limits)
    result = fly_approach(Run("", trial.scenario, 0))
    with closing(fly(trial, trial.profile)) as outputs:
        list(outputs)
    assert result["without"] is not None
    assert result["with"] == trial.accident()
    assert result["went_around"] == (trial.go_around_time is not None)
    assert result["avoidable"] is avoidable
    assert result["onset_height"] == pytest.approx(below, abs=0.2)
