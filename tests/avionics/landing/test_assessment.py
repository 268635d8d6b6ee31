import dataclasses
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

from avionics.landing.assessment import LandingAssessment
from avionics.landing.behaviour import Normal
from avionics.landing.conditions import Condition
from avionics.landing.expectation import expected_behaviour
from avionics.landing.option import OptionMargin, landing_option
from avionics.landing.retry import fresh_approach
from avionics.landing.situation import textbook_situation
from avionics.navigation.belief import Feature, State
from avionics.rare.noise import Noise
from interfaces.configuration import merged
from interfaces.profiles import Profile, load_profile

SLOPE = math.radians(4.3)


def changed(profile, **sections):
    return Profile.model_validate(merged(profile.model_dump(), sections))


# With the fitted scatter, the risk at 20 m is near the threshold, and would hide the others.
PLANE = changed(load_profile("small-plane"), autopilot={"touchdown_along_sigma": 8})


def assess(profile, situation, *, batches=1000, executor=None):
    job = LandingAssessment(profile, situation, profile.period, (0,), executor)
    for _ in range(batches):
        if not job.done:
            job.advance()
    return job.result()


def believing(situation, **changes):
    return dataclasses.replace(situation, belief=dataclasses.replace(situation.belief, **changes))


def with_mean(situation, **states):
    hypothesis = situation.belief.hypotheses[0]
    mean = hypothesis.mean.copy()
    for name, value in states.items():
        mean[State[name]] += value
    return believing(situation, hypotheses=(dataclasses.replace(hypothesis, mean=mean),))


@pytest.mark.parametrize("sigmas", [2.0, 3.2])
def test_the_risk_from_a_lateral_error_alone_is_the_normal_tail(sigmas):
    quiet = changed(
        PLANE,
        autopilot={"track_noise": 0},
        landing={"weather": {"least_turbulence": 0, "gust_sigma": 0}},
    )
    situation = textbook_situation(quiet, 15.0, slope=SLOPE, track_sigma=15 / sigmas)
    land = assess(quiet, situation).land
    truth = 2 * ndtr(-sigmas)
    assert land.probability == pytest.approx(truth, rel=0.4)
    assert land.upper > truth
    assert (land.safe, land.hazard) == (False, "landing off centre")


def test_a_good_approach_is_safe_and_low_down_only_landing_is():
    high = assess(PLANE, textbook_situation(PLANE, 20.0, slope=SLOPE))
    assert high.land.safe
    assert high.go_around_later.safe
    low = assess(PLANE, textbook_situation(PLANE, 1.5, slope=SLOPE, height_sigma=0.1))
    assert (low.land.safe, low.go_around_later.safe) == (True, False)
    assert low.go_around_later.hazard == "touching the ground"


def test_an_altimeter_that_reads_high_becomes_an_undershoot():
    situation = with_mean(textbook_situation(PLANE, 20.0, slope=SLOPE), ALTIMETER_ERROR=8)
    land = assess(PLANE, situation).land
    assert land.probability > 0.9
    assert land.hazard == "landing short"


def test_an_unlikely_fault_in_the_belief_adds_its_probability():
    situation = textbook_situation(PLANE, 20.0, slope=SLOPE)
    sound = situation.belief.hypotheses[0]
    stuck = dataclasses.replace(
        sound, probability=0.01, fault="stuck altimeter", altimeter_stuck=True
    )
    hypotheses = (dataclasses.replace(sound, probability=0.99), stuck)
    land = assess(PLANE, believing(situation, hypotheses=hypotheses)).land
    assert land.probability == pytest.approx(0.01, rel=0.05)
    assert (land.safe, land.cause) == (False, "a possible unseen fault (stuck altimeter)")


def test_with_no_thrust_neither_option_works():
    situation = textbook_situation(PLANE, 30.0, slope=SLOPE)
    air = dataclasses.replace(situation.belief.air, thrust_loss_probability=1.0)
    risks = assess(PLANE, believing(situation, air=air))
    assert risks.thrust_lost
    assert min(risks.land.probability, risks.go_around_now.probability) > 0.99


