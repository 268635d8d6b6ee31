import math
import struct
from dataclasses import astuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from avionics.inputs import FlightPhase, FlightStatus, LandingPlan, RadarDetection, RadarScan
from interfaces.mavlink import RADAR_PAYLOAD_TYPE, radar_payloads
from interfaces.mavlink.messages import BY_NAME, Message
from tests.interfaces.mavlink.peer import Listener, frame, heartbeat, mission
from tests.interfaces.mavlink.rig import only

PX4 = {"autopilot": 12, "custom_mode": 0x04040000}
CIRCUIT = [(16, 47.0, 8.0, 0), (16, 46.99, 8.0, 40), (21, 47.0, 8.0, 0)]
PLACE = {"lat": 470_000_000, "lon": 80_000_000}


def gps(**fields):
    return frame("GPS_RAW_INT", **{"fix_type": 3, "alt": 500_000, **PLACE} | fields)


def on_mission(**identity):
    listener = Listener(**identity)
    listener.hear(frame("HOME_POSITION", altitude=500_000), mission(CIRCUIT))
    return listener


def phases(inputs):
    return [status.phase for status in only(FlightStatus, inputs)]


def test_gps_accuracy_comes_from_the_extensions_and_zero_is_unknown():
    [fix] = Listener().hear(gps(eph=121, h_acc=300, vel=1000, cog=9000))
    assert (fix.horizontal_sigma, fix.vertical_sigma) == (0.3, None)
    assert fix.velocity == pytest.approx((10, 0))
    assert Listener().hear(gps(vel=65535))[0].velocity is None


def test_a_resent_fix_and_no_fix_give_nothing():
    assert (
        len(Listener().hear(gps(time_usec=5), gps(time_usec=5), gps(time_usec=6, fix_type=2))) == 1
    )


def test_a_fix_is_timed_by_its_stamp_even_after_the_stamps_turn_to_utc():
    listener = Listener()
    _, fix = listener.hear(frame("ATTITUDE", time_boot_ms=50_000), gps(time_usec=49_900_000))
    assert fix.time == pytest.approx(99.9)
    [fix] = listener.hear(gps(time_usec=1_750_000_000 * 10**6), at=100.2)
    assert fix.time == pytest.approx(100.2)


def test_a_position_repeated_without_an_estimate_is_dropped_but_a_fall_back_is_not():
    listener = Listener()
    listener.hear(frame("EKF_STATUS_REPORT", flags=1))
    assert listener.hear(frame("GLOBAL_POSITION_INT", **PLACE)) == []
    [estimate] = listener.hear(frame("GLOBAL_POSITION_INT", vx=1600, vy=100, vz=120, **PLACE))
    assert estimate.velocity == (1, 16, -1.2)


@pytest.mark.parametrize(("options", "pitch"), [(0, 3.0), (256, 0.0)])
def test_arduplanes_pitch_trim_is_put_back(options, pitch):
    [attitude] = Listener().hear(
        frame("PARAM_VALUE", param_id=b"PTCH_TRIM_DEG", param_value=3),
        frame("PARAM_VALUE", param_id=b"FLIGHT_OPTIONS", param_value=options),
        frame("ATTITUDE"),
    )
    assert math.degrees(attitude.pitch) == pytest.approx(pitch)


@pytest.mark.parametrize(
    ("centimetres", "quality", "expected"),
    [
        (1500, 0, 15.0),
        (1500, 1, None),
        (17841, 0, None),
        (65534, 0, None),
        (0, 0, None),
        (4, 0, None),
    ],
)
def test_a_range_counts_only_within_its_limits(centimetres, quality, expected):
    limits = {"min_distance": 5, "max_distance": 4000, "orientation": 25, "id": 10}
    [reading] = Listener().hear(
        frame("DISTANCE_SENSOR", current_distance=900, **limits | {"orientation": 0, "id": 0}),
        frame("DISTANCE_SENSOR", current_distance=centimetres, signal_quality=quality, **limits),
        frame("RANGEFINDER", distance=3),
    )
    assert (reading.range, reading.max_range, reading.sensor) == (expected, 40, 0)


def test_the_old_rangefinder_message_is_not_believed_while_it_holds():
    readings = Listener().hear(*(frame("RANGEFINDER", distance=d) for d in (111, 112, 112, 0)))
    assert [reading.range for reading in readings] == [111, 112, None, None]


def test_an_airspeed_that_no_sensor_measured_is_unknown():
    hud = frame("VFR_HUD", airspeed=16, throttle=40)
    data = Listener().hear(
        hud, frame("VFR_HUD", airspeed=math.nan), frame("AIRSPEED", flags=1), hud
    )
    assert [(item.airspeed, item.throttle) for item in data] == [(16, 0.4), (None, 0), (None, 0.4)]


@pytest.mark.parametrize("pressure", [950.0, 95000.0])
def test_px4s_barometer_is_in_its_imu_message_in_either_unit(pressure):
    _, reading, _ = Listener(**PX4).hear(
        frame("HIGHRES_IMU", abs_pressure=pressure, fields_updated=0x23F),
        frame("HIGHRES_IMU", abs_pressure=pressure, fields_updated=0x3F),
        frame("SCALED_PRESSURE", press_abs=950),
    )
    assert reading.pressure == 95000


def test_raw_imu_is_in_thousandths():
    [imu] = Listener().hear(frame("RAW_IMU", zacc=-1000, xgyro=500), frame("RAW_IMU", id=1))
    assert (imu.specific_force[2], imu.angular_rate[0]) == (pytest.approx(-9.80665), 0.5)


