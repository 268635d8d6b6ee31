"""Each fault, against the truth of a simulated approach."""

import math

import pytest

from avionics.navigation import SensorStatus, State
from hil.sim.faults import (
    AltimeterError,
    AltimeterFlicker,
    AltimeterStuck,
    BarometerError,
    GpsError,
)
from tests.avionics.navigation.approach import LANDING_POINT, Path, fly, level_ground

SHORT = Path(duration=30)
NO_ALTIMETER = {"altimeter": {"count": 0}}


def box(near, far, height):
    return lambda distance: height if near < distance < far else 0.0


def assert_truth_is_held(flight):
    assert all(moment.is_protected for moment in flight.after(2))
    for state in list(State)[: State.AUTOPILOT_DRIFT_EAST]:
        assert abs(flight.moments[-1].error(state)) < 4 * flight.moments[-1].sigma(state)


def test_a_stuck_altimeter_is_known_in_about_a_second_and_its_error_followed():
    flight = fly(AltimeterStuck(start=16), path=SHORT)
    assert flight.at(15.6).probability("stuck") < 1e-4
    assert flight.at(17.2).belief.hypotheses[0].altimeter_stuck
    descent = flight.at(16).truth[State.HEIGHT] - flight.at(26).truth[State.HEIGHT]
    assert flight.at(26).mean(State.ALTIMETER_ERROR) == pytest.approx(descent, abs=1)
    assert flight.at(26).report.faults == ("altimeter stuck",)
    assert_truth_is_held(flight)


@pytest.mark.parametrize(("start", "offset", "known_by"), [(8, 6, 17), (8, -3, 17), (21, 6, 25)])
def test_an_altimeter_step_is_a_fault_once_it_outlasts_a_tree(start, offset, known_by):
    flight = fly(AltimeterError(start=start, offset=offset), path=SHORT)
    assert flight.at(start + 0.8).probability("altimeter") < 0.01
    assert flight.at(known_by).report.sensors["altimeter"].status is SensorStatus.EXCLUDED
    assert flight.at(25).mean(State.ALTIMETER_ERROR) == pytest.approx(offset, abs=0.7)
    assert_truth_is_held(flight)


@pytest.mark.parametrize(
    ("terrain", "others"),
    [(level_ground, []), (box(380, 410, 9.0), []), (level_ground, [GpsError(start=20, up=25)])],
    ids=["alone", "over a tree", "with a GPS jump"],
)
def test_an_altimeter_that_was_biased_all_along_keeps_enough_weight_to_matter(terrain, others):
    flight = fly(AltimeterError(offset=8), *others, path=Path(terrain=terrain))
    assert flight.at(36).probability("altimeter") > 2e-3  # enough to object to the landing
    assert all(moment.is_protected for moment in flight.after(2))


def test_an_altimeter_drift_is_estimated():
    flight = fly(AltimeterError(start=12, rate=0.8), path=SHORT)
    assert flight.at(24).mean(State.ALTIMETER_DRIFT) == pytest.approx(0.8, abs=0.2)
    assert_truth_is_held(flight)


def test_of_two_altimeters_the_one_that_drifts_is_blamed():
    fault = AltimeterError(start=10, rate=0.3, altimeter=1)
    flight = fly(fault, path=SHORT, sensors={"altimeter": {"count": 2}})
    assert flight.at(14).report.faults == ("second altimeter drifting",)
    assert abs(flight.at(25).mean(State.ALTIMETER_ERROR)) < 0.3  # the autopilot's is sound


def test_an_altimeter_that_flickers_or_goes_blind_is_not_counted_on():
    faults = AltimeterFlicker(start=10, duration=4), AltimeterFlicker(start=20, share=1)
    flight = fly(*faults, path=SHORT)
    ranges = [flight.at(time).belief.altimeter_range for time in (9, 13, 19, 22)]
    assert ranges == [40, None, 40, None]
    assert flight.at(13).report.faults == ("altimeter flickering",)
    assert flight.at(22).report.faults == ("altimeter sees no ground",)


@pytest.mark.parametrize(
    "terrain",
    [
        box(300, 340, 10.0),
        box(130, 150, -3.0),
        lambda distance: 4 * math.exp(-(((distance - 300) / 30) ** 2)),
        lambda distance: -0.02 * max(distance - 100, 0),
    ],
    ids=["tree", "ditch", "mound", "slope"],
)
def test_the_ground_is_not_a_fault(terrain):
    flight = fly(path=Path(duration=30, terrain=terrain))
    assert not any(moment.report.faults for moment in flight.moments)
    assert max(m.probability() - m.probability("elevation") for m in flight.after(2)) < 0.05
    assert flight.moments[-1].probability() < 1e-4
    assert_truth_is_held(flight)