def test_no_work_shows_nothing_safe():
    risks = assess(PLANE, textbook_situation(PLANE, 20.0), batches=0)
    for option in (risks.land, risks.go_around_now, risks.go_around_later):
        assert (option.probability, option.safe) == (None, False)
        assert option.upper == pytest.approx(1)


@pytest.mark.parametrize("state", [s.name for s in State])
def test_a_nan_in_the_belief_shows_nothing_safe(state):
    risks = assess(PLANE, with_mean(textbook_situation(PLANE, 20.0), **{state: math.nan}))
    assert not any(o.safe for o in (risks.land, risks.go_around_later, risks.go_around_now))


def test_threads_do_not_change_the_result():
    situation = textbook_situation(PLANE, 30.0, tailwind=-5, crosswind=4, track_sigma=4)
    with ThreadPoolExecutor(3) as executor:
        assert assess(PLANE, situation, executor=executor) == assess(PLANE, situation)


@settings(max_examples=5)
@given(st.floats(-math.pi, math.pi))
def test_the_risk_does_not_depend_on_which_way_the_runway_points(course):
    north = with_mean(
        textbook_situation(PLANE, 12.0, slope=SLOPE, crosswind=3), AUTOPILOT_ERROR_EAST=15
    )
    sin, cos = math.sin(course), math.cos(course)
    turn = np.eye(len(State))
    for east in (0, 3, 6, 9):
        turn[east : east + 2, east : east + 2] = [[cos, sin], [-sin, cos]]
    belief = north.belief
    mean = turn @ belief.hypotheses[0].mean
    covariance = turn @ belief.hypotheses[0].covariance @ turn.T
    turned = believing(
        dataclasses.replace(north, course=course),
        hypotheses=(dataclasses.replace(belief.hypotheses[0], mean=mean, covariance=covariance),),
        attitude=(0.0, 0.0, belief.attitude[2] + course),
        air=dataclasses.replace(belief.air, wind=turn[:2, :2] @ belief.air.wind),
    )
    expected = assess(PLANE, north).land.probability
    assert 0.01 < expected < 0.9
    assert assess(PLANE, turned).land.probability == pytest.approx(expected, rel=0.05)


def test_a_ditch_that_may_go_on_is_a_risk_to_an_autopilot_that_follows_it():
    situation = believing(textbook_situation(PLANE, 20.0, slope=SLOPE), feature=Feature(8.0, 0.02))
    land = assess(PLANE, situation).land
    assert land.probability == pytest.approx(0.02, rel=0.05)
    assert "terrain" in land.cause
    assert assess(changed(PLANE, autopilot={"altimeter_use": "none"}), situation).land.safe


@pytest.mark.parametrize(("second", "safe"), [("altimeter stuck", False), ("altimeter dead", True)])
def test_a_fault_split_over_hypotheses_meets_one_threshold(second, safe):
    profile = changed(PLANE, landing={"threshold": 1e-2, "condition_threshold": 1e-3})
    situation = textbook_situation(profile, 20.0, slope=SLOPE)
    sound = situation.belief.hypotheses[0]
    faults = [
        dataclasses.replace(sound, probability=7e-4, fault=name, altimeter_stuck=True)
        for name in ("altimeter stuck", second)
    ]
    hypotheses = (dataclasses.replace(sound, probability=1 - 14e-4), *faults)
    assert assess(profile, believing(situation, hypotheses=hypotheses)).land.safe is safe


def behaving(situation, **changes):
    behaviour = dataclasses.replace(expected_behaviour(PLANE, situation), **changes)
    return dataclasses.replace(situation, behaviour=behaviour)


