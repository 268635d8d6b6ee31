"""A turn in level flight, during which the link or the clock goes wrong."""

import math
from dataclasses import replace

import numpy as np
import pytest

from avionics.geodesy import GeoPoint
from avionics.navigation import NavigationSettings, Navigator
from avionics.units import GRAVITY
from hil.sim.faults import AutopilotError, BarometerError, GpsError
from hil.sim.sensors import Sensors, SensorSettings
from hil.sim.truth import Truth
from tests.avionics.navigation.approach import FRAME, STEP

SPEED, TURN_BEGINS = 16.0, 15.0


def truths(duration, bank_deg):
    def roll_at(time):
        return math.radians(bank_deg) * np.interp(time - TURN_BEGINS, [0, 1, 6, 7], [0, 1, 1, 0])

    position, heading = np.array([0.0, 0.0, 500.0]), 0.0
    for time in np.arange(0, duration, STEP).tolist():
        roll = roll_at(time)
        turn, rolling = GRAVITY * math.tan(roll) / SPEED, (roll_at(time + STEP) - roll) / STEP
        velocity = SPEED * np.array([math.sin(heading), math.cos(heading), 0])
        rates = (rolling, turn * math.sin(roll), turn * math.cos(roll))
        force = (0, 0, -GRAVITY / math.cos(roll))
        yield Truth(time, position, velocity, (roll, 0.0, heading), rates, force, 400.0, SPEED, 0.4)
        midway = heading + turn * STEP / 2
        position = position + STEP * SPEED * np.array([math.sin(midway), math.cos(midway), 0])
        heading += turn * STEP


def flown(duration, bank_deg=0, *, silence=0.0, clock=lambda time: time, faults=()):
    """The last report, and its true horizontal error."""
    sensors, navigator = (
        Sensors(SensorSettings(), FRAME, 0, faults),
        Navigator(NavigationSettings()),
    )
    for truth in truths(duration, bank_deg):
        inputs = [replace(sample, time=clock(sample.time)) for sample in sensors.read(truth)]
        navigator.update(
            clock(truth.time), [] if 0 < truth.time - TURN_BEGINS < silence else inputs
        )
    report = navigator.report(clock(truth.time))
    place = FRAME.position(GeoPoint(report.latitude_deg, report.longitude_deg, 0.0))
    return report, math.dist(place[:2], truth.position[:2])


@pytest.mark.parametrize(("silence", "bank_deg"), [(3, 25), (5, 25), (8, 10)])
def test_a_turn_that_the_imu_missed_is_not_blamed_on_the_gps(silence, bank_deg):
    report, error = flown(40, bank_deg, silence=silence)
    assert report.faults == ()
    assert error < 5


def test_after_a_clock_at_the_wrong_pace_the_protection_level_covers_the_error():
    report, error = flown(45, clock=lambda time: time + min(max(time - 15, 0), 10) / 4)
    assert 20 < error < report.horizontal_protection


def test_a_lasting_offset_of_the_gps_is_held_off_for_a_minute():
    report, error = flown(72, faults=[GpsError(start=15.0, east=30.0)])
    assert report.sensors["gps_position"].fault_probability > 0.99
    assert error < 10


def test_then_the_filter_is_reset_and_says_so_and_still_covers_the_old_account():
    report, error = flown(82, faults=[GpsError(start=15.0, east=30.0)])
    assert report.faults == ("navigation reset to the GPS position",)
    assert report.sensors["gps_position"].fault_probability > 0.05
    assert 20 < error < report.horizontal_protection


def test_a_reset_mends_an_error_of_our_own():
    report, error = flown(100, clock=lambda time: time + min(max(time - 15, 0), 10) / 4)
    assert report.faults == ()
    assert error < 10


@pytest.mark.parametrize(
    "faults",
    [
        [GpsError(start=5.0, east_rate=1.5)],
        [GpsError(start=5.0, east=30.0), AutopilotError(start=9.0, east=-30.0)],
    ],
    ids=["with its own velocity", "with the autopilot"],
)
def test_there_is_no_reset_to_a_gps_that_disagrees(faults):
    report, error = flown(80, faults=faults)
    assert report.sensors["gps_position"].fault_probability > 0.99
    assert error < 15


def test_a_barometer_with_a_steady_offset_is_used_again_and_the_autopilot_stays_wrong():
    report, _ = flown(80, faults=[BarometerError(start=5.0, offset=15.0)])
    assert report.faults == ("autopilot altitude offset",)
    assert report.autopilot_error[2] == pytest.approx(15, abs=3)


def test_a_position_with_a_useless_protection_level_is_unavailable():
    report, _ = flown(25, faults=[GpsError(start=15.0, east=2000.0)])
    assert report.unavailable == "position too uncertain"
