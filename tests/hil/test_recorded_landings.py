"""The landing decision on flights of real ArduPlane and PX4 firmware.

The log reader decodes none of the simulators' truth messages. Truth comes from their table.
"""

import csv
from contextlib import closing

import pytest

from avionics.decision import Advisory
from avionics.inputs import AdsbReport
from hil.loop.log_time import LogTimeLoop, ticks
from interfaces.logs import read_log
from interfaces.mavlink.messages import BY_NAME
from interfaces.profiles import load_profile

BOOT = 1_750_000_000  # the ArduPlane recordings' Unix time at boot
validate = pytest.mark.validate


def truth_of(shared, flight):
    with (shared / "data/sitl/arduplane_truth.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["file"] == f"{flight}.tlog.gz")
    times = ("fault_onset_s", "nav_land_s", "flare_s", "touchdown_s")
    return {name: BOOT + float(row[name]) for name in times if row[name]}


def advice(shared, flight, profile="small-plane"):
    """Every landing report but the idle ones."""
    log = read_log(shared / f"data/sitl/{flight}.tlog.gz")
    arrivals = (pair for pair in log if not isinstance(pair[1], AdsbReport))
    with closing(LogTimeLoop(load_profile(profile), threads=1)) as loop:
        outputs = [o for now, inputs in ticks(arrivals, 5.0) for o in loop.step(now, inputs)]
    return [o for o in outputs if o.topic == "landing" and o.advisory is not Advisory.IDLE]


def test_the_reader_knows_no_truth_message():
    assert not [name for name in BY_NAME if name.startswith(("SIM", "HIL"))]


@pytest.mark.parametrize(
    ("fault", "advisory", "warning", "words"),
    [
        ("rangefinder_stuck", Advisory.GO_AROUND, 1.5, "altimeter stuck"),
        ("motor_failure", Advisory.NO_SAFE_OPTION, 3.0, "loss of thrust"),
        pytest.param("rangefinder_bias", Advisory.GO_AROUND, 1.5, "short", marks=validate),
        pytest.param("gps_pos_glitch", Advisory.GO_AROUND, 1.5, "off centre", marks=validate),
    ],
)
def test_a_fault_is_called_after_it_begins_and_in_time(shared, fault, advisory, warning, words):
    flight = f"arduplane_04_{fault}"
    truth, reports = truth_of(shared, flight), advice(shared, flight)
    first = next(report for report in reports if report.advisory is not Advisory.CONTINUE)
    print(f"\n{fault}: {truth['touchdown_s'] - first.time:.1f} s before touchdown: {first.reason}")
    assert first.advisory is advisory
    assert truth["fault_onset_s"] < first.time <= truth["touchdown_s"] - warning
    named = next(
        report for report in reports if report.time >= first.time and words in report.reason
    )
    assert named.time <= truth["touchdown_s"] - warning
    assert {report.advisory for report in reports if report.time > first.time} == {advisory}
    assert reports[-1].time < truth["touchdown_s"]


@pytest.mark.parametrize(
    "flight",
    [
        "arduplane_01_calm",
        pytest.param("arduplane_04_gps_alt_drift", marks=validate),
        pytest.param("arduplane_05_adsb_traffic", marks=validate),
    ],
)
def test_a_harmless_approach_is_left_alone_from_its_start_through_the_flare(shared, flight):
    truth, reports = truth_of(shared, flight), advice(shared, flight)
    assert {report.advisory for report in reports} == {Advisory.CONTINUE}
    assert reports[0].time < truth["nav_land_s"] + 1.5
    assert truth["flare_s"] < reports[-1].time < truth["touchdown_s"]


@validate
def test_at_most_one_windy_approach_is_sent_around(shared):
    flights = [advice(shared, f"arduplane_02_wind_{number:02}") for number in range(1, 21)]
    assert all(len(reports) > 60 for reports in flights)
    sent_around = sum(any(r.advisory is Advisory.GO_AROUND for r in rs) for rs in flights)
    warned = [[r.height for r in rs if r.advisory is Advisory.NO_SAFE_OPTION] for rs in flights]
    print(f"\n{sent_around} sent around; NO_SAFE_OPTION from {[max(h) for h in warned if h]} m")
    assert sent_around <= 1


@validate
@pytest.mark.parametrize("flight", ["flight", "land_headwind", "land_crosswind", "land_tailwind"])
def test_px4_lands_untouched(shared, flight):
    reports = advice(shared, f"px4_{flight}", "px4-sih")
    assert {report.advisory for report in reports} == {Advisory.CONTINUE}
    assert reports[0].height > 30
    assert reports[-1].height < 1
