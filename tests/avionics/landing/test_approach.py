import math

import numpy as np
import pytest

from avionics.geodesy import GeoPoint, LocalFrame
from avionics.inputs import FlightPhase, FlightStatus, LandingPlan
from avionics.landing.approach import ApproachTracker, Stage
from avionics.navigation import OwnShip
from tests.avionics.landing.test_assessment import PLANE, changed

FRAME = LocalFrame(GeoPoint(47.0, 8.0, 400.0))
PLAN = LandingPlan(0, FRAME.point(np.array([-736.0, 0, 449])), FRAME.origin)  # landing to the east
RUNWAY = {
    "latitude_deg": 47,
    "longitude_deg": 8,
    "altitude": 400,
    "course": "90 deg",
    "slope": 0.07,
}


def status(phase, *, armed=True):
    return FlightStatus(0, FlightPhase[phase], armed, automatic=True)


def own(east, height, velocity=(16, 0, -1.1), north=0):
    attitude = (0, 0, math.atan2(velocity[0], velocity[1]))
    position = np.array([east, north, 400.0 + height])
    return OwnShip(
        0, FRAME, position, np.array(velocity), np.eye(6), attitude, (0, 0, 0), None, None, 0
    )


def stage(tracker, aircraft, *inputs):
    tracker.update(0, inputs, aircraft)
    return tracker.stage


def test_the_glide_path_runs_from_the_final_fix_to_the_aim_point():
    tracker = ApproachTracker(PLANE)
    assert stage(tracker, own(-400, 25), PLAN, status("LANDING")) is Stage.FINAL
    assert tracker.runway.course == pytest.approx(math.pi / 2)
    assert tracker.runway.slope == pytest.approx(49 / (736 + PLANE.autopilot.aim_offset))
    assert (tracker.height, tracker.distance) == pytest.approx((25, 400))


def test_the_stages_of_a_flight_with_a_go_around():
    tracker = ApproachTracker(PLANE)
    flight = [
        (own(-900, 50), [PLAN, status("IN_AIR")], Stage.NONE, 0),
        (own(-800, 50, (0, 16, 0)), [status("LANDING")], Stage.TURNING, 1),
        (own(-5000, 50), [], Stage.DISTANT, 1),
        (own(-400, 25), [], Stage.FINAL, 1),
        (own(-300, 30), [status("IN_AIR")], Stage.NONE, 1),
        (own(-400, 25), [status("LANDING")], Stage.FINAL, 2),
        (own(-40, 0.1), [], Stage.ON_GROUND, 2),
        (own(-30, 0.8), [], Stage.ON_GROUND, 2),  # a bounce
        (own(0, 0, (0, 0, 0)), [status("LANDING", armed=False)], Stage.ON_GROUND, 2),
    ]
    for aircraft, inputs, expected, approach in flight:
        assert (stage(tracker, aircraft, *inputs), tracker.approach) == (expected, approach)


@pytest.mark.parametrize(
    ("aircraft", "plan", "expected"),
    [
        (own(-400, 25), [], Stage.NO_RUNWAY),
        (own(-400, 25), [LandingPlan(0, None, FRAME.origin)], Stage.NO_RUNWAY),
        (own(-400, 25), [PLAN, LandingPlan(0, None, None)], Stage.NO_RUNWAY),
        (None, [PLAN], Stage.NO_POSITION),
    ],
)
def test_a_landing_that_cannot_be_assessed_is_not_taken_for_cruise(aircraft, plan, expected):
    assert stage(ApproachTracker(PLANE), aircraft, *plan, status("LANDING")) is expected


def test_with_the_profiles_runway_an_approach_is_known_by_its_shape():
    tracker = ApproachTracker(changed(PLANE, landing={"runway": RUNWAY}))
    assert stage(tracker, own(-400, 25, (16, 0, 0))) is Stage.NONE
    assert stage(tracker, own(-400, 25, north=300)) is Stage.NONE
    assert stage(tracker, own(-400, 200)) is Stage.NONE
    assert stage(tracker, own(-400, 25)) is Stage.FINAL
    assert stage(tracker, own(-300, 26, (16, 0, 1))) is Stage.FINAL
    assert stage(tracker, own(-100, 45, (16, 0, 3))) is Stage.NONE


@pytest.mark.parametrize(("speed", "expected"), [(15, Stage.FINAL), (9, Stage.ON_GROUND)])
def test_a_slow_level_run_is_a_roll_out_though_the_height_reads_high(speed, expected):
    tracker = ApproachTracker(PLANE)
    stage(tracker, own(-400, 25), PLAN, status("LANDING"))
    for now in (1, 2, 3):
        tracker.update(now, [], own(0, 0.9, (speed, 0, 0)))
    assert tracker.stage is expected


def test_a_landing_by_hand_is_named_when_it_comes_low_and_not_at_take_off():
    tracker = ApproachTracker(changed(PLANE, landing={"runway": RUNWAY}))
    flight = [
        ("ON_GROUND", own(0, 0, (0, 0, 0)), None),
        ("IN_AIR", own(50, 5, (16, 0, 3)), None),
        ("IN_AIR", own(-400, 28), None),
        ("IN_AIR", own(-200, 12), "by hand"),
        ("IN_AIR", own(100, 40, (16, 0, 3)), None),
        ("ON_GROUND", None, "by hand"),
        ("IN_AIR", own(0, 0.2, (8, 0, 0)), None),  # ArduPlane still says so in a roll-out
        ("ON_GROUND", None, None),
    ]
    for phase, aircraft, why in flight:
        flown = FlightStatus(0, FlightPhase[phase], True, False, "by hand")
        assert stage(tracker, aircraft, flown) is not Stage.FINAL
        assert tracker.unassessed.why == why
