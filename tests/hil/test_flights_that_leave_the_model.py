"""Recorded and simulated flights on which an autopilot does not do what its profile says."""

import csv
from contextlib import closing

import pytest

from avionics.decision import Advisory
from hil.loop.flight import fly
from hil.loop.log_time import LogTimeLoop, ticks
from hil.sim.scenario import load_scenario
from hil.trials.trial import Trial
from interfaces.logs import read_log, read_mission
from interfaces.profiles import load_profile

BOOT = 1_750_000_000
ALARMS = (Advisory.GO_AROUND, Advisory.NO_SAFE_OPTION)
PROFILE = load_profile("small-plane")
THRESHOLD = PROFILE.landing.threshold


def replayed(path, mission=None):
    """The time at which the log begins, and every output."""
    steps = list(ticks(read_log(path, mission=mission and read_mission(mission)), 5.0))
    with closing(LogTimeLoop(PROFILE, threads=1)) as loop:
        return steps[0][0], [output for step in steps for output in loop.step(*step)]


def advice(outputs):
    return [o for o in outputs if o.topic == "landing" and o.advisory is not Advisory.IDLE]


def first_alarm(outputs):
    return next((report for report in advice(outputs) if report.advisory in ALARMS), None)


def test_a_dive_is_named_in_time(shared):
    start, outputs = replayed(shared / "data/failing/dive.tlog.gz")
    alarm = first_alarm(outputs)
    assert alarm.advisory is Advisory.GO_AROUND
    assert 29.0 < alarm.time - start <= 30.5
    assert "dive" in alarm.reason


def test_a_path_15_m_low_is_not_shown_safe_and_is_given_up_high(shared):
    _, outputs = replayed(shared / "data/failing/flies_15m_low.tlog.gz")
    reports, alarm = advice(outputs), first_alarm(outputs)
    response = reports[0].time + 3 * PROFILE.autopilot.height_lag
    assert all(report.risk_upper > THRESHOLD for report in reports if report.time > response)
    assert alarm.advisory is Advisory.GO_AROUND
    assert alarm.height > 15
    assert "below the glide path" in alarm.reason


def test_a_flare_at_24_m_gets_a_go_around(shared):
    alarm = first_alarm(replayed(shared / "data/failing/flare_20m_high.tlog.gz")[1])
    assert alarm.advisory is Advisory.GO_AROUND
    assert alarm.height < 25


def test_ground_above_the_plan_is_put_down_to_the_elevation(shared):
    mission = shared / "data/failing/ground_10m_above_plan.waypoints"
    _, outputs = replayed(shared / "data/sitl/arduplane_01_calm.tlog.gz", mission)
    faults = {fault for o in outputs if o.topic == "navigation" for fault in o.faults}
    assert any("elevation" in fault for fault in faults)
    assert "altimeter biased" not in faults


def test_two_height_sensors_that_drift_together_get_a_go_around(shared):
    scenario = load_scenario(str(shared / "data/failing/two_drifts.toml"))
    alone, trial = (Trial(scenario, PROFILE, 0) for _ in range(2))
    alarm = first_alarm(list(fly(trial, PROFILE)))
    assert alarm.advisory is Advisory.GO_AROUND
    assert (alone.accident(), trial.accident()) == ("landing short", None)


def test_a_biased_altimeter_that_passes_for_a_long_ditch_is_given_up_above_8_m():
    alarm = first_alarm(list(fly(Trial(load_scenario("altimeter-bias"), PROFILE, 0), PROFILE)))
    assert alarm.advisory is Advisory.GO_AROUND
    assert alarm.height > 8


@pytest.mark.validate
def test_the_real_autoland_gets_no_alarm_from_a_loose_bound(shared):
    alarm = first_alarm(replayed(shared / "data/public/plane_real_autoland_to_flare.tlog")[1])
    print(alarm)
    assert alarm is None or alarm.risk > THRESHOLD


@pytest.mark.validate
def test_the_stock_aircraft_is_warned_of_bad_landings_and_seldom_of_good_ones(shared):
    folder = shared / "data/sitl"
    with (folder / "varied/flights.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["aircraft"] == "stock"]
    needless = {True: [], False: []}  # by whether there is a rangefinder
    late = []
    for row in rows:
        alarm = first_alarm(replayed(folder / f"varied/{row['name']}.tlog.gz")[1])
        if row["verdict"] == "bad":
            touchdown, onset = float(row["touchdown_s"]), float(row["fault_onset_s"])
            warning = BOOT + touchdown - alarm.time if alarm else 0.0
            print(f"{row['name']}: warned {warning:.1f} s ahead")
            late += [row["name"]] * (warning < min(3.0, (touchdown - onset) / 2))
        elif alarm and not row["fault"]:
            needless["no rangefinder" not in row["notes"]].append((row["name"], alarm.reason))
    for number in range(1, 21):
        if alarm := first_alarm(replayed(folder / f"arduplane_02_wind_{number:02}.tlog.gz")[1]):
            needless[True].append((f"wind_{number:02}", alarm.reason))
    print(*needless[True], *needless[False], sep="\n")
    assert late == []
    assert len(needless[True]) <= 2
    assert len(needless[False]) <= 1
