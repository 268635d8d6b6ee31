"""What real sensors and installations send, in frames written by pymavlink."""

import numpy as np
import pytest
from pyproj import Geod
from scipy.spatial.transform import Rotation

from avionics.inputs import AirData, AltimeterRange, FlightPhase, FlightStatus, LandingPlan
from tests.interfaces.mavlink.peer import Listener, frame, heartbeat, mission
from tests.interfaces.mavlink.rig import only

PLACE = {"lat": 470_000_000, "lon": 80_000_000}
PITOT, REVERSE = 1 << 4, 1 << 23
HUD = frame("VFR_HUD", airspeed=16, throttle=80)


def parameters(**values):
    return b"".join(
        frame("PARAM_VALUE", param_id=name.encode(), param_value=value, param_type=9)
        for name, value in values.items()
    )


def status(present, active):
    flags = {"present": present, "enabled": active, "health": active}
    return frame("SYS_STATUS", **{f"onboard_control_sensors_{k}": v for k, v in flags.items()})


def pitots(*flags):
    return b"".join(frame("AIRSPEED", id=n, flags=value) for n, value in enumerate(flags))


def test_each_fix_names_its_receiver():
    fix = {"fix_type": 3, "time_usec": 5, **PLACE}
    heard = Listener().hear(frame("GPS_RAW_INT", **fix), frame("GPS2_RAW", **fix))
    assert [item.receiver for item in heard] == [0, 1]


@pytest.mark.parametrize(
    ("evidence", "airspeed"),
    [
        (status(PITOT, PITOT), 16),
        (status(0, 0), None),
        (status(PITOT, 0), None),
        (parameters(ARSPD_TYPE=0), None),
        (status(PITOT, 0) + pitots(1, 2), 16),  # the first has failed, and the second is in use
        (pitots(0, 2) + pitots(0, 1), None),  # the one in use fails
        (pitots(2) + pitots(0), 16),  # rejected by the autopilot, but still what VFR_HUD holds
    ],
)
def test_only_a_pitots_airspeed_is_a_measurement(evidence, airspeed):
    assert only(AirData, Listener().hear(evidence, HUD))[0].airspeed == airspeed


@pytest.mark.parametrize(
    ("evidence", "age", "throttle"),
    [
        (status(0, 0), 5, 0.8),
        (status(0xFFFFFC2F, 0xFFFFFC2F), 0.1, 0.8),  # as real logs from 2012 to 2014 have it
        (status(REVERSE, 0), 0.1, 0.8),
        (status(REVERSE, REVERSE), 0.1, -0.8),
        (status(REVERSE, 0), 0.9, None),
        (parameters(THR_MIN=-100), 0, None),
    ],
)
def test_a_throttle_that_can_reverse_is_signed_or_unknown(evidence, age, throttle):
    listener = Listener()
    listener.hear(evidence)
    assert listener.hear(HUD, at=100 + age)[0].throttle == throttle


def test_the_imu_is_turned_by_the_boards_trim():
    # Trim is set so that a board which is tilted like this, in a level aircraft, reads level.
    board = Rotation.from_euler("ZYX", [0, 0.14, -0.07])
    x, y, z = np.round(board.inv().apply([0, 0, -1000])).astype(int).tolist()
    trim = parameters(AHRS_TRIM_X=-0.07, AHRS_TRIM_Y=0.14)
    [imu] = Listener().hear(trim, frame("RAW_IMU", xacc=x, yacc=y, zacc=z))
    assert imu.specific_force == pytest.approx((0, 0, -9.807), abs=0.01)


def ranges(*moments, before=b""):
    """What is made of each (height above home, distance sent), with a 40 m rangefinder."""
    listener, heard = Listener(), []
    listener.hear(before)
    for height, distance in moments:
        sensor = {"max_distance": 4000, "current_distance": round(distance * 100)}
        heard += listener.hear(
            frame("GLOBAL_POSITION_INT", relative_alt=round(height * 1000), **PLACE),
            frame("DISTANCE_SENSOR", orientation=25, **sensor),
        )
    return [reading.range for reading in only(AltimeterRange, heard)]


