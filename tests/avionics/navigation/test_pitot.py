"""A bad pitot is named and done without, and a change of wind is not blamed on it."""

import numpy as np
import pytest

from avionics.inputs import Imu
from avionics.navigation import SensorStatus
from hil.sim.faults import CompassError, GpsError, PitotError, PitotStuck
from tests.avionics.navigation.approach import Path, fly

WIND = (1.0, -3.0)
BREEZY = Path(duration=24, wind=lambda time: WIND)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("fault", "name", "delay"),
    [
        (PitotError(start=10, scale=1.4), "pitot reads high", 0.8),
        (PitotError(start=10, scale=0.7), "pitot reads low", 0.8),
        (PitotError(start=10, scale=0.1), "pitot reads low", 0.8),
        (PitotStuck(start=10), "pitot stuck", 3.6),
    ],
)
def test_a_bad_pitot_is_named_and_the_wind_is_kept(fault, name, delay, seed):
    flight = fly(fault, path=BREEZY, seed=seed)
    assert flight.at(9.6).report.sensors["pitot"].status is SensorStatus.OK
    for moment in flight.after(10 + delay):
        air = moment.belief.air
        assert (air.pitot_fault, air.airspeed) == (name, None)
        assert moment.report.faults == (name,)
        assert moment.report.sensors["pitot"].status is SensorStatus.EXCLUDED
        assert air.wind == pytest.approx(WIND, abs=0.6)
        assert air.thrust_loss_probability < 1e-4
    doubts = [np.trace(flight.at(time).belief.air.wind_covariance) for time in (9, 15, 22)]
    assert doubts == sorted(doubts)


@pytest.mark.parametrize(
    "fault", [PitotError(start=8, duration=7, scale=0.6), PitotStuck(start=8, duration=7)]
)
def test_a_pitot_that_agrees_again_is_believed_again(fault):
    flight = fly(fault, path=BREEZY)
    assert flight.at(14).belief.air.pitot_fault
    for moment in flight.after(18):
        assert moment.report.faults == ()
        assert moment.belief.air.airspeed == pytest.approx(18.2, abs=1.5)


@pytest.mark.parametrize("change", [-7, 7])
def test_a_shear_is_followed_and_not_blamed_on_the_pitot(change):
    path = Path(
        duration=24, course_deg=0, wind=lambda time: (0.0, np.interp(time, (10, 12), (0, change)))
    )
    flight = fly(path=path, edit=without_imu)
    assert not any(moment.report.faults for moment in flight.moments)
    assert flight.at(20).belief.air.wind[1] == pytest.approx(change, abs=1.5)


def without_imu(now, inputs):
    """The path is kinematic, so its lift would deny any change of airspeed."""
    return [sample for sample in inputs if not isinstance(sample, Imu)]


@pytest.mark.parametrize(
    "fault",
    [CompassError(start=10, offset=1.5), GpsError(start=10, north_rate=4, in_velocity=True)],
)
def test_the_faults_of_other_sensors_are_not_blamed_on_the_pitot(fault):
    flight = fly(fault, path=BREEZY)
    assert max(m.report.sensors["pitot"].fault_probability for m in flight.after(2)) < 0.1


def test_an_aircraft_with_no_pitot_has_no_pitot_fault():
    last = fly(path=BREEZY, sensors={"air_data": {"has_pitot": False}}, until=5).moments[-1]
    assert last.belief.air.pitot_fault is None
    assert last.report.sensors["pitot"].fault == "airspeed not measured"
    assert last.report.faults == ()
