import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from interfaces.mavlink.mission import (
    DO_JUMP,
    LAND,
    LOITER_TO_ALT,
    WAYPOINT,
    Firmware,
    MissionItem,
    NoApproachError,
    final_approach,
    next_landing,
)
from interfaces.mavlink.vehicle import Vehicle

EARTH = Geod(ellps="WGS84")
FLY = MissionItem(WAYPOINT, 3, 46.99, 8.0, 40)
TOUCH_DOWN = MissionItem(LAND, 3, 47.0, 8.0, 0)


def jump(target, repeats):
    return MissionItem(DO_JUMP, params=(target, repeats, 0, 0))


@pytest.mark.parametrize(
    ("mission", "current", "landing"),
    [
        ([FLY, TOUCH_DOWN, FLY, TOUCH_DOWN], 1, 1),
        ([FLY, TOUCH_DOWN, FLY, TOUCH_DOWN], 2, 3),
        ([FLY, jump(3, -1), TOUCH_DOWN, FLY, TOUCH_DOWN], 0, 4),
        ([FLY, jump(0, 3), TOUCH_DOWN, FLY, TOUCH_DOWN], 0, 2),
        ([FLY, jump(0, -1), FLY, TOUCH_DOWN], 0, 3),
        ([FLY, TOUCH_DOWN], 65535, 1),
    ],
)
def test_the_landing_is_the_one_flown_or_next_reached(mission, current, landing):
    assert next_landing(mission, current) == landing


@given(st.floats(0, 360), st.floats(200, 2000), st.floats(30, 150), st.sampled_from([-1, 1]))
def test_a_final_leaves_its_loiter_on_the_tangent(bearing, distance, radius, clockwise):
    longitude, latitude, _ = EARTH.fwd(8.0, 47.0, bearing, distance)
    loiter = MissionItem(LOITER_TO_ALT, 6, latitude, longitude, 25, (1, clockwise * radius, 0, 1))
    fix, _ = final_approach([loiter, TOUCH_DOWN], 1, 500.0, Firmware.PX4)
    to_centre, _, reach = EARTH.inv(fix.longitude_deg, fix.latitude_deg, longitude, latitude)
    course, _, _ = EARTH.inv(fix.longitude_deg, fix.latitude_deg, 8.0, 47.0)
    assert reach == pytest.approx(radius, abs=0.01)
    assert math.remainder(to_centre - course, 360) == pytest.approx(90 * clockwise, abs=0.01)
    assert fix.altitude == 525


def test_item_0_is_home_on_ardupilot_and_a_waypoint_on_px4():
    assert final_approach([FLY, TOUCH_DOWN], 1, 0.0, Firmware.ARDUPILOT)[0] is None
    assert final_approach([FLY, TOUCH_DOWN], 1, 0.0, Firmware.PX4)[0].altitude == 40


@pytest.mark.parametrize(
    ("landing", "home", "words"),
    [
        (MissionItem(LAND, 10, 47.0, 8.0), 0.0, "terrain"),
        (MissionItem(LAND, 3), 0.0, "no position"),
        (TOUCH_DOWN, None, "home"),
    ],
)
def test_a_landing_that_cannot_be_placed_says_why(landing, home, words):
    with pytest.raises(NoApproachError, match=words):
        final_approach([FLY, landing], 1, home, Firmware.PX4)


@pytest.mark.parametrize(
    ("firmware", "command", "params", "parameter", "radius"),
    [
        ("PX4", LOITER_TO_ALT, (1, 90, 0, 0), 0, 0),
        ("PX4", 19, (10, 1, -90, 1), 0, -90),
        ("PX4", 19, (10, 1, 0, 1), -120, 120),
        ("ARDUPILOT", 18, (1, 0, 90, 1), 0, 90),
        ("ARDUPILOT", 18, (1, 0, 90, 0), 0, 0),
        ("ARDUPILOT", 19, (10, 0, -90, 1), 70, -70),
        ("ARDUPILOT", LOITER_TO_ALT, (1, 0, 0, 1), -120, -120),
        ("ARDUPILOT", LOITER_TO_ALT, (1, 0, 0, 1), 0, 60),
    ],
)
def test_each_loiter_is_left_as_its_firmware_does(firmware, command, params, parameter, radius):
    mission = [FLY, MissionItem(command, 3, 46.99, 8.0, 40, params), TOUCH_DOWN]
    fix, _ = final_approach(mission, 2, 0.0, Firmware[firmware], loiter_radius=parameter)
    _, _, reach = EARTH.inv(fix.longitude_deg, fix.latitude_deg, 8.0, 46.99)
    # Landing to the north, a clockwise circle is left on its western side.
    assert math.copysign(reach, 8.0 - fix.longitude_deg) == pytest.approx(radius, abs=0.01)


@pytest.mark.parametrize("leap", [jump(5, -1), jump(5, 1), MissionItem(601, params=(7, -1, 0, 0))])
def test_a_shared_landing_is_approached_from_the_waypoint_last_flown(leap):
    from_north = MissionItem(WAYPOINT, 3, 47.01, 8.0, 40)
    vehicle = Vehicle(
        [FLY, from_north, leap, FLY, FLY, MissionItem(600, params=(7, 0, 0, 0)), TOUCH_DOWN]
    )
    vehicle.set_home(0.0)
    latitudes = []
    for current in (1, 6, 3, 6):  # the second time round, it skips a waypoint unseen
        vehicle.set_current(current)
        latitudes += [plan.final_fix.latitude_deg for plan in vehicle.plan(0.0)]
    assert latitudes == [47.01, 46.99]


def test_a_final_that_begins_where_a_script_ends_is_not_known():
    assert final_approach([FLY, MissionItem(42702), TOUCH_DOWN], 2, 0.0, Firmware.PX4)[0] is None
