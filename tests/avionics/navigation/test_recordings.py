"""Flights of real autopilot firmware, against the truth that their simulators recorded."""

import gzip
import struct
from collections import deque

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega

from avionics.geodesy import GeoPoint, LocalFrame
from avionics.inputs import FlightPhase, FlightStatus, LandingPlan
from avionics.navigation import NavigationSettings, Navigator, State
from interfaces.logs import read_log, read_mission
from interfaces.profiles import load_profile
from tests.avionics.navigation.approach import Moment

BOOT = 1_750_000_000  # Unix time, in the ArduPlane recordings
TICK, PERIOD = 0.04, 0.48
TRUTH_MESSAGES = (108, 115)  # SIM_STATE and HIL_STATE_QUATERNION


def true_path(path):
    """Rows of time, latitude, longitude and altitude."""
    data, at, rows = gzip.decompress(path.read_bytes()), 0, []
    decoder = ardupilotmega.MAVLink(None)
    while at < len(data):
        frame = data[at + 8 : at + 20 + data[at + 9]]
        if int.from_bytes(frame[7:10], "little") in TRUTH_MESSAGES:
            m, (stamp,) = decoder.decode(bytearray(frame)), struct.unpack_from(">Q", data, at)
            ardupilot = m.get_type() == "SIM_STATE"
            place = (m.lat_int, m.lon_int, m.alt) if ardupilot else (m.lat, m.lon, m.alt / 1000)
            rows.append((stamp / 1e6, place[0] / 1e7, place[1] / 1e7, place[2]))
        at += 8 + len(frame)
    return np.array(rows)


def replay(path, landing_after=None, *, mission=None, settings=None, has_truth=True):
    """A moment every half second, with a belief while the autopilot is landing."""
    waiting = deque(read_log(path, mission=mission))
    navigator = Navigator(settings or NavigationSettings())
    truth = true_path(path) if has_truth and landing_after is None else None
    start, runway, landing, moments = waiting[0][0], None, False, []
    for tick, now in enumerate(np.arange(start, waiting[-1][0], TICK).tolist()):
        inputs = []
        while waiting[0][0] <= now:
            inputs.append(sample := waiting.popleft()[1])
            if isinstance(sample, LandingPlan):
                runway = sample.landing_point
            elif isinstance(sample, FlightStatus):
                landing = sample.phase is FlightPhase.LANDING
        navigator.update(now, inputs)
        if tick % round(PERIOD / TICK) == 0:
            on_final = landing if landing_after is None else now - start > landing_after
            belief = navigator.belief(now, runway) if on_final else None
            state = None
            if on_final and truth is not None:
                here = GeoPoint(*(np.interp(now, truth[:, 0], truth[:, i]) for i in (1, 2, 3)))
                state = LocalFrame(runway).position(here) - (0, 0, truth[-1, 3])
            moments.append(Moment(now - BOOT, state, belief, navigator.report(now)))
    return moments


def on_final(moments):
    """Down to the first touch."""
    final = [moment for moment in moments if moment.truth is not None]
    return final[: next(i for i, m in enumerate(final) if m.truth[State.HEIGHT] < 0.3)]


def assert_tracks_truth(final):
    assert len(final) > 30
    for moment in final:
        for state in (State.EAST, State.NORTH, State.HEIGHT):
            assert abs(moment.error(state)) < 3 * moment.sigma(state)


def first(moments, fault):
    return next(moment.time for moment in moments if fault in moment.report.faults)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.validate)


HEALTHY = [
    "arduplane_02_wind_01",
    *(slow(f"arduplane_02_wind_{number:02}") for number in range(2, 21)),
    *map(slow, ["arduplane_01_calm", "arduplane_03_go_around", "arduplane_04_tailwind_step"]),
    *map(slow, ["px4_flight", "px4_goaround", "px4_goaround_low", "px4_traffic"]),
    *map(slow, ["px4_land_headwind", "px4_land_crosswind", "px4_land_tailwind"]),
]


@pytest.mark.parametrize("name", HEALTHY)
def test_a_healthy_flight_has_no_fault_and_a_tight_honest_belief(shared, name):
    moments = replay(shared / f"data/sitl/{name}.tlog.gz")
    final = on_final(moments)
    assert_tracks_truth(final)
    assert not any(m.report.faults for m in moments if m.time <= final[-1].time)
    assert max(m.probability() - m.probability("elevation") for m in final) < 1e-4
    assert max(len(moment.belief.hypotheses) for moment in final) <= 6
    assert max(moment.belief.air.thrust_loss_probability for moment in final) < 1e-4
    assert final[-1].sigma(State.HEIGHT) < 0.2