def test_a_wood_taken_for_a_fault_is_forgotten_by_the_next_approach():
    flight = fly(path=Path(duration=40, terrain=box(0, 420, 8.0)), until=26)
    assert flight.moments[-1].probability("altimeter") > 0.9
    flight.navigator.begin_approach()
    belief = flight.navigator.belief(26, LANDING_POINT)
    assert belief.hypotheses[0].fault is None
    assert belief.hypotheses[0].mean[State.ALTIMETER_ERROR] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("jump", [8, 30, 3000])
def test_the_autopilot_error_shows_when_it_follows_a_gps_jump(jump):
    flight = fly(GpsError(start=10, east=jump), path=SHORT)
    assert flight.at(11.2).probability("GPS position") > 0.99
    monitors = [flight.at(time).report.sensors["gps_position"] for time in (9, 11.2)]
    assert monitors[0].test_ratio < min(monitors[1].test_ratio, 1)
    if jump > 10:  # no sound account explains it, and the simulated autopilot holds out for 4 s
        assert monitors[1].test_ratio > 1
        assert abs(flight.at(13).mean(State.AUTOPILOT_ERROR_EAST)) < 3
    assert flight.at(15).mean(State.AUTOPILOT_ERROR_EAST) == pytest.approx(jump, abs=3)
    assert_truth_is_held(flight)


@pytest.mark.parametrize(("rate", "in_velocity"), [(0.5, False), (-3.0, True)])
def test_a_horizontal_gps_drift_is_estimated(rate, in_velocity):
    flight = fly(GpsError(start=8, north_rate=rate, in_velocity=in_velocity), path=SHORT)
    assert flight.moments[-1].mean(State.AUTOPILOT_DRIFT_NORTH) == pytest.approx(rate, rel=0.2)
    assert_truth_is_held(flight)


def test_a_drift_too_gentle_to_see_keeps_its_prior_probability():
    rate = 1e-7  # per second
    settings = {"gps": {"drift_rate": rate}, "negligible_probability": 1e-12}
    flight = fly(path=SHORT, settings=settings)
    creeping = 0.3 * rate * 120  # its share, over the time that a fault lasts
    for time in (5, 25):
        held = flight.at(time).report.sensors["gps_position"].fault_probability
        assert 0.5 * creeping < held < 10 * creeping


@pytest.mark.parametrize("rate", [0.5, -1.0])
def test_a_vertical_gps_drift_that_the_autopilot_ignores_is_harmless(rate):
    flight = fly(GpsError(start=40, up_rate=rate), path=Path(duration=60), sensors=NO_ALTIMETER)
    assert flight.at(50).report.faults == ("GPS altitude drifting",)
    assert flight.at(58).probability("barometer") < 1e-3
    assert flight.at(58).mean(State.AUTOPILOT_DRIFT_HEIGHT) == pytest.approx(0, abs=0.01)
    assert_truth_is_held(flight)


def test_a_vertical_gps_drift_that_the_autopilot_follows_is_not():
    source = {"autopilot": {"height_source": "gps"}}
    flight = fly(GpsError(start=8, up_rate=0.6), path=SHORT, sensors=source, settings=source)
    assert flight.at(25).mean(State.AUTOPILOT_DRIFT_HEIGHT) == pytest.approx(0.6, abs=0.15)
    assert_truth_is_held(flight)


@pytest.mark.parametrize("sensors", [{}, NO_ALTIMETER], ids=["altimeter", "none"])
def test_a_barometer_drift_shows_in_the_autopilot_error(sensors):
    flight = fly(BarometerError(start=12, rate=0.7), path=SHORT, sensors=sensors)
    assert flight.at(20).probability("barometer") > 0.8
    assert flight.at(26).mean(State.AUTOPILOT_DRIFT_HEIGHT) == pytest.approx(0.7, abs=0.15)
    assert flight.at(26).probability("altimeter") < 3e-3
    assert_truth_is_held(flight)


@pytest.mark.parametrize(
    ("fault", "sensor"),
    [
        (GpsError(start=6, duration=10, east=30), "gps_position"),
        (GpsError(start=6, duration=10, up_rate=1), "gps_altitude"),
        (BarometerError(start=6, duration=10, offset=-15), "barometer"),
        (AltimeterError(start=6, duration=10, offset=5), "altimeter"),
        (AltimeterStuck(start=6, duration=10), "altimeter"),
    ],
)
def test_an_excluded_sensor_comes_back(fault, sensor):
    flight = fly(fault, path=SHORT)
    assert flight.at(15.6).report.sensors[sensor].status is SensorStatus.EXCLUDED
    assert flight.at(22).report.sensors[sensor].status is SensorStatus.OK
    assert flight.moments[-1].report.faults == ()
    assert_truth_is_held(flight)


