import math

import numpy as np
import pytest

from avionics.flight.lanes import pack
from avionics.flight.model import NEVER, Conditions, build_model
from avionics.flight.rollout import roll_out
from avionics.flight.state import (
    NOISE_CHANNELS,
    Angles,
    Body,
    Case,
    Deviations,
    DiscreteGust,
    Errors,
    Faults,
    Flight,
    Hold,
    Onset,
    Triple,
    Uncorrected,
    Weather,
)
from interfaces.profiles import load_profile

SLOPE, HEIGHT = math.tan(math.radians(3)), 60.0
B737 = load_profile("b737")
SPEED = B737.autopilot.approach_speed
ON_PATH = Body(Triple(-HEIGHT / SLOPE, 0, HEIGHT), Triple(SPEED, 0, -SPEED * SLOPE))


def fly(*, body=ON_PATH, errors=None, noise=None, step=0.25, seconds=40, **changes):
    case = {key: changes.pop(key) for key in set(changes) & set(Case._fields)}
    conditions = Conditions(**{"slope": SLOPE, "turbulence": 0.0} | changes)
    model = build_model(B737.aircraft, B737.autopilot, conditions, step)
    if noise is None:
        noise = np.zeros((round(seconds / step) * NOISE_CHANNELS, 1))
    return roll_out(model, Flight(body, Case(SPEED, **case), errors=errors or Errors()), 1.0, noise)


def test_without_lags_the_flare_is_exponential():
    quick = {"attitude_lag": 0.01, "climb_gain": 100, "max_pitch_rate": 1, "idle_height": 0}
    autopilot = B737.autopilot.model_copy(update=quick)
    aircraft = B737.aircraft.model_copy(update={"rate_lag": 0.001, "engine_lag": 0.01})
    model = build_model(aircraft, autopilot, Conditions(SLOPE, 0.0), 0.002)
    calm = np.zeros((15_000 * NOISE_CHANNELS, 1))
    outcome = roll_out(model, Flight(ON_PATH, Case(SPEED)), 1.0, calm)

    sink, final = SPEED * SLOPE, autopilot.touchdown_sink
    flare_time = autopilot.flare_height / (sink - final) * math.log(sink / final)
    flare_start = -autopilot.flare_height / SLOPE
    assert outcome.position.along - flare_start == pytest.approx(SPEED * flare_time, rel=0.02)
    assert outcome.sink == pytest.approx(final, abs=0.02)


def test_doubt_about_the_path_fades_as_the_flight_runs_out():
    def shift(height):
        body = Body(Triple(-height / SLOPE, 0, height), ON_PATH.velocity)
        plain, moved = fly(body=body), fly(body=body, aim=-100, deviations=Deviations(track=6))
        return (moved.position.along - plain.position.along)[0], moved.position.right[0]

    assert shift(HEIGHT) == pytest.approx((-100, 6), rel=0.2)
    along, right = shift(2.0)
    assert along == pytest.approx(0, abs=1)
    assert 0 <= right < 0.5


def test_an_uncorrected_aircraft_goes_on_as_it_is_going_until_it_goes_around():
    diving = Uncorrected(climb=Hold(-SPEED * SLOPE, 60))
    landed = fly(uncorrected=diving, errors=Errors(Triple(up=20), altimeter=20))
    assert landed.position.along == pytest.approx(0, abs=40)
    assert landed.sink == pytest.approx(SPEED * SLOPE, rel=0.1)
    assert fly(uncorrected=diving, go_around_time=2.0).lowest > 35
    brief = fly(uncorrected=Uncorrected(climb=Hold(-SPEED * SLOPE, 9, luck=0.25)))  # for 3 s
    assert brief.sink == pytest.approx(fly().sink, abs=0.1)
    banked = fly(uncorrected=Uncorrected(bank=Hold(0.05, 60)), seconds=10)
    assert banked.position.right == pytest.approx(9.81 * 0.05 * 9**2 / 2, rel=0.15)
    slowing = fly(uncorrected=Uncorrected(acceleration=Hold(-0.3, 60)), seconds=10)
    assert slowing.slowest * B737.aircraft.stall_speed == pytest.approx(SPEED - 0.3 * 7.5, abs=0.6)


def test_a_go_around_that_retracts_flaps_sinks_further_and_comes_nearer_to_the_stall():
    def go_around(**changes):
        aircraft = B737.aircraft.model_copy(update=changes)
        model = build_model(aircraft, B737.autopilot, Conditions(SLOPE, 0, go_around_time=0), 0.25)
        return roll_out(model, Flight(ON_PATH, Case(SPEED)), 1.0, np.zeros((200, 1)))

    clean = 1.2 * B737.aircraft.stall_speed
    kept, retracted = go_around(), go_around(go_around_stall_speed=clean)
    assert retracted.lowest < kept.lowest - 3
    assert retracted.slowest == pytest.approx(SPEED / clean, rel=0.03)


def test_the_autopilot_flies_its_error_into_the_ground():
    error = 25.0  # above the flare height, so it never flares
    outcome = fly(
        errors=Errors(Triple(0, 4, error)),
        body=ON_PATH._replace(position=Triple(-(HEIGHT + error) / SLOPE, -4, HEIGHT)),
    )
    assert outcome.position.along == pytest.approx(-error / SLOPE, abs=5)
    assert outcome.position.right == pytest.approx(-4, abs=0.01)
    assert outcome.sink == pytest.approx(SPEED * SLOPE, abs=0.1)


