"""Logs that real firmware wrote."""

from functools import cache
from itertools import groupby

import numpy as np
import pytest
from pyproj import Geod
from pyulog import ULog

from avionics import inputs as kinds
from avionics.inputs import FlightPhase, FlightStatus, LandingPlan
from interfaces.logs import read_log, read_mission
from interfaces.logs.source import Source
from interfaces.logs.ulog_format import ULogParser
from tests.interfaces.mavlink.rig import only

QUANTITIES = {
    kinds.GpsFix: (
        lambda m: [m.position.latitude_deg * 1e5, m.position.altitude, *m.velocity],
        0.5,
    ),
    kinds.AutopilotEstimate: (
        lambda m: [m.position.latitude_deg * 1e5, m.position.altitude, *m.velocity],
        1.0,
    ),
    kinds.Attitude: (lambda m: [m.roll, m.pitch, np.sin(m.heading)], 0.02),
    kinds.AltimeterRange: (lambda m: [m.range or 0, m.max_range], 0.15),
    kinds.AirData: (lambda m: [m.airspeed or 0, 10 * (m.throttle or 0)], 0.3),
    kinds.Barometer: (lambda m: [m.pressure], 3.0),
}
# These change at random from one sample to the next, and the two logs hold different samples.
NOISY = {kinds.Imu: lambda m: m.specific_force, kinds.Attitude: lambda m: m.angular_rate}


@cache
def inputs_of(path):
    return [item for _, item in read_log(path)]


def landings(inputs):
    runs = groupby(only(FlightStatus, inputs), key=lambda status: status.phase)
    return [next(run).time for phase, run in runs if phase is FlightPhase.LANDING]


def course(plan):
    fix, point = plan.final_fix, plan.landing_point
    ends = (fix.longitude_deg, fix.latitude_deg, point.longitude_deg, point.latitude_deg)
    return Geod(ellps="WGS84").inv(*ends)[0] % 360


def test_a_real_autoland_with_no_landed_state(shared):
    inputs = inputs_of(shared / "data/public/plane_real_autoland_to_flare.tlog")
    assert landings(inputs) == [pytest.approx(1533430795.04 + 158.3, abs=0.3)]
    assert course(only(LandingPlan, inputs)[-1]) == pytest.approx(354, abs=0.5)


@pytest.mark.parametrize(
    ("name", "count"), [("arduplane_03_go_around", 2), ("px4_goaround_low", 3)]
)
def test_each_go_around_ends_an_approach(shared, name, count):
    assert len(landings(inputs_of(shared / f"data/sitl/{name}.tlog.gz"))) == count


@pytest.mark.parametrize(
    ("name", "suffix", "boot"),
    [("arduplane_09_dataflash", "bin", 1750000000 - 0.04), ("px4_flight", "ulg", 1797741033)],
)
def test_an_onboard_log_gives_the_inputs_of_its_tlog(shared, name, suffix, boot):
    """The ArduPlane tlog's stamps are the last autopilot time seen, which is 40 ms behind."""
    onboard, tlog = (inputs_of(shared / f"data/sitl/{name}.{end}.gz") for end in (suffix, "tlog"))
    [start] = landings(onboard)
    assert landings(tlog) == [pytest.approx(boot + start, abs=0.6)]
    for kind, (measure, tolerance) in QUANTITIES.items():
        ours = [item for item in only(kind, onboard) if start < item.time < start + 35]
        theirs = only(kind, tlog)
        times = [item.time - boot for item in theirs]
        for got, expected in zip(
            np.transpose([measure(m) for m in ours]),
            np.transpose([measure(m) for m in theirs]),
            strict=True,
        ):
            error = got - np.interp([item.time for item in ours], times, expected)
            assert np.median(abs(error)) < tolerance, kind
    for kind, measure in NOISY.items():
        ours, theirs = (
            np.array([measure(m) for m in only(kind, log) if 0 < m.time - zero - start < 35])
            for log, zero in ((onboard, 0), (tlog, boot))
        )
        assert ours.std(0) == pytest.approx(theirs.std(0), rel=0.15)
        assert all(abs(ours.mean(0) - theirs.mean(0)) < 0.2 * theirs.std(0))
    plans = [only(LandingPlan, inputs)[0] for inputs in (onboard, tlog)]
    assert course(plans[0]) == pytest.approx(course(plans[1]))
    assert plans[0].landing_point.altitude == pytest.approx(
        plans[1].landing_point.altitude, abs=0.1
    )


@pytest.mark.parametrize(
    ("name", "mission"),
    [
        ("arduplane_02_wind_01.tlog", "arduplane_circuit.waypoints"),
        ("px4_flight.ulg", "px4_circuit.plan"),
    ],
)
def test_a_mission_file_stands_in_for_the_logs_own(shared, name, mission):
    path = shared / f"data/sitl/{name}.gz"
    inputs = [item for _, item in read_log(path, mission=read_mission(path.with_name(mission)))]
    assert landings(inputs) == landings(inputs_of(path))
    assert course(only(LandingPlan, inputs)[0]) == pytest.approx(
        course(only(LandingPlan, inputs_of(path))[0])
    )


@pytest.mark.parametrize(
    "name", ["px4_copter_appended_nogps", "px4_copter_real_rangefinder_landing"]
)
def test_ulog_samples_are_those_that_pyulog_reads(shared, name):
    path = shared / f"data/public/{name}.ulg"
    topics = ["vehicle_attitude", "position_setpoint_triplet", "vehicle_status"]
    records = list(ULogParser(Source(path), topics))
    for topic in ULog(str(path), topics).data_list:
        samples = [fields for found, _, fields in records if found == topic.name]
        for column, expected in topic.data.items():
            if "_padding" not in column:
                np.testing.assert_array_equal([sample[column] for sample in samples], expected)