def test_the_next_approach_shares_the_gusts_but_not_an_error():
    last_chance = textbook_situation(PLANE, 3.6, slope=SLOPE, height_sigma=0.1)
    gusty = behaving(last_chance, turbulence=Normal(1.45))
    risks = assess(PLANE, gusty)
    assert not risks.land.safe
    assert risks.retry == pytest.approx(risks.land.probability, rel=0.6)
    assert assess(changed(PLANE, landing={"retry_margin": 0}), gusty).retry is None

    lower = textbook_situation(PLANE, 2.6, slope=SLOPE, height_sigma=0.1)
    astray = with_mean(lower, EAST=12.2, AUTOPILOT_ERROR_EAST=-12.2)
    risks = assess(PLANE, behaving(astray, turbulence=Normal(0.8)))
    assert risks.retry < risks.land.probability / 10


def test_a_counted_risk_under_the_threshold_needs_no_retry_to_be_flown():
    last_chance = textbook_situation(PLANE, 3.6, slope=SLOPE, height_sigma=0.1)
    risks = assess(PLANE, behaving(last_chance, turbulence=Normal(1.2)))
    assert risks.land.probability < PLANE.landing.threshold < risks.land.upper
    assert risks.retry == 0


def test_doubt_about_the_stall_speed_is_a_normal_tail_of_the_margin():
    quiet = changed(PLANE, landing={"weather": {"least_turbulence": 0, "gust_sigma": 0}})
    situation = textbook_situation(quiet, 15.0, slope=SLOPE)
    margin = quiet.autopilot.approach_speed / quiet.aircraft.stall_speed - 1
    steady = {"turbulence": Normal(0.0), "target_speed": Normal(quiet.autopilot.approach_speed)}
    land = assess(quiet, behaving(situation, stall_sigma=margin, **steady)).land
    assert land.hazard == "a stall"
    assert ndtr(-1) - 0.04 < land.probability < ndtr(-0.8) + 0.04  # it slows a little to flare


def test_the_doubt_from_a_faulty_sensor_is_not_shared_by_the_next_approach():
    vague = textbook_situation(PLANE, 2.4, slope=SLOPE, height_sigma=0.1, track_sigma=5.5)
    assert assess(PLANE, vague).retry > 1e-3
    faulty = dataclasses.replace(vague.belief.hypotheses[0], fault="GPS position drifting")
    assert assess(PLANE, believing(vague, hypotheses=(faulty,))).retry is None


def test_the_next_approach_keeps_the_doubt_across_the_runway_and_not_along_it():
    situation = textbook_situation(PLANE, 3.0, slope=SLOPE, track_sigma=1.0)
    situation.belief.hypotheses[0].covariance[State.EAST, State.EAST] = 36.0
    for course, variance in ((0.0, 36.0), (math.pi / 2, 1.0)):
        fresh = fresh_approach(PLANE, dataclasses.replace(situation, course=course))
        covariance = fresh.belief.hypotheses[0].covariance
        assert covariance[State.EAST, State.EAST] == pytest.approx(variance)


def test_a_flare_far_above_the_ground_is_a_stall():
    situation = textbook_situation(PLANE, 14.0, slope=SLOPE, altimeter=False)
    land = assess(PLANE, with_mean(situation, AUTOPILOT_ERROR_HEIGHT=-12.5)).land
    assert land.hazard == "a stall"
    assert land.probability > 0.5


@pytest.mark.parametrize("flights", [1, 100])
def test_a_flight_is_the_same_whether_its_noise_is_given_or_drawn_as_it_flies(flights):
    situation = textbook_situation(PLANE, 8.0, slope=SLOPE, tailwind=-4.0)
    sound = Condition(situation.belief.hypotheses[0], False, (), 1.0, "")
    margin = OptionMargin(PLANE, situation, landing_option(PLANE, situation), sound)
    noise = Noise(4, margin.dim, single=True)
    numbers, scales = noise.take(flights), np.linspace(1, 2, flights)
    drawn = margin(noise.undrawn(numbers, scales))
    assert np.array_equal(drawn, margin(noise.rows(numbers, scales)))