def test_a_real_flight_with_slow_telemetry_and_no_altimeter(shared):
    path = shared / "data/public/plane_real_autoland_to_flare.tlog"
    moments = replay(path, landing_after=158.3)
    assert not any(moment.report.faults or moment.report.unavailable for moment in moments[4:])
    for moment in moments[-50:]:
        assert moment.probability() < 1e-4
        assert moment.sigma(State.HEIGHT) < 1.15
        assert moment.belief.altimeter_range is None
        assert moment.belief.air.wind[1] == pytest.approx(-6, abs=2)


@pytest.mark.parametrize(
    ("name", "fault", "onset", "delay", "state", "value"),
    [
        ("rangefinder_stuck", "altimeter stuck", 193.28, 1.5, State.HEIGHT, None),
        slow("rangefinder_bias", "altimeter biased", 185.6, 8, State.ALTIMETER_ERROR, 6),
        slow("gps_pos_glitch", "GPS position offset", 185.68, 1.2, State.AUTOPILOT_ERROR_EAST, 30),
        slow("gps_alt_drift", "GPS altitude drifting", 174.48, 4, State.AUTOPILOT_ERROR_HEIGHT, 0),
        ("motor_failure", "thrust lost", 177.76, 5.5, State.HEIGHT, None),
    ],
)
def test_a_recorded_fault_is_named_in_time(shared, name, fault, onset, delay, state, value):
    moments = replay(shared / f"data/sitl/arduplane_04_{name}.tlog.gz")
    final = on_final(moments)
    assert onset < first(moments, fault) < onset + delay
    assert_tracks_truth(final)
    if value is not None:
        assert final[-1].mean(state) == pytest.approx(value, abs=0.6)


def test_ground_above_the_plan_is_not_blamed_on_the_rangefinder(shared):
    mission = read_mission(shared / "data/failing/ground_10m_above_plan.waypoints")
    moments = replay(shared / "data/sitl/arduplane_01_calm.tlog.gz", mission=mission)
    final = on_final(moments)
    assert final[-1].report.faults == ("field elevation may be wrong",)
    assert 1e-3 < final[-1].probability("altimeter biased") < 0.1  # kept, at its prior odds
    assert abs(final[-1].error(State.HEIGHT)) < 0.3


@pytest.mark.parametrize(
    ("name", "onset", "delay"),
    [("pitot_low", 114.21, 1.2), slow("pitot_high", 114.05, 2.6), ("tailwind", 126.53, None)],
)
def test_a_recorded_pitot_fault_is_named_and_a_wind_that_reads_alike_is_not(
    shared, name, onset, delay
):
    varied = shared / "data/sitl/varied"
    settings = load_profile(str(varied / "heavy-start.toml")).navigation
    moments = replay(varied / f"heavy_{name}.tlog.gz", settings=settings, has_truth=False)
    named = [m.time for m in moments if any("pitot" in fault for fault in m.report.faults)]
    if delay is None:
        assert not named
    else:
        assert onset < named[0] < onset + delay
        assert not any("thrust lost" in moment.report.faults for moment in moments)


@pytest.mark.parametrize(
    ("name", "fault", "onset", "delay"),
    [
        slow("heavy_baro_drift", "barometer drifting", 107.97, 13.5),
        slow("stock_unused_range", "barometer drifting", 93.07, 10.2),
        slow("heavy_gps_jump", "GPS position offset", 117.23, 1.6),
        slow("heavy_range_long", "altimeter biased", 120.13, 8),
    ],
)
def test_a_fault_among_realistic_sensors_is_named_first_and_in_time(
    shared, name, fault, onset, delay
):
    moments = replay(shared / f"data/sitl/varied/{name}.tlog.gz", has_truth=False)
    named = next(moment for moment in moments if moment.report.faults)
    assert fault in named.report.faults
    assert onset < named.time < onset + delay


@pytest.mark.parametrize(
    "name", ["quad_qrtl", *map(slow, ["jet1", "stock_barodrift_m5", "stock_barodrift_p3"])]
)
def test_hard_turns_are_no_fault_and_a_creeping_barometer_is_not_blamed_on_another(shared, name):
    moments = replay(shared / f"data/sitl/varied/{name}.tlog.gz", has_truth=False)
    for moment in moments:
        if moment.report.faults:
            assert "barodrift" in name
            assert moment.report.faults[0].startswith("barometer")


def test_the_loss_of_one_receiver_is_named_and_the_belief_goes_on(shared):
    moments = replay(shared / "data/failing/first_gps_lost.tlog.gz", has_truth=False)
    assert {moment.report.faults for moment in moments} == {(), ("first GPS lost",)}
    assert not any(moment.report.unavailable for moment in moments[6:])
    assert max(moment.probability("GPS") for moment in moments if moment.belief) < 1e-4


def test_a_board_trimmed_by_8_degrees_is_no_fault(shared):
    moments = replay(shared / "data/failing/imu_tilted_8deg.tlog.gz", has_truth=False)
    assert not any(moment.report.faults for moment in moments)
    assert max(moment.probability("GPS") for moment in moments if moment.belief) < 1e-4
    assert moments[-1].report.horizontal_protection < 30
