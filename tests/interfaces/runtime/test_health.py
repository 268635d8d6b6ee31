import math

import numpy as np
import pytest

from avionics.inputs import AltimeterRange, Barometer, LandingPlan
from interfaces.runtime.health import HealthMonitor, Timing


def reports(inputs_at, seconds):
    monitor, found = HealthMonitor(), []
    for tick in range(seconds * 50 + 1):
        now = tick / 50
        monitor.update(now, inputs_at(tick, now))
        if monitor.due(now):
            found.append(monitor.report(now))
    return found


def test_age_is_of_the_measurement_and_rate_of_the_arrivals():
    found = reports(lambda tick, now: [Barometer(now - 0.3, 1e5)] * (tick % 5 == 0), 10)
    assert len(found) == 10
    assert found[-1].inputs["barometer"].age == pytest.approx(0.3)
    assert found[-1].inputs["barometer"].rate == pytest.approx(10, abs=0.01)
    assert found[-2].valid_until > found[-1].time


@pytest.mark.parametrize("stamp", [0.0, math.nan, math.inf, 1e9])
def test_repeated_and_impossible_stamps_do_not_keep_a_sensor_alive(stamp):
    found = reports(lambda tick, now: [Barometer(stamp if tick else 0.0, 1e5)], 3)
    assert [report.inputs["barometer"].silent for report in found] == [False, False, True]


def test_a_plan_is_never_silent_and_altimeters_are_few():
    first = [LandingPlan(0.0, None, None), *(AltimeterRange(0.0, 1.0, sensor=n) for n in range(99))]
    inputs = reports(lambda tick, now: [] if tick else first, 9)[-1].inputs
    assert not inputs["landing_plan"].silent
    assert inputs["altimeter_range_1"].silent
    assert len(inputs) == 6


def test_the_percentile_spans_all_reports_and_never_flatters():
    monitor, durations = HealthMonitor(), np.random.default_rng(0).lognormal(-7, 1, (100, 50))
    for second, ticks in enumerate(durations):
        for work in ticks:
            monitor.note_tick(0.0, work, work / 2)
        timing = monitor.report(second).timing
    assert 1 <= timing.tick_work_p99 / np.quantile(durations, 0.99, method="lower") <= 1.03
    assert timing.tick_cpu_p99 == pytest.approx(timing.tick_work_p99 / 2, rel=0.03)


def test_timing_is_the_worst_of_the_period_and_counters_add():
    monitor = HealthMonitor()
    monitor.note_tick(0.001, 0.004, 0.004)
    monitor.note_tick(0.003, 0.002, 0.002)
    monitor.note_assessment(0.2, 7)
    report = monitor.report(1.0, {"a": 1, "b": 0}, {"a": 2})
    percentile = pytest.approx(0.004, rel=0.03)
    assert report.timing == Timing(0.003, 0.004, percentile, percentile, 0.2, 7)
    assert report.counters == {"a": 3, "b": 0}
    assert monitor.report(2.0).timing is None
