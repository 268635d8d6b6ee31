"""Other people's flights, whose sensors are sound as far as anyone knows. -s prints figures."""

import math
from functools import cache
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import pytest

from avionics.geodesy import GeoPoint, LocalFrame
from avionics.inputs import GpsFix
from avionics.navigation import NavigationReport, NavigationSettings, Navigator, SensorStatus
from avionics.units import HOUR
from hil.sim.faults import AutopilotError, BarometerError, FaultInjector, GpsError
from interfaces.logs import read_log

pytestmark = pytest.mark.validate

TICK, PERIOD = 0.04, 0.5


class Seen(NamedTuple):
    elapsed: float
    report: NavigationReport
    fix: GpsFix

    @property
    def excludes(self):
        return any(each.status is SensorStatus.EXCLUDED for each in self.report.sensors.values())

    @property
    def strays(self):
        """Whether a usable position is further from the receiver's than its protection level."""
        report, age = self.report, self.report.time - self.fix.time
        if report.unavailable or abs(age) > 1:
            return False
        place = GeoPoint(report.latitude_deg, report.longitude_deg, report.altitude)
        apart = LocalFrame(self.fix.position).position(place)[:2] - age * np.array(
            report.velocity[:2]
        )
        return math.hypot(*apart) > report.horizontal_protection


@cache
def inputs_of(path):
    return list(read_log(path))


def navigated(arrivals, faults=()):
    """A report every half second, while there are fixes."""
    navigator, injector = Navigator(NavigationSettings()), FaultInjector(faults)
    seen, fix, last = [], None, -math.inf
    for tick, batch in groupby(arrivals, key=lambda arrival: math.ceil(arrival[0] / TICK)):
        now, inputs = tick * TICK, [sample for _, sample in batch]
        fix = next((s for s in inputs[::-1] if isinstance(s, GpsFix) and not s.receiver), fix)
        navigator.update(now, injector.apply(now, inputs))
        if fix and abs(now - fix.time) < 2 and abs(now - last) >= PERIOD:
            last = now
            seen.append(Seen(now - arrivals[0][0], navigator.report(now), fix))
    return [each for each in seen if each.report.latitude_deg is not None]


def test_sound_sensors_are_seldom_excluded(shared):
    public = shared / "data/public"
    paths = [*public.glob("*_real_*"), *public.glob("real_sensors/*")]
    time = excluded = episodes = 0
    assert len(paths) > 12
    for path in sorted(paths):
        steps = list(pairwise(navigated(inputs_of(path))))
        spans = [min(abs(after.elapsed - before.elapsed), 2.0) for before, after in steps]
        out = sum(span for span, (_, after) in zip(spans, steps, strict=True) if after.excludes)
        begun = sum(
            bool(after.report.faults and not before.report.faults) for before, after in steps
        )
        print(f"{path.name}: {sum(spans):.0f} s, {out:.0f} s excluded, {begun} episodes")
        assert out <= 0.1 * sum(spans)
        assert not any(after.strays for _, after in steps)
        time, excluded, episodes = time + sum(spans), excluded + out, episodes + begun
    print(f"{time / HOUR:.2f} h, {excluded / time:.2%} excluded, {episodes} episodes")
    assert excluded < 0.02 * time
    assert episodes < time / HOUR


# Each begins at ONSET, with the sensor to blame and the seconds allowed on the worst log.
ONSET = 90.0
OVERLAYS = {
    "GPS jumps 30 m": ([GpsError(start=ONSET, east=21, north=21)], "GPS position", 2),
    "GPS jumps 10 m": ([GpsError(start=ONSET, east=10)], "GPS position", 3),
    "GPS drifts 3 m/s": (
        [GpsError(start=ONSET, east_rate=3), AutopilotError(start=ONSET, east_rate=3)],
        "GPS position",
        30,
    ),
    "GPS altitude jumps 20 m": ([GpsError(start=ONSET, up=20)], "GPS altitude", 3),
    "GPS altitude drifts 1 m/s": ([GpsError(start=ONSET, up_rate=1)], "GPS altitude", 30),
    "barometer jumps 15 m": ([BarometerError(start=ONSET, offset=15)], "barometer", 3),
    "barometer drifts 1 m/s": (
        [BarometerError(start=ONSET, rate=1), AutopilotError(start=ONSET, up_rate=1)],
        "barometer",
        30,
    ),
}
STRETCHES = {  # and the second of each log at which its stretch begins
    "plane_real_autoland_to_flare.tlog": 60,
    "quadplane_real_rangefinder_takeoff.tlog": 2,
    "copter_real_clock_jumps.tlog": 230,
    "copter_real_mavlink1.tlog": 260,
    "copter_real_v33.bin": 60,
    "real_sensors/copter_2014.tlog.gz": 160,
    "real_sensors/copter_2015_eight_satellites.tlog.gz": 580,
    "real_sensors/copter_2021.tlog.gz": 160,
    "real_sensors/copter_v451_standing.tlog.gz": 110,
}


@pytest.mark.parametrize("name", OVERLAYS)
def test_a_fault_laid_over_a_real_log_is_found(shared, name):
    faults, sensor, allowed = OVERLAYS[name]
    delays = []
    for log, start in STRETCHES.items():
        arrivals = inputs_of(shared / "data/public" / log)
        start += arrivals[0][0]
        stretch = [each for each in arrivals if 0 <= each[0] - start <= ONSET + allowed]
        named = (s for s in navigated(stretch, faults) if sensor in " ".join(s.report.faults))
        delays.append(next((round(seen.elapsed - ONSET, 1) for seen in named), math.inf))
    print(f"\n{name}: named after {delays} s")
    assert all(0 < delay <= allowed for delay in delays)
