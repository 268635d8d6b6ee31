import dataclasses
import math
from itertools import pairwise

import numpy as np
import pytest

from avionics.assessment import Assessor
from avionics.decision import Advisory
from avionics.geodesy import GeoPoint
from avionics.inputs import GpsFix, Imu, LandingPlan, RadarDetection, RadarScan
from avionics.processor import TICK, Processor
from hil.sim.circuit import Circuit
from hil.sim.scenario import load_scenario
from hil.sim.simulation import Simulation

SCENARIO = load_scenario("good-approach").model_copy(update={"start_height": 14.0})
PROFILE = SCENARIO.load_profile()


def landing_reports(*, batches=lambda time: 100, delay=0.1, alter=lambda time, inputs: inputs):
    """`batches` gives the assessor's budget at each time; None loses the result."""
    simulation, processor = Simulation(SCENARIO, PROFILE, 0), Processor(PROFILE)
    assessor, waiting, reports = Assessor(PROFILE, 1), [], []
    while not simulation.finished:
        inputs, assessment = simulation.step(), None
        now = simulation.time
        if waiting and now >= waiting[0].time + delay:
            snapshot = waiting.pop(0)
            if (budget := batches(snapshot.time)) is not None:
                assessment = assessor.assess(snapshot, lambda done, budget=budget: done < budget)
        step = processor.step(now, alter(now, inputs), assessment)
        waiting += [step.snapshot] if step.snapshot else []
        reports += [output for output in step.outputs if output.topic == "landing"]
    for report in reports:
        if report.advisory is Advisory.CONTINUE:
            assert (
                report.time < report.valid_until <= report.assessed_at + 2 * PROFILE.period + 1e-9
            )
            assert min(report.risk_upper, report.go_around_risk_upper) <= PROFILE.landing.threshold
    assert max(b.time - a.time for a, b in pairwise(reports)) < 2 * PROFILE.period + TICK
    return reports, simulation, processor


def sequence(reports):
    names = [report.advisory.name for report in reports]
    return [name for name, before in zip(names, [None, *names], strict=False) if name != before]


def test_a_good_approach_gets_one_decision_a_period_until_the_wheels_touch():
    reports, simulation, _ = landing_reports()
    assert sequence(reports) == ["IDLE", "CONTINUE", "IDLE"]
    times = [report.time for report in reports if report.advisory is Advisory.CONTINUE]
    assert np.diff(times) == pytest.approx(PROFILE.period, abs=1.5 * TICK)
    assert 0 < simulation.aircraft.touchdown.time - times[-1] < 1.5
    for predicted in (report.touchdown for report in reports if report.risk is not None):
        assert (
            abs(simulation.aircraft.touchdown.along - predicted.along) < 4 * predicted.along_sigma
        )
        assert predicted.along_sigma < 2 * PROFILE.autopilot.touchdown_along_sigma


@pytest.mark.parametrize(("budget", "cause"), [(None, "late"), (0, "cut short")])
def test_when_assessments_stop_it_goes_around_as_the_last_one_expires(budget, cause):
    reports, _, _ = landing_reports(batches=lambda time: 100 if time < 5 else budget)
    assert sequence(reports) == ["IDLE", "CONTINUE", "GO_AROUND", "IDLE"]
    last = max(r.valid_until for r in reports if r.advisory is Advisory.CONTINUE)
    first = next(r for r in reports if r.advisory is Advisory.GO_AROUND)
    assert first.time == pytest.approx(last, abs=TICK + 1e-9)
    assert cause in first.reason


def test_an_assessment_that_misses_its_cycle_is_not_used():
    reports, _, processor = landing_reports(delay=PROFILE.period + 3 * TICK)
    assert sequence(reports) == ["IDLE", "UNAVAILABLE", "IDLE"]
    assert processor.counters()["assessments_late"] > 5


def test_silent_gps_ends_the_approach_with_the_reason():
    def without_gps(time, inputs):
        return [item for item in inputs if time < 4 or not isinstance(item, GpsFix)]

    reports, _, _ = landing_reports(alter=without_gps)
    first = next(r for r in reports if r.advisory is Advisory.GO_AROUND)
    assert "GPS" in first.reason
    assert first.time < 4 + PROFILE.navigation.stale_after + 3 * PROFILE.period


def test_lost_telemetry_is_named_everywhere_and_in_the_end_all_advice_is_withdrawn():
    circuit, processor = Circuit(PROFILE, 0.0, intruders=3), Processor(PROFILE)
    assessor, assessment, outputs = Assessor(PROFILE, 1), None, []
    while circuit.time < 50:  # by when the coasting estimate is under the ground
        inputs = circuit.step()
        step = processor.step(circuit.time, inputs if circuit.time < 4 else [], assessment)
        assessment = step.snapshot and assessor.assess(step.snapshot, lambda done: done < 100)
        outputs += step.outputs
    landings = [output for output in outputs if output.topic == "landing"]
    advised = [report.time for report in landings if report.advisory is Advisory.CONTINUE]
    assert 4 < max(advised) <= 4 + PROFILE.navigation.stale_after
    assert all(r.advisory is Advisory.UNAVAILABLE for r in landings if r.time > 11)
    words = {"landing": "reason", "traffic": "reason", "navigation": "unavailable"}
    later = [output for output in outputs if output.time > 7]
    assert {output.topic for output in later} == words.keys()
    assert all("telemetry lost" in getattr(output, words[output.topic]) for output in later)
    assert not any(getattr(output, "guidance", None) for output in later)


def test_values_that_are_not_numbers_and_stamps_from_the_future_change_nothing():
    def polluted(time, inputs):
        return [
            *inputs,
            GpsFix(time, GeoPoint(math.nan, 0.0, 0.0)),
            Imu(math.inf, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)),
            RadarScan(time, (RadarDetection(100.0, math.inf, 0.0),)),
            LandingPlan(time, GeoPoint(0.0, 0.0, 50.0), GeoPoint(91.0, 0.0, 0.0)),
            GpsFix(time + 60, GeoPoint(0.0, 0.0, 0.0)),
        ]

    clean, _, _ = landing_reports()
    reports, _, processor = landing_reports(alter=polluted)
    assert list(map(dataclasses.astuple, reports)) == list(map(dataclasses.astuple, clean))
    counters = processor.counters()
    assert counters["inputs_not_finite"] == 3 * counters["inputs_from_the_future"] > 0
    assert counters["inputs_off_the_earth"] == counters["inputs_from_the_future"]