@pytest.mark.parametrize(
    ("moments", "last"),
    [
        ([(24, 24), (25, 25), (30, 25), (60, 25), (26, 25)], None),  # it lost the ground early
        ([(35, 39), (35, 39.8), (35, 39.8), (35, 39.8)], None),  # in a bank
        ([(80, 25), (80, 25), (80, 25)], None),  # it was held before we listened
        ([(24, 24), (25, 25), (60, 25), (26, 25), (24, 24)], 24),
        ([(21, 21), (20, 20), (20, 20), (21, 20), (19, 20)], 20),  # stuck on the way down
        ([(39, 39), (38, 38), (38, 38), (37, 38)], 38),
        ([(38, 38), (38, 38.1), (37, 38.1), (34, 38.1)], 38.1),
        ([(0, 0.2)] * 5, 0.2),  # standing
    ],
)
def test_a_reading_held_out_of_range_is_dropped_but_a_stuck_one_is_not(moments, last):
    assert ranges(*moments)[-1] == last


def test_a_reading_that_sticks_low_on_final_is_kept_though_the_autopilot_climbs_for_it():
    on_final = frame("EXTENDED_SYS_STATE", landed_state=4)
    assert ranges((20, 20), (20, 10), (22, 10), (26, 10), before=on_final)[-1] == 10


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"RNGFND1_GNDCLR": 0.8}, 9.2),
        ({"RNGFND1_GNDCLEAR": 80}, 9.2),
        ({"EKF2_MIN_RNG": 0.8}, 9.2),
        ({"RNGFND2_GNDCLR": 0.8}, 10),
        ({"RNGFND1_GNDCLR": 0.1}, 10),  # the default
    ],
)
def test_the_rangefinders_mounting_height_is_taken_off(values, expected):
    assert ranges((10, 10), before=parameters(**values)) == pytest.approx([expected])


def test_autoland_flies_to_home_along_the_take_off():
    listener = Listener()
    listener.hear(
        frame("HOME_POSITION", latitude=470_000_000, longitude=80_000_000, altitude=500_000),
        frame("STATUSTEXT", text=b"Autoland direction= 112"),
        parameters(AUTOLAND_WP_ALT=40, AUTOLAND_WP_DIST=600),
    )
    [plan] = only(LandingPlan, listener.hear(heartbeat(custom_mode=26)))
    fix = plan.final_fix
    course, _, length = Geod(ellps="WGS84").inv(fix.longitude_deg, fix.latitude_deg, 8, 47)
    assert (course, length, fix.altitude) == pytest.approx((112.5, 600, 540), abs=0.1)
    [state] = listener.hear(frame("STATUSTEXT", text=b"Landing approach start at 40m"))
    assert (state.phase, state.automatic) == (FlightPhase.LANDING, True)


@pytest.mark.parametrize(
    ("beat", "settings", "item", "word"),
    [
        ({}, {"LAND_TYPE": 1}, 21, "deep stall"),
        ({}, {"Q_ENABLE": 1}, 21, "vertical"),
        ({}, {}, 85, "vertical"),
        ({"custom_mode": 20}, {}, 21, "vertical"),
        ({"custom_mode": 5}, {}, 21, "by hand"),
        ({"custom_mode": 26}, {}, 21, "AUTOLAND's course"),
        ({"autopilot": 12, "custom_mode": 0x00070000}, {}, 21, "by hand"),
        ({"autopilot": 12, "custom_mode": 0x06040000}, {}, 21, "spiral"),
        ({"autopilot": 12, "custom_mode": 0x04040000, "type": 22}, {}, 21, "vertical"),
    ],
)
def test_a_landing_that_is_not_assessed_is_named_and_is_no_approach(beat, settings, item, word):
    listener = Listener(**beat)
    listener.hear(
        parameters(**settings),
        frame("HOME_POSITION", altitude=500_000),
        mission([(16, 47.0, 8.0, 0), (16, 46.99, 8.0, 40), (item, 47.0, 8.0, 0)]),
        frame("MISSION_CURRENT", seq=2),
    )
    [state] = only(FlightStatus, listener.hear(heartbeat(**beat), at=102))
    assert state.phase is FlightPhase.IN_AIR
    assert word in state.not_assessed


def test_the_stand_in_sends_reverse_thrust_as_arduplane_does(make_rig):
    rig = make_rig()
    rig.aircraft.throttle = -0.6
    rig.run(1)
    assert {air.throttle for air in only(AirData, rig.run(1))} == {-0.6}
