import math
import tomllib
from dataclasses import replace

import numpy as np
import pytest

from avionics.geodesy import GeoPoint
from avionics.inputs import AdsbReport, RadarScan
from avionics.traffic import TrafficSettings
from avionics.units import DEGREE, FOOT
from hil.sim.encounters import FRAME, PointMass
from hil.sim.traffic import Change, Flight, Traffic, TrafficScript, true_detection
from tests.avionics.traffic.flying import HEIGHT, head_on

HOVERING = PointMass(TrafficSettings(), 0.0, HEIGHT).truth()


def readings(seconds, step=1.0, seed=0, **script):
    traffic = Traffic(TrafficScript(**script), FRAME, seed)
    times = 1000 + np.arange(0, seconds, step)
    return [item for time in times.tolist() for item in traffic.read(replace(HOVERING, time=time))]


@pytest.mark.parametrize(
    ("attitude", "offset", "azimuth", "elevation"),
    [
        ((0, 0, 0), (100, 100, 0), 45, 0),
        ((0, 0, 90), (100, 0, 100), 0, 45),
        ((0, 10, 0), (0, 100, 0), 0, -10),
        ((30, 0, 0), (100, 0, 0), 90, 30),  # the right wing is down, so the horizon is above it
    ],
)
def test_angles_are_in_body_axes(attitude, offset, azimuth, elevation):
    truth = replace(HOVERING, attitude=tuple(np.radians(attitude)))
    found = true_detection(truth, truth.position + offset, -np.array(offset) / 10)
    assert np.degrees([found.azimuth, found.elevation]) == pytest.approx(
        [azimuth, elevation], abs=1e-3
    )
    assert found.range_rate == pytest.approx(-found.range / 10, rel=1e-4)


def test_a_turn_is_a_circle():
    flight = Flight(head_on(0, changes=(Change(start=10, duration=60, turn_rate="3 deg/s"),)))
    position, velocity = flight.state(80)
    assert position == pytest.approx((-2 * 45 / (3 * DEGREE), 0, HEIGHT), abs=0.5)
    assert velocity == pytest.approx((0, 45, 0), abs=1e-6)


def test_the_radar_has_the_stated_rate_noise_misses_and_clutter():
    radar = {"rate": 2, "detection_probability": 0.8, "false_alarms": 0.5}
    scans = readings(1000, 0.25, intruders=(head_on(speed=0),), sensors=("radar",), radar=radar)
    found = [each for scan in scans for each in scan.detections]
    true = [each for each in found if abs(each.range - 5000) < 10 and abs(each.azimuth) < 0.01]
    assert len(scans) == 2000
    assert (len(true), len(found) - len(true)) == pytest.approx((1600, 1000), rel=0.1)
    assert np.std([each.range for each in true]) == pytest.approx(5 * FOOT, rel=0.1)
    assert np.std([each.azimuth for each in true]) == pytest.approx(0.05 * DEGREE, rel=0.1)


def test_the_radar_sees_nothing_behind_above_or_too_far():
    intruders = (head_on(-3000), head_on(1000, above=600), head_on(20_000))
    scans = readings(5, intruders=intruders, radar={"false_alarms": 0})
    assert scans == [RadarScan(1000.0 + second) for second in range(5)]


def test_adsb_is_late_quantised_and_only_there_while_the_aircraft_is():
    adsb = {"position_sigma": 0, "latency": 1, "pressure_offset": 100, "repeat_probability": 0}
    intruders = (head_on(icao=5, appears=10, vanishes=20), head_on())
    reports = readings(30, 0.1, intruders=intruders, sensors=("adsb",), adsb=adsb)
    assert 8 <= len(reports) <= 10
    for report in reports:
        north = FRAME.position(GeoPoint(report.latitude_deg, report.longitude_deg, 0))[1]
        assert north == pytest.approx(5000 - 45 * (report.time - 1011), abs=0.01)
        assert (report.pressure_altitude, report.altitude) == (True, pytest.approx(1300 * FOOT))
        assert report.course == pytest.approx(math.pi, abs=0.05)


def test_a_script_reads_from_toml_and_a_seed_repeats():
    script = tomllib.loads(
        """
        [[intruders]]
        east = 0
        north = "2 NM"
        altitude = "1000 ft"
        course = "180 deg"
        speed = "90 kt"
        icao = 0xABC123
        changes = [{ start = "5 s", duration = "10 s", turn_rate = "3 deg/s" }]
        """
    )
    first = readings(10, **script)
    assert {type(item) for item in first} == {RadarScan, AdsbReport}
    assert first == readings(10, **script) != readings(10, seed=1, **script)
