import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from avionics.geodesy import GeoPoint, LocalFrame
from avionics.inputs import AirData, AltimeterRange, AutopilotEstimate, GpsFix
from avionics.units import GRAVITY
from hil.sim.faults import AutopilotError, BarometerError, GpsError, Silent
from hil.sim.sensors import Sensors, SensorSettings
from hil.sim.truth import Truth

FRAME = LocalFrame(GeoPoint(47.0, 8.0, 0.0))
LEVEL = (0.0, 0.0, 0.0)
NORTHBOUND = Truth(
    0, np.zeros(3), np.array([0, 20.0, 0]), LEVEL, LEVEL, (0, 0, -GRAVITY), 980, 20, 0.5
)


def truth_at(time, **changes):
    return replace(NORTHBOUND, time=time, position=np.array([0, 20.0 * time, 1000]), **changes)


def make(*faults, seed=0, **settings):
    return Sensors(SensorSettings(**settings), FRAME, seed, faults)


def read(sensors, end, start=0.0, kind=object, **changes):
    times = np.arange(round(start * 50), round(end * 50)) / 50
    samples = [sample for time in times for sample in sensors.read(truth_at(time, **changes))]
    return [sample for sample in samples if isinstance(sample, kind)]


def test_each_sensor_keeps_its_rate():
    samples = read(make(barometer={"rate": 0}, altimeter={"count": 2}, gps={"rate": 4}), 10)
    assert Counter(type(sample).__name__ for sample in samples) == {
        "GpsFix": 40,
        "AltimeterRange": 200,
        "Imu": 250,
        "Attitude": 250,
        "AirData": 100,
        "AutopilotEstimate": 100,
    }


def test_a_seed_fixes_each_sensor_whatever_the_others_do():
    fixes = read(make(), 1, kind=GpsFix)
    assert read(make(imu={"rate": 0}), 1, kind=GpsFix) == fixes
    assert read(make(seed=1), 1, kind=GpsFix) != fixes


def test_gps_error_has_its_sigma_correlation_time_and_latency():
    gps = {"vertical_sigma": 2, "vertical_noise": 0, "correlation_time": 1, "latency": 0.2}
    sensors = make(gps=gps, **{name: {"rate": 0} for name in ("imu", "attitude", "air_data")})
    samples = [s for step in range(3000) for s in sensors.read(truth_at(step * 0.5))]
    fixes = [sample for sample in samples if isinstance(sample, GpsFix)]
    errors = np.array([FRAME.position(f.position) - truth_at(f.time).position for f in fixes])
    assert errors[:, 2].std() == pytest.approx(2, rel=0.08)
    assert np.corrcoef(errors[2:, 2], errors[:-2, 2])[0, 1] == pytest.approx(1 / math.e, abs=0.06)
    assert errors[:, 1].mean() == pytest.approx(-4, abs=0.15)


def test_the_altimeter_reads_slant_range_within_its_limit():
    def ranges(**changes):
        return [sample.range for sample in read(make(), 2, kind=AltimeterRange, **changes)]

    assert np.mean(ranges(attitude=(math.pi / 4, 0, 0))) == pytest.approx(20 * 2**0.5, abs=0.3)
    assert set(ranges(ground_elevation=950)) == {None}


def test_airspeed_is_indicated():
    speeds = [sample.airspeed for sample in read(make(), 10, kind=AirData)]
    assert np.mean(speeds) == pytest.approx(20 * 0.9075**0.5, abs=0.1)


def test_the_autopilot_follows_a_gps_jump_only_after_a_while():
    sensors = make(GpsError(start=1, east=30))
    read(sensors, 4.5)
    assert abs(sensors.autopilot_error[0]) < 4
    estimate = read(sensors, 6, start=4.5, kind=AutopilotEstimate)[-1]
    assert sensors.autopilot_error[0] == pytest.approx(30, abs=4)
    assert FRAME.position(estimate.position)[0] == pytest.approx(sensors.autopilot_error[0])


@pytest.mark.parametrize(("source", "error"), [("barometer", 9), ("gps", -4.5)])
def test_the_autopilots_height_follows_its_source_a_time_constant_behind(source, error):
    exact = {"barometer": {"sigma": 0}, "gps": {"vertical_sigma": 0}}
    faults = BarometerError(rate=1), GpsError(up_rate=-0.5)
    sensors = make(*faults, autopilot={"height_source": source}, **exact)
    read(sensors, 10)
    assert sensors.autopilot_error[2] == pytest.approx(error, abs=0.3)


def test_the_autopilot_steers_on_its_own_fault_but_not_on_the_links():
    sound, faulty = make(), make(Silent(sensor="gps"), AutopilotError(north=7))
    read(sound, 2)
    assert read(faulty, 2, kind=GpsFix) == []
    assert faulty.autopilot_error - sound.autopilot_error == pytest.approx((0, 7, 0), abs=1e-3)
