import tomllib

import pytest
from pydantic import ValidationError

from avionics.geodesy import GeoPoint, LocalFrame
from avionics.inputs import AltimeterRange, Barometer, GpsFix
from avionics.settings import Settings
from hil.sim import faults
from hil.sim.faults import Fault, FaultInjector

HERE = GeoPoint(47.0, 8.0, 400.0)


class Scenario(Settings):
    faults: tuple[Fault, ...]


def through(fault, make=lambda time: AltimeterRange(time, 30.0 - time, 40.0)):
    """What comes out in each of six seconds of a descent."""
    injector = FaultInjector([fault])
    return [injector.apply(100 + time, [make(time)], 30.0 - time) for time in range(6)]


def ranges(fault):
    return [sample.range for tick in through(fault) for sample in tick]


def test_a_scenario_names_faults_with_units():
    text = 'faults = [{kind = "altimeter_error", below = "50 ft", rate = "60 fpm"}]'
    (fault,) = Scenario(**tomllib.loads(text)).faults
    assert isinstance(fault, faults.AltimeterError)
    assert (fault.below, fault.rate) == pytest.approx((15.24, 0.3048))


@pytest.mark.parametrize(
    "table", [{"kind": "gremlin"}, {"kind": "silent"}, {"kind": "gps_error", "eats": 3}]
)
def test_a_mistyped_fault_is_refused(table):
    with pytest.raises(ValidationError):
        Scenario(faults=[table])


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        (faults.AltimeterError(start=2, duration=2, offset=6), [30, 29, 34, 33, 26, 25]),
        (faults.AltimeterError(below=29, rate=2, drift_time=2), [30, 29, 30, 31, 30, 29]),
        (faults.AltimeterError(offset=12), [None, None, None, 39, 38, 37]),
        (faults.AltimeterError(offset=6, altimeter=1), [30, 29, 28, 27, 26, 25]),
        (faults.AltimeterStuck(start=3), [30, 29, 28, 27, 27, 27]),
        (faults.AltimeterStuck(start=4, reading=9), [30, 29, 28, 27, 9, 9]),
        (faults.AltimeterFlicker(start=2, period=2), [30, 29, None, 27, None, 25]),
        (faults.Silent(sensor="altimeter", start=1, duration=3), [30, 26, 25]),
        (faults.Frozen(sensor="altimeter", start=4), [30, 29, 28, 27, 26, 26]),
        (faults.Duplicated(sensor="altimeter", start=5), [30, 29, 28, 27, 26, 25, 25]),
    ],
)
def test_what_each_fault_does_to_an_altimeter(fault, expected):
    assert ranges(fault) == expected


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        (
            faults.Delayed(sensor="barometer", delay=2, duration=2),
            [[], [], [2, 0], [3, 1], [4], [5]],
        ),
        (faults.Reordered(sensor="barometer", delay=1), [[], [1, 0], [], [3, 2], [], [5, 4]]),
    ],
)
def test_late_samples_keep_their_stamps(fault, expected):
    ticks = through(fault, lambda time: Barometer(100 + time, 1e5))
    assert [[sample.time - 100 for sample in tick] for tick in ticks] == expected


def test_a_gps_drift_may_reach_the_velocity():
    fault = faults.GpsError(north=5, east_rate=2, up_rate=-1, in_velocity=True)
    (fix,) = through(fault, lambda time: GpsFix(time, HERE, (0.0, 0.0)))[3]
    assert LocalFrame(HERE).position(fix.position) == pytest.approx((6, 5, 397), abs=1e-3)
    assert fix.velocity == (2, 0)


def test_a_barometer_that_reads_high_gives_less_pressure():
    (sample,) = through(faults.BarometerError(offset=10), lambda t: Barometer(t, 101_325.0))[0]
    assert sample.pressure == pytest.approx(101_325 - 10 * 1.225 * 9.807, abs=0.5)
