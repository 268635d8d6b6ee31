"""Sensors that are sound but behave as real ones do, on a simulated approach."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from avionics.inputs import (
    AirData,
    AutopilotEstimate,
    Barometer,
    FlightPhase,
    FlightStatus,
    GpsFix,
    Imu,
)
from avionics.navigation import NavigationSettings, Navigator, SensorStatus, State
from avionics.navigation.air_data.wind import WindFilter
from avionics.navigation.kalman.verdict import Verdict
from avionics.navigation.settings import AirSettings
from hil.sim.faults import BarometerError, GpsError
from hil.sim.sensors import Sensors, SensorSettings
from tests.avionics.navigation.approach import FRAME, Path, fly
from tests.avionics.navigation.test_outages import truths

SHORT = Path(duration=25)
NO_ALTIMETER = {"altimeter": {"count": 0}}


def each(kinds, change):
    """An `edit` that changes the samples of some kinds."""
    return lambda now, inputs: [change(s) if isinstance(s, kinds) else s for s in inputs]


def moved(sample, east=0.0, up=0.0):
    position = FRAME.position(sample.position) + np.array([east, 0.0, up])
    return replace(sample, position=FRAME.point(position))


def assert_sound(flight):
    assert not any(moment.report.faults for moment in flight.moments)
    assert all(moment.is_protected for moment in flight.after(2))


def test_a_rough_receiver_widens_the_bounds_and_is_no_fault():
    rough = {"horizontal_sigma": 3, "vertical_sigma": 4, "correlation_time": 60}
    unrated = each(
        GpsFix, lambda s: replace(s, horizontal_sigma=None, vertical_sigma=None, speed_sigma=None)
    )
    flight = fly(path=Path(duration=60), sensors={"gps": rough}, edit=unrated)
    assert_sound(flight)
    assert flight.moments[-1].sigma(State.EAST) > 1.2 * flight.at(2).sigma(State.EAST)


def test_a_board_that_is_trimmed_is_learnt_before_a_turn():
    tilt = Rotation.from_euler("xy", [6, -8], degrees=True)
    sensors = Sensors(SensorSettings(), FRAME, 0)
    navigator = Navigator(NavigationSettings())
    trimmed = each(Imu, lambda s: replace(s, specific_force=tuple(tilt.apply(s.specific_force))))
    worst = 0.0
    for truth in truths(28, bank_deg=40):
        navigator.update(truth.time, trimmed(truth.time, sensors.read(truth)))
        if truth.time > 10:
            worst = max(worst, math.dist(navigator.own_ship(truth.time).velocity, truth.velocity))
    assert worst < 0.5
    assert navigator.report(truth.time).faults == ()


def test_velocities_on_another_figure_of_the_earth_are_no_drift():
    scaled = each(GpsFix, lambda s: replace(s, velocity=tuple(1.007 * v for v in s.velocity)))
    assert_sound(fly(path=Path(duration=60, speed=45, slope_deg=3), edit=scaled))


def test_a_climb_rate_of_the_wrong_sign_is_turned_round_and_still_tells_the_barometer():
    inverted = each(
        AutopilotEstimate, lambda s: replace(s, velocity=(*s.velocity[:2], -s.velocity[2]))
    )
    flight = fly(BarometerError(start=14, rate=1), path=SHORT, sensors=NO_ALTIMETER, edit=inverted)
    assert not any(moment.report.faults for moment in flight.moments if moment.time < 14)
    assert "barometer drifting" in flight.at(22).report.faults


def test_a_step_in_the_alignment_of_the_clocks_is_no_jump_of_the_gps():
    sensors, navigator = Sensors(SensorSettings(), FRAME, 0), Navigator(NavigationSettings())
    for truth in truths(14, bank_deg=0):
        offset = 1.5 * (truth.time > 8)
        aligned = each(GpsFix, lambda s, offset=offset: replace(s, clock_offset=offset))
        inputs = [replace(s, time=s.time + offset) for s in aligned(0, sensors.read(truth))]
        navigator.update(truth.time + offset, inputs)
    assert navigator.report(truth.time + offset).faults == ()
    assert math.dist(navigator.own_ship(truth.time + offset).velocity, truth.velocity) < 1


@pytest.mark.parametrize(
    ("phase", "faults"),
    [(FlightPhase.ON_GROUND, ()), (FlightPhase.IN_AIR, ("autopilot altitude offset",))],
)
def test_an_autopilot_may_move_its_datum_only_on_the_ground(phase, faults):
    def edit(now, inputs):
        inputs = each(AutopilotEstimate, lambda s: moved(s, up=40.0 * (now > 4)))(now, inputs)
        return [*inputs, FlightStatus(now, phase, True, False)]

    flight = fly(path=SHORT, sensors=NO_ALTIMETER, edit=edit, until=10)
    assert flight.moments[-1].report.faults == faults


def test_a_step_of_the_barometer_is_not_taken_for_the_end_of_an_earlier_one():
    def edit(now, inputs):
        return each(Barometer, lambda s: replace(s, pressure=s.pressure - 180 * (now > 8)))(
            0, inputs
        )

    assert fly(path=SHORT, edit=edit, until=11).moments[-1].report.faults == ("barometer offset",)


def two_receivers(first=lambda fix: fix, second=lambda fix: fix):
    """The second is 2 m from the first. Either function may spoil a fix, or drop it."""

    def edit(now, inputs):
        fixes = [sample for sample in inputs if isinstance(sample, GpsFix)]
        spares = [second(replace(moved(fix, east=2.0, up=-3.0), receiver=1)) for fix in fixes]
        others = [sample for sample in inputs if not isinstance(sample, GpsFix)]
        return [*others, *filter(None, [*map(first, fixes), *spares])]

    return edit


def test_the_second_receiver_stands_in_while_the_first_is_lost():
    lost = two_receivers(first=lambda fix: None if 6 < fix.time < 12 else fix)
    flight = fly(path=Path(duration=30), edit=lost)
    assert all(moment.belief and moment.is_protected for moment in flight.after(2))
    assert {moment.report.faults for moment in flight.moments} == {(), ("first GPS lost",)}
    assert flight.at(10).report.sensors["first_gps"].status is SensorStatus.SILENT
    assert flight.at(14).report.faults == ()


@pytest.mark.parametrize("name", ["first", "second"])
def test_of_two_receivers_the_one_that_jumps_is_set_aside_until_it_returns(name):
    edit = two_receivers(**{name: lambda fix: moved(fix, east=40.0 * (6 < fix.time < 15))})
    flight = fly(path=SHORT, edit=edit)
    assert flight.at(14).report.faults == (f"{name} GPS disagrees",)
    assert abs(flight.at(14).error(State.EAST)) < 5
    assert flight.moments[-1].report.faults == ()


def test_receivers_that_creep_apart_both_stay_in_the_belief():
    crept = two_receivers(second=lambda fix: moved(fix, east=max(fix.time - 3, 0.0)))
    moment = fly(path=SHORT, edit=crept).at(23)
    likeliest, rival = moment.belief.hypotheses[:2]
    assert (rival.fault, rival.probability) == (
        "GPS receivers disagree",
        pytest.approx(1 / 12, 0.1),
    )
    assert rival.mean[State.EAST] - likeliest.mean[State.EAST] == pytest.approx(20, abs=3)

    leapt = two_receivers(second=lambda fix: moved(fix, east=40.0 * (fix.time > 6)))
    assert fly(path=SHORT, edit=leapt).at(23).probability("GPS") < 1e-3


def test_a_gap_in_the_fixes_does_not_clear_a_named_fault():
    def gap(now, inputs):
        return [s for s in inputs if not (isinstance(s, GpsFix) and 12 < now < 24)]

    flight = fly(GpsError(start=4, east=30), path=Path(duration=32), edit=gap)
    assert flight.at(30).probability("GPS position") > 0.5
    assert flight.at(30).is_protected


def test_an_approach_is_never_interrupted_by_a_reset():
    flight = fly(GpsError(start=4, east=30), path=Path(duration=75), period=2)
    assert flight.moments[-1].probability("GPS position") > 0.99


@given(st.lists(st.sampled_from([None, "offset", "drifting"]), min_size=50, max_size=200))
def test_a_named_fault_stands_for_two_seconds_however_the_evidence_flickers(evidence):
    verdict, changes = Verdict(), [(-math.inf, None)]
    for step, fault in enumerate(evidence):
        verdict.update(step / 8, fault)
        assert verdict.fault or not fault
        if verdict.fault != changes[-1][1]:
            changes.append((step / 8, verdict.fault))
    assert all(end - start >= 2 for (start, name), (end, _) in pairwise(changes) if name)


def flown_without_a_pitot(headings_deg, winds, airspeed=17.0):
    wind = WindFilter(AirSettings())
    for step, (heading, (east, north)) in enumerate(
        zip(np.radians(headings_deg), winds, strict=True)
    ):
        velocity = (airspeed * math.sin(heading) + east, airspeed * math.cos(heading) + north, 0.0)
        wind.update(step / 5, velocity, None, heading)
    return wind.wind, np.sqrt(wind.wind_covariance(step / 5).diagonal())


def test_with_no_pitot_the_wind_along_the_path_is_unknown_until_a_turn():
    wind, sigmas = flown_without_a_pitot([0] * 100, [(3, -5)] * 100)
    assert wind[0] == pytest.approx(3, abs=0.3)
    assert sigmas[1] > 4
    wind, sigmas = flown_without_a_pitot(np.linspace(120, 0, 100), [(3, -5)] * 100)
    assert wind == pytest.approx((3, -5), abs=1)
    assert sigmas.max() < 2.5


def test_with_no_pitot_a_gain_of_speed_widens_the_wind():
    tailwinds = [(0, north) for north in np.interp(range(200), [160, 180], [0, 8])]
    wind, sigmas = flown_without_a_pitot(np.interp(range(200), [0, 100], [120, 0]), tailwinds)
    assert abs(wind[1] - 8) < 2 * sigmas[1]


@pytest.mark.parametrize(("throttle", "lost"), [(-1.0, False), (None, False), (1.0, True)])
def test_reverse_thrust_is_no_loss_of_thrust(throttle, lost):
    steep = Path(duration=14, slope_deg=14)
    last = fly(path=steep, edit=each(AirData, lambda s: replace(s, throttle=throttle))).moments[-1]
    assert ("thrust lost" in last.report.faults) == lost
    assert (last.belief.air.throttle is None) != lost
