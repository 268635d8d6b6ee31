"""A turn in level flight, during which the link or the clock goes wrong."""

import math
from dataclasses import replace

import numpy as np
import pytest

from avionics.geodesy import GeoPoint
from avionics.navigation import NavigationSettings, Navigator
from avionics.units import GRAVITY
from hil.sim.faults import GpsError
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


def test_a_lasting_offset_of_the_gps_is_never_taken_for_the_truth():
    report, error = flown(240, faults=[GpsError(start=15.0, east=30.0)])
    assert report.sensors["gps_position"].fault_probability > 0.99
    assert error < 10