def test_other_senders_state_is_ignored():
    listener = Listener()
    others = [
        frame("ATTITUDE", (2, 1)),
        frame("ATTITUDE", (1, 154)),
        heartbeat((2, 1), custom_mode=0),
    ]
    assert listener.hear(*others, heartbeat(type=27, custom_mode=0), at=100.1) == []
    assert listener.telemetry.other_vehicles == {2}


def test_adsb_fields_count_only_with_their_flags():
    fields = {"altitude": 900_000, "hor_velocity": 4500, "ver_velocity": -200, "tslc": 2, **PLACE}
    bare, from_px4 = Listener().hear(
        *(frame("ADSB_VEHICLE", flags=f, **fields) for f in (2, 1, 0x3F))
    )
    assert (bare.altitude, bare.ground_speed, bare.climb_rate, bare.time) == (None, None, None, 98)
    assert (from_px4.altitude, from_px4.climb_rate, from_px4.pressure_altitude) == (900, -2, True)


def tunnel(payload, ids=(1, 25)):
    padded = list(payload.ljust(128, b"\0"))
    return frame(
        "TUNNEL", ids, payload_type=RADAR_PAYLOAD_TYPE, payload_length=len(payload), payload=padded
    )


def test_the_radar_payload_is_as_documented():
    payload = struct.pack("<BBBBH4f", 1, 9, 0, 1, 250, 800, 0.5, -0.25, math.nan)
    assert Listener().hear(tunnel(payload)) == [
        RadarScan(99.75, (RadarDetection(800, 0.5, -0.25),))
    ]
    assert Listener().hear(tunnel(payload, ids=(2, 25))) == []


def test_a_scan_needs_all_its_parts_once_in_any_order():
    scan = RadarScan(100.0, tuple(RadarDetection(100 + i, 0, 0, -5) for i in range(16)))
    first, second = ([tunnel(part) for part in radar_payloads(scan, number)] for number in (1, 2))
    listener = Listener()
    assert listener.hear(*first[:2], *second[::-1], *second) == [scan]
    assert listener.counters["incomplete_scans"] == 1


def test_without_landed_state_the_mission_tells_the_phase():
    listener = on_mission()
    steps = [
        frame("MISSION_CURRENT", seq=2),
        frame("STATUSTEXT", text=b"Landing aborted, climbing to 30m"),
        frame("MISSION_CURRENT", seq=1),
        frame("MISSION_CURRENT", seq=2),
        heartbeat(custom_mode=5),
    ]
    assert phases(listener.hear(*steps)) == [FlightPhase.LANDING, FlightPhase.IN_AIR] * 2


@pytest.mark.parametrize(
    ("identity", "vtol_state", "landing"),
    [
        ({}, 0, True),
        (PX4, 0, True),
        (PX4 | {"custom_mode": 0x06040000}, 0, False),
        ({"type": 2}, 0, False),
        ({}, 3, False),
    ],
)
def test_only_a_fixed_wing_mission_landing_is_a_landing(identity, vtol_state, landing):
    state = frame("EXTENDED_SYS_STATE", landed_state=4, vtol_state=vtol_state)
    assert (FlightPhase.LANDING in phases(on_mission(**identity).hear(state))) == landing


def test_the_plan_is_issued_again_when_home_moves():
    listener = on_mission()
    assert listener.hear(frame("HOME_POSITION", altitude=500_020)) == []
    [plan] = listener.hear(frame("HOME_POSITION", altitude=500_600))
    assert (plan.final_fix.altitude, plan.landing_point.altitude) == (540.6, 500.6)


@pytest.mark.parametrize(("relative", "altitudes"), [(30_000, [500]), (530_000, [])])
def test_home_follows_from_the_position_unless_px4_has_none(relative, altitudes):
    position = frame("GLOBAL_POSITION_INT", alt=530_000, relative_alt=relative, **PLACE)
    plans = only(LandingPlan, Listener(**PX4).hear(mission(CIRCUIT), position))
    assert [plan.landing_point.altitude for plan in plans] == altitudes


def test_a_fence_is_not_a_mission_and_a_cleared_mission_withdraws_the_plan():
    listener = on_mission()
    assert listener.hear(mission(CIRCUIT[:2], mission_type=1)) == []
    assert listener.hear(mission([])) == [LandingPlan(100.0, None, None)]


@pytest.mark.parametrize(("result", "count"), [(0, 1), (1, 0)])
def test_an_upload_counts_once_it_is_accepted(result, count):
    listener = on_mission()
    assert (
        listener.hear(mission([*CIRCUIT[:2], (21, 47.1, 8, 0)], (255, 190), target_system=1)) == []
    )
    assert len(listener.hear(frame("MISSION_ACK", type=result))) == count


def numbers(value):
    if isinstance(value, tuple):
        return [number for part in value for number in numbers(part)]
    return [value] if isinstance(value, float) else []


WORDS = st.binary(min_size=4, max_size=4) | st.sampled_from(
    [bytes(4), b"\xff" * 4, b"\x19" * 4, *(struct.pack("<f", x) for x in (math.inf, 1e38, 1.0))]
)


@settings(max_examples=150)
@given(
    st.lists(st.tuples(st.sampled_from(sorted(BY_NAME)), st.lists(WORDS, max_size=16)), max_size=20)
)
def test_whatever_the_fields_hold_inputs_are_finite_and_not_from_the_future(messages):
    telemetry = on_mission().telemetry
    for name, words in messages:
        for item in telemetry.translate(
            100.0, Message(name, 1, 1, BY_NAME[name].unpack(b"".join(words)))
        ):
            assert all(map(math.isfinite, numbers(astuple(item))))
            assert item.time <= 100.0