def test_two_faults_at_once():
    flight = fly(GpsError(start=8, north=-25), AltimeterStuck(start=14), path=SHORT)
    assert flight.at(20).belief.hypotheses[0].fault == "GPS position offset and altimeter stuck"
    assert_truth_is_held(flight)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("rate", "delay"), [(0.8, 0), (-0.7, 0), (0.9, 4)])
def test_a_barometer_and_an_altimeter_that_drift_alike_do_not_silence_gps(rate, delay, seed):
    faults = AltimeterError(start=12, rate=rate), BarometerError(start=12 + delay, rate=0.8 * rate)
    flight = fly(*faults, path=SHORT, seed=seed, until=25)
    assert all(moment.beyond_truth(State.HEIGHT) > 1e-4 for moment in flight.after(14))
    assert flight.moments[-1].probability("barometer drifting and altimeter drifting") > 0.02


def test_gps_and_an_altimeter_that_drift_alike_do_not_outvote_the_barometer():
    faults = AltimeterError(start=10, rate=0.8), GpsError(start=10, up_rate=0.8)
    flight = fly(*faults, path=SHORT)
    assert flight.at(22).belief.hypotheses[0].fault.endswith("drifting and altimeter drifting")
    assert_truth_is_held(flight)


def test_two_altimeters_may_drift_together():
    faults = [AltimeterError(start=10, rate=0.8, altimeter=sensor) for sensor in (0, 1)]
    flight = fly(*faults, path=SHORT, sensors={"altimeter": {"count": 2}})
    assert flight.at(24).report.faults == ("altimeter drifting", "second altimeter drifting")
    assert_truth_is_held(flight)


def test_the_story_of_two_drifts_fades_when_the_climb_rate_sides_against_gps():
    flight = fly(GpsError(start=8, up_rate=-1), path=SHORT)
    assert flight.at(16).report.faults == ("GPS altitude drifting",)
    for moment in flight.after(14):
        assert moment.probability("barometer drifting and altimeter drifting") < 1e-4


@pytest.mark.parametrize("error", [-5, 10])
def test_a_wrong_elevation_is_named_and_a_biased_altimeter_stays_possible(error):
    flight = fly(path=Path(duration=30, elevation_error=error))
    last = flight.moments[-1]
    assert last.report.faults == ("field elevation may be wrong",)
    assert last.belief.hypotheses[0].fault == "field elevation may be wrong"
    assert (last.report.sensors["altimeter"].fault_probability > 2e-3) == (abs(error) > 6)
    assert last.belief.hypotheses[0].mean[State.HEIGHT] == pytest.approx(last.truth[2], abs=0.3)
    assert_truth_is_held(flight)


def test_a_gross_disagreement_from_the_first_reading_keeps_both_accounts():
    last = fly(path=Path(duration=30, elevation_error=25)).moments[-1]
    assert min(last.probability("elevation"), last.probability("altimeter")) > 0.01


def test_an_altimeter_that_stuck_low_before_the_final_does_not_put_the_ground_there():
    flight = fly(AltimeterStuck(reading=0.6), path=SHORT, until=8)
    assert flight.moments[-1].report.faults == ("altimeter stuck",)
    assert abs(flight.moments[-1].error(State.HEIGHT)) < 3


def test_at_a_surveyed_field_the_altimeter_is_blamed_instead():
    surveyed = {"terrain": {"wrong_elevation_probability": 0, "hillside_probability": 0}}
    flight = fly(AltimeterError(offset=8), path=SHORT, settings=surveyed)
    assert flight.moments[-1].report.faults == ("altimeter biased",)


@pytest.mark.parametrize(("slope", "foot"), [(-0.04, 40), (0.03, 140)])
def test_a_hillside_is_no_fault_wherever_it_levels_off(slope, foot):
    flight = fly(path=Path(duration=25, terrain=lambda distance: slope * max(distance - foot, 0)))
    assert max(moment.probability("altimeter") for moment in flight.after(2)) < 0.01
    assert_truth_is_held(flight)


def test_sensors_noisier_than_their_settings_are_not_faulty():
    noisy = {
        "gps": {"horizontal_noise": 0.6, "vertical_noise": 0.7},
        "barometer": {"noise": 1.0},
        "altimeter": {"noise": 0.4},
    }
    flight = fly(sensors=noisy)
    assert not any(moment.report.faults for moment in flight.after(10))
    assert_truth_is_held(flight)
