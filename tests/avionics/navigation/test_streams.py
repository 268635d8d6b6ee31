"""Sensors that are missing, silent, frozen, repeated, late or wild."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from avionics.geodesy import GeoPoint
from avionics.inputs import (
    AirData,
    AltimeterRange,
    Attitude,
    AutopilotEstimate,
    Barometer,
    FlightPhase,
    FlightStatus,
    GpsFix,
    Imu,
)
from avionics.navigation import NavigationSettings, Navigator, State
from hil.sim.faults import Delayed, Duplicated, Frozen, GpsError, Reordered, Silent
from tests.avionics.navigation.approach import LANDING_POINT, Path, fly

BRIEF = Path(duration=16)
SENSORS = ["gps", "barometer", "altimeter", "imu", "attitude", "air_data", "autopilot"]
NEEDED = {"gps": "GPS lost", "attitude": "attitude lost", "autopilot": "autopilot position lost"}
MOTION = list(State)[: State.AUTOPILOT_ERROR_EAST]


@pytest.fixture(scope="module")
def undisturbed():
    return fly(path=BRIEF).moments[-1]


def keeping(*kinds):
    return lambda now, inputs: [sample for sample in inputs if isinstance(sample, kinds)]


def assert_consistent(moment):
    assert moment.is_protected
    assert all(abs(moment.error(state)) < 4 * moment.sigma(state) for state in MOTION)


@pytest.mark.parametrize("sensor", SENSORS)
def test_a_silent_sensor_is_survived_or_named(sensor):
    flight = fly(Silent(sensor=sensor, start=4, duration=5), path=BRIEF)
    assert flight.at(8).report.unavailable == NEEDED.get(sensor)
    assert (flight.at(8).belief is None) == (sensor in NEEDED)
    assert not any(moment.report.faults for moment in flight.moments)
    assert_consistent(flight.at(10))


@pytest.mark.parametrize("sensor", SENSORS)
def test_a_frozen_sensor_does_not_mislead(sensor):
    flight = fly(Frozen(sensor=sensor, start=4, duration=6), path=BRIEF)
    assert flight.at(9).report.unavailable == NEEDED.get(sensor)
    for moment in flight.after(2):
        assert moment.is_protected
    assert_consistent(flight.moments[-1])
    assert flight.moments[-1].report.faults == ()


def test_repeated_samples_add_nothing(undisturbed):
    last = fly(*(Duplicated(sensor=sensor, copies=3) for sensor in SENSORS), path=BRIEF).moments[-1]
    for state in MOTION:
        assert last.mean(state) == pytest.approx(undisturbed.mean(state), abs=1e-3)
        assert last.sigma(state) == pytest.approx(undisturbed.sigma(state), rel=1e-3)


@pytest.mark.parametrize("sensor", SENSORS)
@pytest.mark.parametrize("fault", [Delayed, Reordered])
def test_late_samples_are_fused_at_their_own_time(undisturbed, fault, sensor):
    last = fly(fault(sensor=sensor, start=3, delay=0.5), path=BRIEF).moments[-1]
    assert last.probability() < 1e-3
    for state in (State.EAST, State.NORTH, State.HEIGHT):  # fused as new, they would be 8 m out
        assert last.mean(state) == pytest.approx(undisturbed.mean(state), abs=0.3)


def test_gps_alone_is_enough():
    last = fly(path=BRIEF, edit=keeping(GpsFix)).moments[-1]
    assert_consistent(last)
    assert last.belief.altimeter_range is None
    assert last.belief.air.airspeed is None
    assert last.belief.attitude[2] == pytest.approx(math.radians(30), abs=0.1)


def test_the_autopilots_estimate_alone_is_not():
    flight = fly(path=Path(duration=3), edit=keeping(AutopilotEstimate))
    assert flight.navigator.own_ship(2) is None
    assert flight.moments[-1].belief is None
    assert flight.moments[-1].report.unavailable == "no GPS fix, only the autopilot's own estimate"


def test_one_sample_a_second_is_enough():
    slow = {sensor: {"rate": 1} for sensor in SENSORS}
    flight = fly(path=Path(duration=30), sensors=slow)
    for moment in flight.after(4):
        assert_consistent(moment)
        assert moment.probability() < 1e-3


def test_one_wild_sample_is_not_a_fault():
    def spike(now, inputs):
        if not math.isclose(now, 12.0):
            return inputs
        return [replace(s, range=30.0) if isinstance(s, AltimeterRange) else s for s in inputs]

    flight = fly(GpsError(start=8, duration=0.1, east=200, up=50), path=BRIEF, edit=spike)
    assert max(moment.probability() for moment in flight.after(2)) < 0.1
    assert flight.navigator.counters()["outliers"] >= 2
    assert flight.navigator.counters()["alarms"] == 0


def test_a_long_outage_restarts_the_filters():
    flight = fly(path=Path(duration=25), edit=lambda now, inputs: [] if 4 < now < 17 else inputs)
    assert flight.at(16).belief is None
    assert flight.navigator.counters()["restarts"] == 1
    assert_consistent(flight.at(20))


def test_own_ship_coasts_with_growing_doubt():
    navigator = fly(path=Path(duration=6)).navigator
    soon, later = navigator.own_ship(5.0), navigator.own_ship(10.0)
    assert later.position - soon.position == pytest.approx(5 * soon.velocity, abs=4)
    assert later.gps_age == pytest.approx(soon.gps_age + 5)
    assert later.attitude is None
    assert later.covariance[0, 0] > 10 * soon.covariance[0, 0]
    assert soon.height == pytest.approx(soon.position[2] - LANDING_POINT.altitude, abs=1)


def test_a_clock_that_goes_back_starts_afresh(undisturbed):
    navigator = fly(GpsError(start=3, east=40), path=Path(duration=8)).navigator
    last = fly(path=BRIEF, navigator=navigator).moments[-1]
    assert last.mean(State.EAST) == pytest.approx(undisturbed.mean(State.EAST), abs=1e-6)


def test_arming_forgets_what_happened_on_the_apron():
    def arm(now, inputs):
        return [*inputs, FlightStatus(now, FlightPhase.ON_GROUND, now > 9, False)]

    flight = fly(GpsError(start=3, east=40), path=BRIEF, edit=arm)
    assert flight.at(8).report.faults
    assert not flight.at(12).report.faults


def test_a_long_flight_moves_to_a_new_frame_and_lands_on_true_bearings():
    navigator, frames = Navigator(NavigationSettings()), set()
    degrees_a_second = 500 / 55_800  # east, along the 60th parallel
    for second in range(500):
        here = GeoPoint(60.0, second * degrees_a_second, 100.0)
        navigator.update(second, [GpsFix(second, here, (500.0, 0.0))])
        frames.add(navigator.own_ship(second).frame)
    assert len(frames) == 2
    ahead = replace(here, longitude_deg=here.longitude_deg + degrees_a_second, altitude=0.0)
    mean = navigator.belief(second, ahead).hypotheses[0].mean
    assert mean[[State.EAST, State.NORTH]] == pytest.approx((-450, 0), abs=5)  # 0.1 s of latency
    assert mean[[State.VELOCITY_EAST, State.VELOCITY_NORTH]] == pytest.approx((500, 0), abs=0.5)


def test_a_belief_crosses_a_process_boundary(undisturbed):
    copy = pickle.loads(pickle.dumps(undisturbed.belief))
    assert np.array_equal(copy.hypotheses[0].mean, undisturbed.belief.hypotheses[0].mean)


number = st.one_of(st.floats(), st.floats(-100, 100), st.floats(0, 1e5))
maybe = st.none() | number
stamp = st.floats(-1, 4) | st.just(math.nan)
vector = st.tuples(number, number, number)
point = st.builds(GeoPoint, st.just(47.4) | number, st.just(8.5) | number, number)
garbage = st.one_of(
    st.builds(GpsFix, stamp, point, st.none() | st.tuples(number, number), maybe, maybe, maybe),
    st.builds(AutopilotEstimate, stamp, point, vector),
    st.builds(AltimeterRange, stamp, maybe, maybe, st.integers(-1, 2)),
    st.builds(Barometer, stamp, number),
    st.builds(Imu, stamp, vector, vector),
    st.builds(Attitude, stamp, number, number, number, vector),
    st.builds(AirData, stamp, maybe, maybe),
)


@given(st.lists(garbage, min_size=10, max_size=30), st.floats(0, 2))
def test_garbage_never_gives_a_belief_that_is_not_finite(samples, when):
    def spoil(now, inputs):
        return [*samples, *inputs] if when <= now < when + 0.1 else inputs

    for moment in fly(path=Path(duration=4), edit=spoil).moments:
        for hypothesis in moment.belief.hypotheses if moment.belief else ():
            assert np.isfinite(hypothesis.mean).all()
            assert np.isfinite(hypothesis.covariance).all()
            assert 0 < hypothesis.probability <= 1
        if moment.belief:
            air = moment.belief.air
            assert np.isfinite([*air.wind, air.turbulence, air.shear, air.thrust_fraction]).all()