def test_an_altimeter_in_range_replaces_the_height_error():
    outcome = fly(errors=Errors(Triple(0, 0, 25)), altimeter_range=500)
    assert outcome.position.along == pytest.approx(fly().position.along, abs=0.01)


def test_a_stuck_altimeter_ends_in_a_dive_at_the_sink_limit():
    outcome = fly(faults=Faults(altimeter_stuck=1), altimeter_range=500)
    assert outcome.sink == pytest.approx(B737.autopilot.max_sink, abs=0.3)
    assert outcome.position.along < -300


def test_with_no_thrust_it_glides_at_its_minimum_speed_down_the_polar():
    aircraft, speed = B737.aircraft, B737.autopilot.minimum_speed
    ratio = (speed / aircraft.best_glide_speed) ** 2
    glide = (ratio + 1 / ratio) / (2 * aircraft.best_glide_ratio)
    high = Body(Triple(-40e3, 0, 2000), Triple(speed, 0, -speed * glide))
    outcome = fly(body=high, faults=Faults(engine_failure=Onset(0, 1)), seconds=60)
    assert outcome.sink == pytest.approx(speed * glide, rel=0.03)


def test_it_crabs_into_a_crosswind_and_straightens_to_land():
    crabbed = ON_PATH._replace(attitude=Angles(yaw=-0.14))
    on_final = fly(body=crabbed, weather=Weather(crosswind=7), seconds=8)
    wind = 7 * 0.20407 * math.log(on_final.position.up[0] / 0.3048 / 0.15)
    assert on_final.attitude.yaw == pytest.approx(-wind / SPEED, abs=0.015)
    landed = fly(body=crabbed, weather=Weather(crosswind=7))
    assert abs(landed.attitude.yaw) < 0.01
    assert landed.attitude.roll < -0.01, "the upwind wing goes down"


def test_ground_effect_floats_and_a_downdraught_drops():
    plain = fly()
    assert fly(ground_effect=0.2).position.along > plain.position.along + 10
    gust = DiscreteGust(plain.position.along[0] - 20, 100, -2)
    assert fly(weather=Weather(vertical_gust=gust)).sink > plain.sink + 0.2


def test_a_later_go_around_bottoms_out_lower_by_the_sink_of_the_delay():
    early, late = (fly(go_around_time=t, seconds=15).lowest for t in (1.0, 3.0))
    assert early - late == pytest.approx(2 * SPEED * SLOPE, abs=0.1)
    assert 1 < HEIGHT - SPEED * SLOPE - early < 8


def test_a_go_around_needs_thrust_to_succeed():
    lowest = [
        fly(go_around_time=1.0, seconds=8, faults=Faults(thrust_left=left)).lowest
        for left in (0.5, 0.0)
    ]
    assert lowest[0] > 40
    assert lowest[1] < 0


def test_a_stall_counts_in_a_go_around_even_from_the_flare():
    flaring = Body(Triple(0, 0, 10.0), Triple(0.95 * B737.aircraft.stall_speed, 0, 0))
    assert fly(body=flaring).slowest > 1
    assert fly(body=flaring, go_around_time=0.5, seconds=10).slowest < 1


def test_a_flare_keeps_the_throttle_closed_whatever_the_altimeter_then_reads():
    plane = load_profile("small-plane")
    autopilot = plane.autopilot.model_copy(update={"flare_height": 4.0, "idle_height": 4.0})
    model = build_model(plane.aircraft, autopilot, Conditions(SLOPE, 0.0, 1.0, 40.0), 0.05)
    body = Body(Triple(-50, 0, 12.0), Triple(16, 0, 0))
    recovering = Case(16.0, faults=Faults(altimeter_drift=20.0))
    calm = np.zeros((120 * NOISE_CHANNELS, 1))
    flared, unflared = (
        roll_out(model, Flight(body, recovering, errors=Errors(altimeter=error)), 1.0, calm)
        for error in (-10.0, -6.0)
    )
    assert flared.slowest < 1.2 < 1.6 < unflared.slowest


def test_the_step_is_fine_enough():
    def spread(step):
        noise = np.random.default_rng(1).standard_normal((round(35 / step) * NOISE_CHANNELS, 2000))
        outcome = fly(noise=noise, step=step, turbulence=0.8, go_around_time=NEVER)
        return np.array([outcome.position.along.std(), outcome.sink.std(), outcome.sink.mean()])

    assert spread(0.25) == pytest.approx(spread(0.05), rel=0.2)


def test_a_flight_does_not_depend_on_its_neighbours():
    noise = np.random.default_rng(2).standard_normal((140 * NOISE_CHANNELS, 150))
    together = fly(noise=noise, turbulence=1.0)
    alone = fly(noise=noise[:, [131]], turbulence=1.0)
    assert together.position.along[131] == alone.position.along[0]
    assert together.sink[131] == alone.sink[0]


@pytest.mark.parametrize("channel", range(NOISE_CHANNELS))
def test_a_nan_reaches_the_whole_outcome_of_its_own_flight_only(channel):
    noise = np.zeros((140 * NOISE_CHANNELS, 2))
    noise[10 * NOISE_CHANNELS + channel, 1] = np.nan
    outcome = pack(fly(noise=noise, turbulence=1.0), 2)
    assert np.isfinite(outcome[:, 0]).all()
    assert np.isnan(outcome[:, 1]).all()
